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
from accesseq.errors import SettingError, warn
from accesseq.for_learning import PaperScorer, learning_curves, rendered, unreadable, write_table
from accesseq.settings import settings_from
from accesseq.support.checks import check_whole
from accesseq.support.options import packaged
from accesseq.support.storage import PathLike, digest, is_whole, require_vacant, sha256, write_json
from accesseq.support.targets import own_code, targets_in
from learn import model_file
from learn.data import label_file
from learn.data.instances import SPLITS
from learn.generation import Generation, with_rounds
from learn.graph.build import DOOR_FEATURE
from learn.model_spec import ModelSpec, circumstances, generation_of
from learn.training.clock import PARTS
from learn.training.config import TrainerConfig
from learn.training.data_module import GraphDataModule
from learn.training.module import QUALITY, TrainingModule
from learn.training.own_loss import LossFunction, described
from learn.training.splits import by_split, part_of
from learn.training.trainer import extra_callbacks, extra_loggers, fit
from learn.training.validation import ValidationCases
from learn.training.widening import widened

RECORD = "training.json"
_FORMAT = 1
_FINE_TUNING_RATE = 0.0003
_IN_RECIPE = (
    "max_epochs",
    "patience",
    "batch_size",
    "learning_rate",
    "weight_decay",
    "devices",
    "validate_every",
    "second_stage_every",
)


def train(
    labels: PathLike,
    out: PathLike,
    *,
    network: Mapping[str, Any] | None = None,
    features: Sequence[str] | Mapping[str, Any] | None = None,
    loss: Mapping[str, Any] | LossFunction | None = None,
    trainer: Mapping[str, Any] | None = None,
    seed: int = 0,
    init: PathLike | None = None,
    optimizer: Mapping[str, Any] | None = None,
    callbacks: Mapping[str, Any] | None = None,
    logger: Mapping[str, Any] | None = None,
    label_share: float = 1.0,
    leave_out: str | None = None,
) -> Path:
    """Write `out`/model.safetensors and return its path.

    Called again on the same folder, it goes on from the last finished epoch.

    labels: a folder that `label` wrote; subfolders count too.
    out: the folder for the model, its learning curves and its checkpoints.
    network, trainer, optimizer, callbacks, logger: the config groups of those names.
    loss: a function of the network's output and the batch; or the config group.
    features: a list of names; or the config group, with `names` and `extra`.
    seed: of the first weights and of the order of the batches.
    init: a model to fine-tune, or "shipped". It decides the network, and `features` can only add
        to its own.
    label_share: of the training cases to use. `seed` draws them.
    leave_out: a training city or family to keep out. The model's quality there is recorded.
    """
    check_whole("seed", seed, 0, 2**31)
    given = {key: value for key, value in (trainer or {}).items() if value is not None}
    if init:
        given.setdefault("learning_rate", _FINE_TUNING_RATE)
    config = TrainerConfig(**given)
    abouts = {path: label_file.read_about(path) for path in label_file.find(labels)}
    files, folder = by_split(abouts, labels), Path(out)
    files["train"], left_out = part_of(files["train"], abouts, label_share, leave_out, seed)
    start = None if init is None else model_file.path_of(None if init == "shipped" else init)
    spec, weights = _spec(network, _listed(features), start, files["train"], abouts)
    loss = loss or {}
    if callable(loss) or "_target_" in loss:
        loss_record = described(loss)
    else:
        spec.generation.check_unused(loss)
        loss_record = packaged("loss", "both") | dict(loss)
    optimizer = optimizer or packaged("optimizer", "adamw")
    cases = ValidationCases(files["validation"])
    seed_everything(seed, verbose=False)
    module = TrainingModule(spec, cases, config, optimizer, loss)
    if weights:
        module.new_weights = module.network.load_state_dict(weights, strict=False).missing_keys
    extras = (
        extra_callbacks(
            packaged("callbacks", "default") if callbacks is None else callbacks, config
        ),
        extra_loggers(logger or {}, folder),
    )

    recipe = asdict(spec) | {"loss": loss_record, "seed": seed}
    recipe |= {key: getattr(config, key) for key in _IN_RECIPE}
    recipe["labels_sha256"] = digest([sha256(path) for path in abouts])
    recipe["code_sha256"] = own_code([*targets_in(spec.network), *spec.features])
    recipe |= {"optimizer": dict(optimizer), "init_sha256": start and sha256(start)}
    recipe |= {"label_share": label_share, "leave_out": leave_out}
    _claim(folder, recipe)
    model = folder / "model.safetensors"
    if is_whole(model, model_file.read_about):
        return model

    module.clock.start("validation_s")
    yardsticks = {
        "initial_quality": module.quality(),
        "formula_quality": cases.quality(PaperScorer(), config.processes),
    }
    module.clock.start("features_s")  # until the first epoch
    try:
        checkpoint = fit(module, GraphDataModule(spec, files, config, seed), folder, *extras)
    except SystemExit as stop:  # Lightning's answer to Ctrl-C and SIGTERM
        raise KeyboardInterrupt from stop
    best = torch.load(checkpoint, map_location="cpu", weights_only=True)
    module.cpu().load_state_dict(best["state_dict"])
    if left_out:
        scorer = spec.scorer(module.network, torch.device("cpu"))
        yardsticks["left_out_quality"] = ValidationCases(left_out).quality(scorer, config.processes)
    curves = _curves(folder).assign(**yardsticks, training_cases=len(files["train"]))
    write_table(curves, folder / "curves.csv")
    rendered(learning_curves(curves), folder / "curves")
    about: dict[str, Any] = recipe | yardsticks
    about |= {"version": accesseq.__version__, "epoch": best["epoch"]}
    about[QUALITY] = float(curves[QUALITY].max())
    if weights and not module.new_weights and about[QUALITY] < about["initial_quality"]:
        warn(f"No epoch planned better than init={init} does, so its weights are kept.")
        module.network.load_state_dict(weights)
        about |= {QUALITY: about["initial_quality"], "epoch": None}
    used = [abouts[path] for paths in files.values() for path in paths]
    about |= _sources(used, model_file.read_about(start) if start else {})
    model_file.save(model, spec, module.network, about)
    return model


def _listed(features: Sequence[str] | Mapping[str, Any] | None) -> list[str] | None:
    if not isinstance(features, Mapping):
        return [features] if isinstance(features, str) else list(features or ()) or None
    for key in features.keys() - {"names", "extra"}:
        raise SettingError(f"features.{key} is not a setting; there are names and extra.")
    names = _listed(features.get("names")) or packaged("features", "default")["names"]
    return [str(name) for name in (*names, *(_listed(features.get("extra")) or ()))]


def _sources(abouts: Sequence[Mapping[str, Any]], earlier: Mapping[str, Any]) -> dict[str, Any]:
    """What the weights have seen, in this training and in that of the model it started from."""
    found = {
        f"{split}_sources": {own["source"] for own in abouts if own["split"] == split}
        for split in SPLITS
    }
    found["credits"] = {credit for own in abouts for credit in own["credits"]}
    found["tuned_on"] = {
        own[key] for own in abouts if own.get("tuning") for key in ("source", "name")
    }
    return {key: sorted(values | set(earlier.get(key, ()))) for key, values in found.items()}


def _spec(
    network: Mapping[str, Any] | None,
    features: list[str] | None,
    start: Path | None,
    paths: Sequence[Path],
    abouts: Mapping[Path, Mapping[str, Any]],
) -> tuple[ModelSpec, dict[str, torch.Tensor]]:
    """What to train; and the weights of the model to `start` from, if there is one."""
    earlier, weights = None, {}
    doors = [DOOR_FEATURE] * any(map(label_file.has_doors, abouts.values()))
    if start:
        earlier, loaded = model_file.load(start)
        weights = loaded.state_dict()
        further = [name for name in features or () if name not in earlier.features]
        can_widen = further and earlier.generation.name == Generation.name
        stated = {k: v for k, v in (network or {}).items() if v not in (None, "auto")}
        if earlier.network | stated != earlier.network or (
            features and features != list(earlier.features) and not can_widen
        ):
            raise SettingError(
                f"init={start} decides the network and its features; only features.extra may add "
                "to those."
            )
        further += [name for name in doors if name not in (*earlier.features, *further)]
        features = [*earlier.features, *further] if further else None
    node = earlier.network if earlier else network or packaged("network", "default")
    generation = generation_of(with_rounds(node, features or ()))
    if doors and generation.name != Generation.name:
        raise SettingError("These labels have door-to-door zones, which need a network of today.")
    trained_on = {key: set(values) for key, values in earlier.trained_on.items()} if earlier else {}
    for about in (abouts[path] for path in paths):
        own = generation.trained_under(about)
        seen = circumstances(settings_from(own["settings"]), about["tile_km"], own["objective"])
        for key, values in seen.items():
            trained_on.setdefault(key, set()).update(values)
    labels = label_file.load(paths[0])
    if earlier and not features:
        widths = earlier.features
    else:
        names = dict.fromkeys([*generation.feature_names(features), *doors])
        widths = generation.widths(labels, list(names))
    spec = ModelSpec(generation.node, widths, {key: sorted(own) for key, own in trained_on.items()})
    if earlier and features:
        weights = widened(loaded, earlier, spec, labels)
    return spec, weights


def _claim(folder: Path, recipe: Mapping[str, Any]) -> None:
    """Make sure that the folder is new, or holds this very training."""
    record = json.loads(json.dumps({"format": _FORMAT, **recipe}))
    if not (folder / RECORD).exists():
        require_vacant(folder)
        write_json(folder / RECORD, record)
    with unreadable(folder / RECORD, "the record of a training"):
        earlier = json.loads((folder / RECORD).read_bytes())
    changed = [key for key in record if earlier.get(key, record[key]) != record[key]]
    if changed:
        raise SettingError(
            f"out={folder} holds a training with another {', '.join(changed)}, and nothing is "
            "overwritten. Name a new folder."
        )


def _curves(folder: Path) -> pd.DataFrame:
    """One row per epoch, over all the attempts that it took."""
    logs = sorted(folder.glob("logs/*/metrics.csv"), key=lambda p: int(p.parent.name.split("_")[1]))
    rows = pd.concat(pd.read_csv(log) for log in logs if log.stat().st_size)
    columns = ["loss", "validation_loss", "learning_rate", QUALITY, "graphs_per_s", *PARTS]
    return rows.reindex(columns=["epoch", *columns]).groupby("epoch", as_index=False).last()
