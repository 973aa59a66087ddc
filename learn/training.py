"""Train a network on label files: resumable, and chosen by its plans for validation cities."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
import torch
from lightning.pytorch import seed_everything

import accesseq
from accesseq.errors import InputError, SettingError, warn
from accesseq.for_learning import learning_curves, rendered, write_table
from accesseq.settings import settings_from
from accesseq.support.checks import check_choice, check_whole
from accesseq.support.options import packaged
from accesseq.support.storage import PathLike, digest, require_vacant, sha256, write_json
from accesseq.support.targets import own_code, targets_in
from learn import label_file, model_file
from learn.blueprint import Blueprint, circumstances, corrects_curves, network_class
from learn.dataset import SPLITS, check_split
from learn.fitting import Schedule, fit
from learn.graph import graph_of
from learn.lesson import QUALITY, Lesson
from learn.released.graph import graph_of as state_graph_of
from learn.released.loss import Loss
from learn.released.network import scores_of
from learn.released.samples import in_one_design

RECORD = "training.json"
_FORMAT = 1


def train(
    labels: PathLike,
    out: PathLike,
    *,
    network: Mapping[str, Any] | None = None,
    features: Sequence[str] | None = None,
    loss: Mapping[str, float] | None = None,
    trainer: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> Path:
    """Write `out`/model.safetensors and return its path. The mappings are the config groups.

    Called again on the same folder, it goes on from the last finished epoch.
    """
    check_whole("seed", seed, 0, 2**31)
    schedule, weights, folder = Schedule(**trainer or {}), Loss(**loss or {}), Path(out)
    abouts = {path: label_file.read_about(path) for path in label_file.find(labels)}
    files = _by_split(abouts, labels)
    blueprint = _blueprint(
        dict(network or packaged("network", "curves")),
        list(features or packaged("features", "full")["names"]),
        [abouts[path] for path in files["train"]],
        files["train"][0],
    )
    seed_everything(seed, verbose=False)
    lesson = Lesson(
        blueprint,
        weights,
        files,
        batch_size=schedule.batch_size,
        learning_rate=schedule.learning_rate,
        weight_decay=schedule.weight_decay,
        cache=Path(schedule.cache) if schedule.cache else None,
        seed=seed,
        workers=schedule.workers,
    )
    built_in = [name for name in features or () if "." not in name]
    if lesson.corrects and (
        weights != Loss() or built_in not in ([], packaged("features", "full")["names"])
    ):
        warn("loss and features.names have no effect on this network; they are for network=graph.")
    recipe = asdict(blueprint) | {"loss": asdict(weights), "seed": seed}
    recipe |= {key: getattr(schedule, key) for key in ("max_epochs", "patience", "batch_size")}
    recipe |= {key: getattr(schedule, key) for key in ("learning_rate", "weight_decay", "devices")}
    recipe["labels_sha256"] = digest([sha256(path) for path in abouts])
    recipe["code_sha256"] = own_code([*targets_in(blueprint.network), *blueprint.features])
    _claim(folder, recipe)
    model = folder / "model.safetensors"
    if model.exists():
        return model

    try:
        checkpoint = fit(lesson, schedule, folder)
    except SystemExit as stop:  # Lightning's answer to Ctrl-C and SIGTERM
        raise KeyboardInterrupt from stop
    best = torch.load(checkpoint, map_location="cpu", weights_only=True)
    lesson.load_state_dict(best["state_dict"])
    curves = _curves(folder)
    write_table(curves, folder / "curves.csv")
    rendered(learning_curves(curves), folder / "curves")
    about = recipe | {"version": accesseq.__version__, "epoch": best["epoch"]}
    about[QUALITY] = float(curves.set_index("epoch")[QUALITY].max())
    for split in SPLITS:
        about[f"{split}_sources"] = sorted({abouts[path]["source"] for path in files[split]})
    about["credits"] = sorted({credit for known in abouts.values() for credit in known["credits"]})
    model_file.save(model, blueprint, lesson.network, about)
    return model


def _by_split(abouts: Mapping[Path, Mapping[str, Any]], labels: PathLike) -> dict[str, list[Path]]:
    for path, about in abouts.items():
        check_choice(f"{path}: split", about["split"], SPLITS)
        if about["real"]:
            check_split(about["source"], about["split"], path)
    files = {split: [path for path in abouts if abouts[path]["split"] == split] for split in SPLITS}
    for split in SPLITS:
        if not files[split]:
            raise InputError(
                f"{labels} holds no {split} city. Finish labelling (every shard), or raise "
                f"dataset.{split}_synthetic."
            )
    return files


def _blueprint(
    network: dict[str, Any], features: list[str], abouts: Sequence[Mapping[str, Any]], example: Path
) -> Blueprint:
    labels, corrects = label_file.load(example), corrects_curves(network_class(network))
    seen = [
        circumstances(settings_from(own["settings"]), about["tile_km"], own["objective"])
        for about in abouts
        for own in [about if corrects else _as_asked(about)]
    ]
    trained_on = {key: sorted({value for case in seen for value in case[key]}) for key in seen[0]}
    # A network that cannot run fails here, before anything is written.
    if corrects:
        instance = labels.instance()
        own_features = [name for name in features if "." in name]
        graph, _, widths = graph_of(
            instance.state(1), instance.make_estimate(labels.about["fleet"]), own_features
        )
        Blueprint(network, widths, trained_on).build()(graph)
    else:
        if len({max(case["areas.tiles"]) for case in seen}) > 1:
            raise InputError("These labels mix sizes of areas.tiles. Train this network on one.")
        states, widths = state_graph_of(in_one_design(labels).instance().state(1), features)
        scores_of(Blueprint(network, widths, trained_on).build(), states)
    return Blueprint(network, widths, trained_on)


def _as_asked(about: Mapping[str, Any]) -> Mapping[str, Any]:
    asked = about.get("asked")
    return asked | {"settings": about["settings"] | {"areas": asked["areas"]}} if asked else about


def _claim(folder: Path, recipe: Mapping[str, Any]) -> None:
    """Make sure that the folder is new, or holds this very training."""
    record = {"format": _FORMAT, **recipe}
    if not (folder / RECORD).exists():
        require_vacant(folder)
        write_json(folder / RECORD, record)
    earlier = json.loads((folder / RECORD).read_text("utf-8"))
    changed = [key for key in record if earlier.get(key) != record[key]]
    if changed:
        raise SettingError(
            f"out={folder} holds a training with another {', '.join(changed)}, and nothing is "
            "overwritten. Name a new folder."
        )


def _curves(folder: Path) -> pd.DataFrame:
    """One row per epoch, over all the attempts that it took."""
    logs = sorted(folder.glob("logs/*/metrics.csv"), key=lambda p: int(p.parent.name.split("_")[1]))
    rows = pd.concat(pd.read_csv(log) for log in logs if log.stat().st_size)
    return rows.groupby("epoch", as_index=False)[["loss", QUALITY]].last()
