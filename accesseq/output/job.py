"""One job: a verb, its settings and its folder, and the record that tells when it is done."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from accesseq import __version__
from accesseq.errors import InputError, some
from accesseq.support.partials import is_partial
from accesseq.support.shell import command_line
from accesseq.support.storage import (
    FAILURE_SUFFIX,
    content_digest,
    digest,
    new_file,
    sha256,
    write_json,
)
from accesseq.support.targets import own_code

RECORD = "job.json"
_FORMAT = 1
_RESUMING = ("label", "train")  # these check their own files
_RESULTS = (".csv", ".json", ".geojson", ".html", ".zip", ".npz")
INPUT_KEYS: tuple[str, ...] = (
    "path",
    "gtfs",
    "allocation",
    "model",
    "streets",
    "boundary",
    "cases",
    "rivals",
)
INPUT_KEYS += ("keep", "forbid", "init")
_FOLDER_INPUTS = {
    "labels": ("*.npz",),
    "runs": ("summary.json", "curves.csv", "scores.csv", f"*{FAILURE_SUFFIX}"),
}


@dataclass(frozen=True)
class Job:
    verb: str
    config: dict[str, Any]
    words: Sequence[str]  # what to type after the verb to run this job alone
    out: Path

    @property
    def command(self) -> str:
        return command_line(["accesseq", self.verb, *self.words])

    @cached_property
    def inputs(self) -> dict[str, str]:
        """SHA-256 of each file that the settings name, the user's own code included."""
        return dict(_inputs(self.config))

    @cached_property
    def identity(self) -> str:
        return digest([self.verb, self.config, self.inputs, __version__])

    def is_done(self) -> bool:
        if self.verb in _RESUMING or identity_in(self.out) != self.identity:
            return False
        files = _recorded_bytes(self.out)
        if lost := [f for f, size in files.items() if not f.is_file() or f.stat().st_size != size]:
            raise InputError(
                f"{self.out} holds this very job, but {some(lost, 3)} has since been changed or "
                "deleted. Nothing is overwritten: remove the folder, or name a new one."
            )
        return True

    def write_record(self, folder: Path, more_inputs: dict[str, str] | None = None) -> None:
        """config.yaml and job.json; beside those of another job (a shard), under other names."""
        record, config = folder / RECORD, folder / "config.yaml"
        if record.exists() or config.exists():
            if identity_in(folder) == self.identity:
                return
            record, config = (
                p.with_stem(f"{p.stem}-{self.identity[:8]}") for p in (record, config)
            )
        with new_file(config) as scratch:
            text = yaml.safe_dump(self.config | {"out": None}, sort_keys=False, allow_unicode=True)
            scratch.write_text(text, "utf-8")
        about = {"format": _FORMAT, "version": __version__, "command": self.command}
        about |= {"seed": self.config.get("seed"), "inputs": self.inputs | (more_inputs or {})}
        if self.verb not in _RESUMING:
            files = (file for file in sorted(folder.rglob("*.*")) if file.suffix in _RESULTS)
            about["output_bytes"] = {
                f.relative_to(folder).as_posix(): f.stat().st_size for f in files
            }
        write_json(record, about | {"identity": self.identity})


def identity_in(folder: Path) -> str | None:
    """Of the finished job that the folder holds, if any."""
    try:
        return str(json.loads((folder / RECORD).read_bytes())["identity"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def inputs_in(folder: Path) -> dict[str, str]:
    """By path, the SHA-256 of each file that the folder's job read."""
    if identity_in(folder) is None:
        return {}
    return dict(json.loads((folder / RECORD).read_bytes()).get("inputs", {}))


def require_uncut(folder: Path) -> None:
    """A table that has lost its last rows still opens, so only the job's record can tell."""
    tables = {f: size for f, size in _recorded_bytes(folder).items() if f.suffix == ".csv"}
    if cut := [f for f, size in tables.items() if f.is_file() and f.stat().st_size < size]:
        raise InputError(f"{some(cut, 3)} has been cut short or changed since its job wrote it.")


def _recorded_bytes(folder: Path) -> dict[Path, int]:
    """The size of each result. Releases before 0.4 recorded none."""
    if identity_in(folder) is None:
        return {}
    sizes = json.loads((folder / RECORD).read_bytes()).get("output_bytes", {})
    return {folder / name: size for name, size in sizes.items()}


def _inputs(node: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(node, dict):
        for name, value in node.items():
            if name != "catalogue":  # its files are known by their checksums
                yield from _inputs(value, name)
    elif isinstance(node, list):
        for value in node:
            yield from _inputs(value, key)
    elif isinstance(node, str):
        path = Path(node).expanduser()
        if key in _FOLDER_INPUTS:
            files = sorted(file for name in _FOLDER_INPUTS[key] for file in path.rglob(name))
            yield node, digest([sha256(file) for file in files if not is_partial(file)])
        elif key in INPUT_KEYS and path.exists():
            models = sorted(path.rglob("model.safetensors")) if key == "rivals" else []
            yield node, digest(list(map(sha256, models))) if models else content_digest(path)
        elif key in ("_target_", "family", "families", "extra", "names", "layer", "model"):
            yield from own_code([node]).items()
