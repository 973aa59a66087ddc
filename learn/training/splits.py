"""Which label files train a network, which choose its epoch, and which are left out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from accesseq.errors import InputError
from accesseq.support.checks import check_choice, check_number
from accesseq.support.storage import PathLike, digest
from learn.data.instances import SPLITS, check_split

Abouts = Mapping[Path, Mapping[str, Any]]


def by_split(abouts: Abouts, labels: PathLike) -> dict[str, list[Path]]:
    for path, about in abouts.items():
        check_choice(f"{path}: split", about["split"], SPLITS)
        if about["real"] and not about.get("tuning"):
            check_split(about["source"], about["split"], path)
    files = {split: [path for path in abouts if abouts[path]["split"] == split] for split in SPLITS}
    for split in SPLITS:
        if not files[split]:
            raise InputError(
                f"{labels} holds no {split} city. Finish labelling (every shard), or raise "
                f"dataset.{split}_synthetic."
            )
    return files


def part_of(
    paths: list[Path], abouts: Abouts, share: float, leave_out: str | None, seed: int
) -> tuple[list[Path], list[Path]]:
    """The training files to use, and those of `leave_out`. A larger share holds a smaller one."""
    check_number("label_share", share, 0, 1, above=True)
    if leave_out is not None:
        check_choice("leave_out", leave_out, sorted({abouts[path]["source"] for path in paths}))
    left_out = [path for path in paths if abouts[path]["source"] == leave_out]
    shuffled = sorted(set(paths) - set(left_out), key=lambda path: digest([path.name, seed]))
    if not shuffled:
        raise InputError(f"leave_out={leave_out} leaves no case to train on.")
    used = set(shuffled[: max(1, round(share * len(shuffled)))])
    return [path for path in paths if path in used], left_out
