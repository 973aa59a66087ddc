"""Running a lesson under Lightning, on whatever devices were asked for."""

import logging
import multiprocessing
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath
from typing import Any, cast

import torch
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger
from lightning.pytorch.plugins.environments import LightningEnvironment  # type: ignore[attr-defined]

from accesseq.errors import SettingError
from accesseq.support.checks import check_choice, check_number, check_whole
from accesseq.support.progress import is_watched
from learn.lesson import QUALITY, Lesson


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
    workers: int = 0
    tensorboard: bool = False
    cache: str | None = None

    def __post_init__(self) -> None:
        check_choice("trainer.accelerator", self.accelerator, ("auto", "cpu", "gpu"))
        check_choice(
            "trainer.precision", self.precision, ("auto", "32-true", "16-mixed", "bf16-mixed")
        )
        for key in ("devices", "max_epochs", "patience", "batch_size"):
            check_whole(f"trainer.{key}", getattr(self, key), 1)
        check_whole("trainer.workers", self.workers, 0)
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


def fit(lesson: Lesson, schedule: Schedule, folder: Path) -> Path:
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
