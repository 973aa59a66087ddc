"""Train a network, on labels or by reward: resumable, and chosen by its validation plans."""

import tempfile
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import seed_everything

import accesseq
from accesseq.errors import SettingError, warn
from accesseq.for_learning import PaperScorer, learning_curves, rendered, write_table
from accesseq.settings import Settings
from accesseq.support.checks import check_whole
from accesseq.support.options import packaged
from accesseq.support.storage import PathLike, digest, is_whole, require_vacant, sha256
from accesseq.support.targets import own_code, targets_in
from learn import model_file
from learn.data import label_file
from learn.data.instances import InstanceGenerator
from learn.data.labelling import draw_cases
from learn.training.config import TrainerConfig
from learn.training.data_module import GraphDataModule
from learn.training.module import QUALITY, TrainingModule
from learn.training.own_loss import LossFunction, described
from learn.training.record import RECORD, claim, curves_in, sources
from learn.training.reward import Reward, RewardData, RewardModule, reward_in
from learn.training.splits import by_split, part_of
from learn.training.start import listed, spec_to_train
from learn.training.trainer import extra_callbacks, extra_loggers, fit
from learn.training.validation import ValidationCases

# Defaults of `trainer` that differ from those for labels.
_WITH_INIT: dict[str, Any] = {"learning_rate": 0.0003}
_BY_REWARD: dict[str, Any] = {"learning_rate": 0.002, "batch_size": 8}
_BY_REWARD_WITH_INIT = _BY_REWARD | _WITH_INIT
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
    labels: PathLike | None = None,
    out: PathLike | None = None,
    *,
    network: Mapping[str, Any] | None = None,
    features: Sequence[str] | Mapping[str, Any] | None = None,
    loss: Mapping[str, Any] | LossFunction | Reward | str | None = None,
    trainer: Mapping[str, Any] | None = None,
    seed: int = 0,
    init: PathLike | None = None,
    optimizer: Mapping[str, Any] | None = None,
    callbacks: Mapping[str, Any] | None = None,
    logger: Mapping[str, Any] | None = None,
    label_share: float = 1.0,
    leave_out: str | None = None,
    dataset: InstanceGenerator | None = None,
    settings: Settings | None = None,
    objective: str | None = None,
    fixed: Collection[str] = (),
) -> Path:
    """Write `out`/model.safetensors and return its path.

    Called again on the same folder, it goes on from the last finished epoch.

    labels: a folder that `label` wrote; subfolders count too.
    out: the folder for the model, its learning curves and its checkpoints.
    network, trainer, optimizer, callbacks, logger: the config groups of those names.
    loss: a function of the network's output and the batch; "reward" or a `Reward`, for the exact
        objective; or the config group.
    features: a list of names; or the config group, with `names` and `extra`.
    seed: of the first weights and of the order of the batches.
    init: a model to fine-tune, or "shipped". It decides the network, and `features` can only add
        to its own.
    label_share: of the training cases to use. `seed` draws them.
    leave_out: a training city or family to keep out. The model's quality there is recorded.
    dataset: the cities to train on by reward, in place of `labels`.
    settings, objective, fixed: of those cities' cases, as in `label`.
    """
    check_whole("seed", seed, 0, 2**31)
    if out is None:
        raise SettingError("train needs out, the folder for the model.")
    loss = (reward := reward_in(loss)) or loss or {}
    usual = (_BY_REWARD_WITH_INIT if init else _BY_REWARD) if reward else _WITH_INIT if init else {}
    given = {key: value for key, value in (trainer or {}).items() if value is not None}
    config, folder = TrainerConfig(**usual | given), Path(out)
    start = None if init is None else model_file.path_of(None if init == "shipped" else init)
    if (labels is None) == (dataset is None) or (dataset and not reward):
        raise SettingError(
            "train needs labels=DIR; or, with loss=reward, a dataset in their place, as in "
            "dataset=small."
        )
    if labels is not None and (settings or objective):
        raise SettingError("settings and objective are for a dataset; labels have their own.")
    with ExitStack() as stack:
        drawn = None
        if dataset:
            if not (folder / RECORD).exists():  # before the work of drawing
                require_vacant(folder)
            labels = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="accesseq-")))
            design = settings or Settings(), objective, fixed
            drawn = draw_cases(dataset, labels, *design, config.processes)
        assert labels is not None
        groups = network, features, loss, optimizer or packaged("optimizer", "adamw")
        extras = packaged("callbacks", "default") if callbacks is None else callbacks, logger or {}
        part = label_share, leave_out
        return _train(labels, drawn, folder, config, seed, start, *groups, *extras, *part)


def _train(
    labels: PathLike,
    drawn_sha256: str | None,
    folder: Path,
    config: TrainerConfig,
    seed: int,
    start: Path | None,
    network: Mapping[str, Any] | None,
    features: Sequence[str] | Mapping[str, Any] | None,
    loss: Any,
    optimizer: Mapping[str, Any],
    callbacks: Mapping[str, Any],
    logger: Mapping[str, Any],
    label_share: float,
    leave_out: str | None,
) -> Path:
    abouts = {path: label_file.read_about(path) for path in label_file.find(labels)}
    files = by_split(abouts, "The dataset" if drawn_sha256 else labels)
    files["train"], left_out = part_of(files["train"], abouts, label_share, leave_out, seed)
    if left_out and drawn_sha256:
        raise SettingError("leave_out needs labels=DIR, whose best plans the model is held to.")
    spec, weights = spec_to_train(network, listed(features), start, files["train"], abouts)
    if by_reward := isinstance(loss, Reward):
        spec = replace(spec, passes=1, tiles_only=True)
        loss_record = {"_target_": "learn.Reward"} | asdict(loss)
    elif callable(loss) or "_target_" in loss:
        loss_record = described(loss)
    else:
        spec.generation.check_unused(loss)
        loss_record = packaged("loss", "both") | dict(loss)
    cases = ValidationCases(files["validation"])
    seed_everything(seed, verbose=False)
    module = (RewardModule if by_reward else TrainingModule)(spec, cases, config, optimizer, loss)
    if weights:
        module.new_weights = module.network.load_state_dict(weights, strict=False).missing_keys
    extras = extra_callbacks(callbacks, config), extra_loggers(logger, folder)

    recipe = asdict(spec) | {"loss": loss_record, "seed": seed}
    recipe |= {key: getattr(config, key) for key in _IN_RECIPE}
    recipe["labels_sha256"] = drawn_sha256 or digest([sha256(path) for path in abouts])
    recipe["code_sha256"] = own_code([*targets_in(spec.network), *spec.features])
    recipe |= {"optimizer": dict(optimizer), "init_sha256": start and sha256(start)}
    recipe |= {"label_share": label_share, "leave_out": leave_out}
    claim(folder, recipe)
    model = folder / "model.safetensors"
    if is_whole(model, model_file.read_about):
        return model

    module.clock.start("validation_s")
    yardsticks = {
        "initial_quality": module.quality(),
        "formula_quality": cases.quality(PaperScorer(), config.processes),
    }
    module.clock.start("features_s")  # until the first epoch
    data = (RewardData if by_reward else GraphDataModule)(spec, files, config, seed)
    try:
        checkpoint = fit(module, data, folder, *extras)
    except SystemExit as stop:  # Lightning's answer to Ctrl-C and SIGTERM
        raise KeyboardInterrupt from stop
    best = torch.load(checkpoint, map_location="cpu", weights_only=True)
    module.cpu().load_state_dict(best["state_dict"])
    if left_out:
        scorer = spec.scorer(module.network, torch.device("cpu"))
        yardsticks["left_out_quality"] = ValidationCases(left_out).quality(scorer, config.processes)
    curves = curves_in(folder).assign(**yardsticks, training_cases=len(files["train"]))
    write_table(curves, folder / "curves.csv")
    rendered(learning_curves(curves), folder / "curves")
    about: dict[str, Any] = recipe | yardsticks
    about |= {"version": accesseq.__version__, "epoch": best["epoch"]}
    about[QUALITY] = float(curves[QUALITY].max())
    if weights and not module.new_weights and about[QUALITY] < about["initial_quality"]:
        warn(f"No epoch planned better than init={start} does, so its weights are kept.")
        module.network.load_state_dict(weights)
        about |= {QUALITY: about["initial_quality"], "epoch": None}
    used = [abouts[path] for paths in files.values() for path in paths]
    earlier = model_file.read_about(start) if start else {}
    about |= sources(used, earlier) | {"init_recipe": model_file.recipe_of(earlier)}
    model_file.save(model, spec, module.network, about)
    return model
