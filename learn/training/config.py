"""The `trainer` config group; conf/trainer/auto.yaml explains each key."""

from dataclasses import dataclass
from importlib.util import find_spec

import torch

from accesseq.errors import SettingError
from accesseq.support.checks import check_choice, check_flag, check_number, check_whole
from accesseq.support.cores import job_cores

_COUNTS = (
    "devices",
    "max_epochs",
    "patience",
    "batch_size",
    "validate_every",
    "second_stage_every",
)


@dataclass(frozen=True, kw_only=True)
class TrainerConfig:
    accelerator: str = "auto"
    devices: int = 1
    precision: str = "auto"
    max_epochs: int = 20
    patience: int = 8
    batch_size: int = 2
    learning_rate: float = 0.004
    weight_decay: float = 0.02
    workers: int = 0
    compile: bool = False
    tensorboard: bool = False
    cache: str | None = None
    replay: bool | str = "auto"
    deterministic: bool = False
    validate_every: int = 1
    second_stage_every: int = 5

    def __post_init__(self) -> None:
        check_choice("trainer.accelerator", self.accelerator, ("auto", "cpu", "gpu"))
        check_choice(
            "trainer.precision", self.precision, ("auto", "32-true", "16-mixed", "bf16-mixed")
        )
        for key in _COUNTS:
            check_whole(f"trainer.{key}", getattr(self, key), 1)
        if self.max_epochs % self.validate_every:
            raise SettingError(
                f"trainer.max_epochs={self.max_epochs} must be a multiple of "
                f"trainer.validate_every={self.validate_every}, or the last epochs would be lost."
            )
        for key in ("compile", "deterministic"):
            check_flag(f"trainer.{key}", getattr(self, key))
        if self.replay != "auto" and not isinstance(self.replay, bool):
            raise SettingError(f"trainer.replay={self.replay}: choose auto, true or false.")
        check_whole("trainer.workers", self.workers, 0)
        check_number("trainer.learning_rate", self.learning_rate, 0, 1, above=True)
        check_number("trainer.weight_decay", self.weight_decay, 0, 1)
        gpus = torch.cuda.device_count()
        if self.on_gpu and gpus < self.devices:
            advice = (
                f"Set trainer.devices={gpus}; or trainer.accelerator=cpu, for CPU processes."
                if gpus
                else "Use trainer=cpu, or install a CUDA build of torch."
            )
            raise SettingError(
                f"The trainer asks for {self.devices} GPU, but torch finds {gpus or 'no'} CUDA GPU "
                f"here. {advice}"
            )
        if self.tensorboard and not find_spec("tensorboard"):
            raise SettingError("trainer.tensorboard=true needs it: pip install tensorboard.")

    @property
    def processes(self) -> int:
        """For features and validation plans, in each of the processes that train."""
        return self.workers or max(1, job_cores() // self.devices)

    @property
    def on_gpu(self) -> bool:
        return self.accelerator == "gpu" or (
            self.accelerator == "auto" and torch.cuda.is_available()
        )
