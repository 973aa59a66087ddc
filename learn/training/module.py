"""The Lightning module: a network, its loss, and the plans by which it is judged."""

import inspect
import math
from collections.abc import Mapping
from typing import Any

import torch
from lightning.pytorch import LightningModule
from torch import Tensor

from accesseq.errors import SettingError
from accesseq.support.options import packaged
from accesseq.support.targets import instantiate, locate
from learn.data import label_file
from learn.model_spec import ModelSpec
from learn.networks.compiling import compiling
from learn.networks.score_network import ScoreNetwork
from learn.networks.scores import is_lazy
from learn.training.config import TrainerConfig
from learn.training.own_loss import LossFunction, checked, own_loss
from learn.training.validation import ValidationCases

QUALITY = "validation_quality"
_FASTER_IF_NEW = 6
_WARM_UP = 0.03
_LARGEST_GRADIENT = 0.3


class TrainingModule(LightningModule):
    def __init__(
        self,
        spec: ModelSpec,
        cases: ValidationCases,
        config: TrainerConfig,
        optimizer: Mapping[str, Any],
        loss: Mapping[str, Any] | LossFunction,
    ) -> None:
        super().__init__()
        self.spec, self.cases, self.config = spec, cases, config
        self.optimizer_node, self.own_loss = dict(optimizer), own_loss(loss)
        self.loss_weights = {} if callable(loss) else packaged("loss", "both") | dict(loss)
        self.network = spec.build()
        self.new_weights: list[str] = []  # those that `init` lacks
        if config.compile and not isinstance(self.network, ScoreNetwork):
            raise SettingError("trainer.compile=true is for network=default alone.")
        if is_lazy(self.network):  # its first run makes its weights
            spec.generation.run_once(self.network, label_file.load(cases.paths[0]), spec.features)
        self._optimizer()  # a wrong setting fails here, before anything is written

    def training_step(self, batch: Any, number: int) -> Tensor:
        with compiling("inductor" if self.config.compile else None):
            return self._logged("loss", batch, number)

    def validation_step(self, batch: Any, _: int) -> None:
        self._logged("validation_loss", batch, 0)

    def _logged(self, name: str, batch: Any, step: int) -> Tensor:
        if self.own_loss:
            output = self.network(batch)
            output = output.flatten().float() if isinstance(output, Tensor) else output
            loss = checked(self.own_loss(output, batch), self.training)
        else:
            loss = self.spec.generation.loss(self.network, batch, step, self.loss_weights)
        self.log(name, loss, on_step=False, on_epoch=True, batch_size=len(batch), sync_dist=True)
        return loss

    def on_train_epoch_end(self) -> None:
        self.log("learning_rate", self.trainer.optimizers[0].param_groups[0]["lr"], sync_dist=True)
        self.log(QUALITY, self.quality(), sync_dist=True, prog_bar=True)

    def quality(self) -> float:
        self.network.eval()
        quality = self.cases.quality(self.spec.scorer(self.network, self.device))
        self.network.train()
        return quality

    def _optimizer(self) -> torch.optim.Optimizer:
        kind = locate(self.optimizer_node.get("_target_"), "optimizer._target_")
        if not (isinstance(kind, type) and issubclass(kind, torch.optim.Optimizer)):
            raise SettingError(f"optimizer._target_={kind} is no torch.optim.Optimizer.")
        usual = {"lr": self.config.learning_rate, "weight_decay": self.config.weight_decay}
        usual = {key: usual[key] for key in inspect.signature(kind).parameters if key in usual}
        make = instantiate(usual | self.optimizer_node | {"_partial_": True}, "optimizer")
        named = list(self.network.named_parameters())
        groups: list[dict[str, Any]] = [
            {"params": [w for n, w in named if n not in self.new_weights]}
        ]
        if new := [weights for name, weights in named if name in self.new_weights]:
            groups.append({"params": new, "lr": _FASTER_IF_NEW * self.config.learning_rate})
        try:
            optimizer: torch.optim.Optimizer = make(groups)
        except (TypeError, ValueError) as error:
            raise SettingError(f"optimizer: {error}.") from error
        return optimizer

    def configure_gradient_clipping(self, optimizer: Any, *_: Any, **__: Any) -> None:
        """Part by part: a wild gradient through many rounds of messages must not drown the rest."""
        scaler = getattr(self.trainer.precision_plugin, "scaler", None)
        if scaler and getattr(optimizer, "_step_supports_amp_scaling", False):
            scaler.unscale_(optimizer)  # Lightning leaves that to a fused optimiser's own step
        parts: dict[str, list[Tensor]] = {}
        for name, weights in self.network.named_parameters():
            parts.setdefault(name.partition(".")[0], []).append(weights)
        for part in parts.values():
            torch.nn.utils.clip_grad_norm_(part, _LARGEST_GRADIENT)

    def configure_optimizers(self) -> Any:
        optimizer, steps = self._optimizer(), float(self.trainer.estimated_stepping_batches)

        def factor(step: int) -> float:
            return min((step + 1) / (_WARM_UP * steps), (1 + math.cos(math.pi * step / steps)) / 2)

        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, factor)
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]
