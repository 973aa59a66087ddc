"""Running a training module under Lightning, on whatever devices were asked for."""

import logging
import multiprocessing
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any, cast

import torch
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger
from lightning.pytorch.plugins.environments import LightningEnvironment  # type: ignore[attr-defined]

from accesseq.errors import SettingError
from accesseq.support.progress import is_watched
from accesseq.support.storage import is_whole
from accesseq.support.targets import instantiate
from learn.devices import one_thread
from learn.training.config import TrainerConfig
from learn.training.data_module import GraphDataModule
from learn.training.module import QUALITY, TrainingModule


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


@contextmanager
def _repeatable(is_asked: bool) -> Iterator[None]:
    """Lightning chooses deterministic kernels, and would leave the whole process with them."""
    before = torch.are_deterministic_algorithms_enabled()
    warns_only = torch.is_deterministic_algorithms_warn_only_enabled()
    try:
        with one_thread() if is_asked else nullcontext():
            yield
    finally:
        torch.use_deterministic_algorithms(before, warn_only=warns_only)


def _precision(module: TrainingModule) -> str:
    if module.config.precision != "auto":
        return module.config.precision
    if module.needs_float32:
        return "32-true"
    return "bf16-mixed" if torch.cuda.is_bf16_supported(False) else "16-mixed"


def extra_callbacks(node: Mapping[str, Any], config: TrainerConfig) -> list[Callback]:
    """Of the `callbacks` config group: `early_stopping`, and any with a `_target_`."""
    own = {name: value for name, value in node.items() if name != "early_stopping" and value}
    callbacks = [_made(value, f"callbacks.{name}", Callback) for name, value in own.items()]
    patience = max(config.patience, config.validate_every)
    stopping = EarlyStopping(
        QUALITY, patience=patience, mode="max", strict=False, check_on_train_epoch_end=True
    )
    return [*callbacks, stopping] if node.get("early_stopping") else callbacks


def extra_loggers(node: Mapping[str, Any], folder: Path) -> list[Logger]:
    """Of the `logger` config group. The CSV logger always runs, since curves.csv needs it."""
    if node.get("_target_") is None:
        return []
    try:
        return [_made({"save_dir": str(folder)} | dict(node), "logger", Logger, ["save_dir"])]
    except ModuleNotFoundError as error:
        raise SettingError(f"logger: {' '.join(str(error).split())[:300]}") from error


def _made(node: object, key: str, kind: type, optional: Sequence[str] = ()) -> Any:
    made = instantiate(node, key, optional) if isinstance(node, Mapping) else None
    if not isinstance(made, kind):
        raise SettingError(f"{key} must have the _target_ of a Lightning {kind.__name__}.")
    return made


def fit(
    module: TrainingModule,
    data: GraphDataModule,
    folder: Path,
    callbacks: Sequence[Callback],
    loggers: Sequence[Logger],
) -> Path:
    """Returns the checkpoint of the best epoch."""
    config, checkpoints = module.config, folder.resolve() / "checkpoints"
    common: dict[str, Any] = {"enable_version_counter": False, "save_on_train_epoch_end": True}
    callbacks = [
        *callbacks,
        _Movable(
            checkpoints,
            "best",
            monitor=QUALITY,
            mode="max",
            every_n_epochs=config.validate_every,
            **common,
        ),
        # Lightning's own last.ckpt is refreshed only when the best one is.
        _Movable(checkpoints, "latest", every_n_epochs=config.validate_every, **common),
    ]
    loggers = [CSVLogger(folder, "logs", flush_logs_every_n_steps=1), *loggers]
    if config.tensorboard:
        loggers.append(TensorBoardLogger(folder, "tensorboard"))
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    with warnings.catch_warnings(), _spawning(), _repeatable(config.deterministic):
        warnings.filterwarnings("ignore", module="lightning")  # advice on workers and the like
        load = partial(torch.load, map_location="cpu", weights_only=True)
        best, latest = checkpoints / "best.ckpt", checkpoints / "latest.ckpt"
        # The latest remembers the best one's score, so it is of no use without that file.
        whole = [path for path in (best, latest) if is_whole(path, load)]
        resumed = whole[-1] if best in whole else None
        Trainer(
            accelerator="cuda" if config.on_gpu else "cpu",
            devices=config.devices,
            # Plain ddp would start the whole command again in each process, sweep and all.
            strategy="ddp_spawn_find_unused_parameters_true" if config.devices > 1 else "auto",
            plugins=[LightningEnvironment()],  # inside a Slurm job too, this is one job of its own
            precision=cast(Any, _precision(module)),
            max_epochs=config.max_epochs,
            check_val_every_n_epoch=config.validate_every,
            deterministic=config.deterministic or None,
            use_distributed_sampler=False,
            num_sanity_val_steps=0,
            callbacks=callbacks,
            logger=loggers,
            default_root_dir=folder,
            enable_progress_bar=is_watched(),
            enable_model_summary=False,
        ).fit(module, data, ckpt_path=resumed, weights_only=True)
    return best
