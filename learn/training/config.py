"""The `trainer` config group; conf/trainer/auto.yaml explains each key."""

from dataclasses import dataclass
from importlib.util import find_spec

import torch

from accesseq.errors import SettingError
from accesseq.support.checks import check_choice, check_flag, check_number, check_whole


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

    def __post_init__(self) -> None:
        check_choice("trainer.accelerator", self.accelerator, ("auto", "cpu", "gpu"))
        check_choice(
            "trainer.precision", self.precision, ("auto", "32-true", "16-mixed", "bf16-mixed")
        )
        for key in ("devices", "max_epochs", "patience", "batch_size"):
            check_whole(f"trainer.{key}", getattr(self, key), 1)
        check_flag("trainer.compile", self.compile)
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
    def on_gpu(self) -> bool:
        return self.accelerator == "gpu" or (
            self.accelerator == "auto" and torch.cuda.is_available()
        )
