"""The Lightning module: a network, its loss, and the plans by which it is judged."""

import inspect
import math
from collections.abc import Mapping, Sequence
from typing import Any, cast

import torch
from lightning.pytorch import LightningModule
from torch import Tensor

from accesseq.errors import SettingError
from accesseq.support.options import packaged
from accesseq.support.progress import say
from accesseq.support.targets import instantiate, locate
from learn.data import label_file
from learn.model_spec import ModelSpec
from learn.networks.compiling import compiling
from learn.networks.padding import why_not_padded
from learn.networks.score_network import ScoreNetwork
from learn.networks.scores import OurNetwork, is_lazy
from learn.networks.stock import StockNetwork
from learn.training.batches import Batches, Draw
from learn.training.clock import Clock
from learn.training.config import TrainerConfig
from learn.training.own_loss import LossFunction, checked, own_loss
from learn.training.replay import ReplayedSteps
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
        loss: Any,
    ) -> None:
        super().__init__()
        self.spec, self.cases, self.config = spec, cases, config
        self.optimizer_node = dict(optimizer)
        self._choose_loss(loss)
        self.network = spec.build()
        self.new_weights: list[str] = []  # those that `init` lacks
        if config.compile and not isinstance(self.network, ScoreNetwork):
            raise SettingError("trainer.compile=true is for network=default alone.")
        if is_lazy(self.network):  # its first run makes its weights
            spec.generation.run_once(self.network, label_file.load(cases.paths[0]), spec.features)
        self._optimizer()  # a wrong setting fails here, before anything is written
        self.clock = Clock()
        self._replayed: ReplayedSteps | None = None
        self._gradients: Sequence[Tensor | None] | None = None  # those of a replayed step

    def _choose_loss(self, loss: Mapping[str, Any] | LossFunction) -> None:
        self.own_loss = own_loss(loss)
        self.loss_weights = {} if callable(loss) else packaged("loss", "both") | dict(loss)

    @property
    def needs_float32(self) -> bool:
        return self.replays or not self.config.on_gpu  # at our widths, half precision is no quicker

    @property
    def replays(self) -> bool:
        return self._should_replay and self._why_plain() is None

    @property
    def _should_replay(self) -> bool:
        return self.config.on_gpu if self.config.replay == "auto" else bool(self.config.replay)

    def _why_plain(self) -> str | None:
        if self.own_loss:
            return "the loss is your own, and must not see padding"
        if type(self.network) not in (ScoreNetwork, StockNetwork):
            return f"only ours and stock models may see padding, not {type(self.network).__name__}"
        if self.config.devices > 1:
            return "DDP exchanges gradients within a step"
        if self.config.precision == "16-mixed":
            return "fp16 rescales the loss from step to step"
        return "trainer.compile is on" if self.config.compile else why_not_padded(self.network)

    def on_train_start(self) -> None:
        self.clock.start("other_s")
        if self.replays:
            bf16 = self.config.precision == "bf16-mixed"
            self._replayed = ReplayedSteps(self.network, self._loss, self.device, bf16)
            self._batches.are_replayed = True
        elif self._should_replay and self.trainer.is_global_zero:
            say(f"Steps are plain, not replayed: {self._why_plain()}.")

    def on_train_end(self) -> None:
        self._replayed = self._gradients = None  # frees the recordings

    @property
    def _batches(self) -> Batches:
        return cast(Batches, self.trainer.train_dataloader)

    def on_train_epoch_start(self) -> None:
        self._loss_sum, self._graphs = torch.zeros((), device=self.device), 0
        self.clock.start("steps_s")

    def training_step(self, batch: Any, number: int) -> Tensor:
        has_stages = isinstance(self.network, OurNetwork) and self.network.has_stages
        whole, step = not has_stages or number % self.config.second_stage_every == 0, None
        if self._replayed and self.trainer.accumulate_grad_batches == 1:
            step = self._replayed(batch, whole)
        if step:
            loss, self._gradients = step.loss.clone(), step.gradients
        else:
            with compiling("inductor" if self.config.compile else None):
                loss = self._loss(batch.plain if isinstance(batch, Draw) else batch, whole)
            self._gradients = None
        # Summed here and logged once, since logging takes as long as a replayed step.
        self._loss_sum.add_(loss.detach(), alpha=len(batch))
        self._graphs += len(batch)
        return loss

    def backward(self, loss: Tensor, *args: Any, **kwargs: Any) -> None:
        if self._replayed is None or self._gradients is None:
            super().backward(loss, *args, **kwargs)
            return
        for weights, gradient in zip(self._replayed.weights, self._gradients, strict=True):
            weights.grad = gradient

    def on_train_batch_end(self, *_: Any) -> None:
        if self.trainer.is_last_batch:
            self._log({"loss": float(self._loss_sum) / self._graphs})  # which waits for the device
            self.clock.start("validation_s")

    def validation_step(self, batch: Any, _: int) -> None:
        loss = self._loss(batch, True)
        self.log("validation_loss", loss, on_epoch=True, batch_size=len(batch), sync_dist=True)

    def _loss(self, batch: Any, whole: bool) -> Tensor:
        if not self.own_loss:
            return self.spec.generation.loss(self.network, batch, whole, self.loss_weights)
        output = self.network(batch)
        output = output.flatten().float() if isinstance(output, Tensor) else output
        return checked(self.own_loss(output, batch), self.training)

    def on_train_epoch_end(self) -> None:
        if (self.current_epoch + 1) % self.config.validate_every == 0:
            self.log(QUALITY, self.quality(), sync_dist=True, prog_bar=True)
        seconds, graphs = self.clock.lap(), self._graphs * self.trainer.world_size
        rate = self.trainer.optimizers[0].param_groups[0]["lr"]
        self._log(seconds | {"graphs_per_s": graphs / seconds["steps_s"], "learning_rate": rate})

    def on_save_checkpoint(self, _: dict[str, Any]) -> None:
        """Lightning logs an epoch after its checkpoint, so a kill between would lose its row."""
        row = {name: float(value) for name, value in self.trainer.callback_metrics.items()}
        self.loggers[0].log_metrics(row | {"epoch": self.current_epoch}, self.global_step)

    def _log(self, values: Mapping[str, float]) -> None:
        self.log_dict(values, on_step=False, on_epoch=True, batch_size=1, sync_dist=True)

    def quality(self) -> float:
        """On the CPU, where cities of this size are planned sooner, and on all its cores."""
        network = self.network
        if self.device.type != "cpu":
            network = self.spec.build()
            network.load_state_dict({k: v.cpu() for k, v in self.network.state_dict().items()})
        scorer = self.spec.scorer(network.eval(), torch.device("cpu"))
        quality = self.cases.quality(scorer, self.config.processes)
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
