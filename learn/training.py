"""Train a network on label files: resumable, and chosen by its plans for validation cities."""

import json
import logging
import multiprocessing
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath
from typing import Any, cast

import pandas as pd
import torch
from lightning.pytorch import Callback, Trainer, seed_everything
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger
from lightning.pytorch.plugins.environments import LightningEnvironment  # type: ignore[attr-defined]

import accesseq
from accesseq.errors import InputError, SettingError
from accesseq.lab import learning_curves, rendered, write_table
from accesseq.settings import settings_from
from accesseq.support.checks import check_choice, check_number, check_whole
from accesseq.support.options import packaged
from accesseq.support.progress import is_watched
from accesseq.support.storage import PathLike, digest, require_vacant, sha256, write_json
from accesseq.support.targets import own_code, targets_in
from learn import label_file, model_file
from learn.dataset import SPLITS, check_split
from learn.graph import graph_of
from learn.lesson import QUALITY, Lesson
from learn.loss import Loss
from learn.model_file import Blueprint
from learn.network import scores_of

RECORD = "training.json"
_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The `trainer` config group; conf/trainer/auto.yaml explains each key."""

    accelerator: str = "auto"
    devices: int = 1
    precision: str = "auto"
    max_epochs: int = 12
    patience: int = 8
    batch_size: int = 8
    learning_rate: float = 0.004
    weight_decay: float = 0.02
    tensorboard: bool = False
    cache: str | None = None

    def __post_init__(self) -> None:
        check_choice("trainer.accelerator", self.accelerator, ("auto", "cpu", "gpu"))
        check_choice(
            "trainer.precision", self.precision, ("auto", "32-true", "16-mixed", "bf16-mixed")
        )
        for key in ("devices", "max_epochs", "patience", "batch_size"):
            check_whole(f"trainer.{key}", getattr(self, key), 1)
        check_number("trainer.learning_rate", self.learning_rate, 0, 1, above=True)
        check_number("trainer.weight_decay", self.weight_decay, 0, 1)
        gpus = torch.cuda.device_count()
        if self.on_gpu and gpus < self.devices:
            raise SettingError(
                f"The trainer asks for {self.devices} GPU, but torch finds {gpus or 'no'} CUDA GPU "
                "here. Use trainer=cpu, or install a CUDA build of torch."
            )
        if self.tensorboard and not find_spec("tensorboard"):
            raise SettingError("trainer.tensorboard=true needs it: pip install tensorboard.")

    @property
    def on_gpu(self) -> bool:
        return self.accelerator == "gpu" or (
            self.accelerator == "auto" and torch.cuda.is_available()
        )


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
        dict(network or packaged("network", "graph")),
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
    )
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
        checkpoint = _fit(lesson, schedule, folder)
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
    if len({about["settings"]["areas"]["tiles"] for about in abouts.values()}) > 1:
        raise InputError(f"{labels} mixes labels of different areas.tiles. Train on one size.")
    return files


def _blueprint(
    network: dict[str, Any], features: list[str], abouts: Sequence[Mapping[str, Any]], example: Path
) -> Blueprint:
    graph, widths = graph_of(label_file.load(example).lab().state(fleet=1), features)
    seen = [
        model_file.circumstances(settings_from(a["settings"]), a["tile_km"], a["objective"])
        for a in abouts
    ]
    blueprint = Blueprint(network, widths, {key: sorted({s[key] for s in seen}) for key in seen[0]})
    # A network that cannot run fails here, before anything is written.
    scores_of(blueprint.build(), graph)
    return blueprint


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


class _Movable(ModelCheckpoint):
    """Lightning forgets the best score if the folder has moved, and then overwrites its epoch."""

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        def moved(path: str) -> str:
            return path and str(Path(str(self.dirpath), PureWindowsPath(path).name))

        paths = ("best_model_path", "kth_best_model_path", "last_model_path")
        state = state_dict | {key: moved(state_dict.get(key, "")) for key in paths}
        state["best_k_models"] = {
            moved(p): v for p, v in state_dict.get("best_k_models", {}).items()
        }
        super().load_state_dict(state | {"dirpath": self.dirpath})


@contextmanager
def _spawning() -> Iterator[None]:
    """A joblib worker would tell its children to start by "loky", which they do not know."""
    method = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method("spawn", force=True)
    try:
        yield
    finally:
        multiprocessing.set_start_method(method, force=True)


def _fit(lesson: Lesson, schedule: Schedule, folder: Path) -> Path:
    """Returns the checkpoint of the best epoch."""
    checkpoints = folder.resolve() / "checkpoints"
    common: dict[str, Any] = {"enable_version_counter": False, "save_on_train_epoch_end": True}
    callbacks: list[Callback] = [
        EarlyStopping(
            QUALITY, patience=schedule.patience, mode="max", check_on_train_epoch_end=True
        ),
        _Movable(checkpoints, "best", monitor=QUALITY, mode="max", **common),
        # Lightning's own last.ckpt is refreshed only when the best one is.
        _Movable(checkpoints, "latest", **common),
    ]
    loggers: list[Logger] = [CSVLogger(folder, "logs", flush_logs_every_n_steps=1)]
    if schedule.tensorboard:
        loggers.append(TensorBoardLogger(folder, "tensorboard"))
    precision = schedule.precision
    if precision == "auto":
        mixed = (
            "bf16-mixed" if schedule.on_gpu and torch.cuda.is_bf16_supported(False) else "16-mixed"
        )
        precision = mixed if schedule.on_gpu else "32-true"

    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    with warnings.catch_warnings(), _spawning():
        warnings.filterwarnings(
            "ignore", module="lightning"
        )  # advice on loader workers and the like
        latest = checkpoints / "latest.ckpt"
        Trainer(
            accelerator="cuda" if schedule.on_gpu else "cpu",
            devices=schedule.devices,
            # Plain ddp would start the whole command again in each process, sweep and all.
            strategy="ddp_spawn_find_unused_parameters_true" if schedule.devices > 1 else "auto",
            plugins=[LightningEnvironment()],  # inside a Slurm job too, this is one job of its own
            precision=cast(Any, precision),
            max_epochs=schedule.max_epochs,
            gradient_clip_val=1.0,
            use_distributed_sampler=False,
            callbacks=callbacks,
            logger=loggers,
            default_root_dir=folder,
            enable_progress_bar=is_watched(),
            enable_model_summary=False,
        ).fit(lesson, ckpt_path=latest if latest.exists() else None, weights_only=True)
    return checkpoints / "best.ckpt"


def _curves(folder: Path) -> pd.DataFrame:
    """One row per epoch, over all the attempts that it took."""
    logs = sorted(folder.glob("logs/*/metrics.csv"), key=lambda p: int(p.parent.name.split("_")[1]))
    rows = pd.concat(pd.read_csv(log) for log in logs if log.stat().st_size)
    return rows.groupby("epoch", as_index=False)[["loss", QUALITY]].last()
