"""Training on the exact objective, by the policy gradient of Algorithm 1 with noise."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import HeteroData
from torch_geometric.utils import to_dense_batch

from accesseq.errors import SettingError, counted, warn
from accesseq.for_learning import Evaluator, Instance
from accesseq.support.arrays import Floats
from accesseq.support.checks import check_choice, check_number, check_whole
from accesseq.support.cores import in_processes
from accesseq.support.progress import progress
from accesseq.support.targets import instantiate
from learn.batched.evaluator import BatchEvaluator
from learn.data import label_file
from learn.generation import Generation
from learn.graph.build import graph_of
from learn.graph.view import View
from learn.networks.scores import OurNetwork, scores_of
from learn.tile_scorer import areas_for_tiles
from learn.training.batches import Batches
from learn.training.data_module import GraphDataModule
from learn.training.graph_store import GraphStore
from learn.training.module import TrainingModule

_LEAST_SPREAD = 0.002  # of a case's mean gain; plans that differ by less teach next to nothing
# A plan's effort, in units of the time to place one bus: for each pair of tiles, to settle it; and
# for a bus under standards, where the model is asked each time.
_EFFORT_A_PAIR, _EFFORT_UNDER_STANDARDS = 1 / 120, 20


@dataclass(frozen=True, kw_only=True)
class Reward:
    """The config group `loss=reward`; conf/loss/reward.yaml explains each key."""

    noise: float = 0.03
    plans: int = 8
    plans_per_epoch: int = 500
    backend: str = "auto"

    def __post_init__(self) -> None:
        check_number("loss.noise", self.noise, 0, above=True)
        check_whole("loss.plans", self.plans, 2)
        check_whole("loss.plans_per_epoch", self.plans_per_epoch, 1)
        check_choice("loss.backend", self.backend, ("auto", "core", "torch"))


def reward_in(loss: object) -> Reward | None:
    """That which `train` was given as its `loss`, in any form; None for another loss."""
    if isinstance(loss, str):
        check_choice("loss", loss, ("reward",))
        return Reward()
    if isinstance(loss, Mapping) and loss.get("_target_") == "learn.Reward":
        return cast(Reward, instantiate(loss, "loss"))
    return loss if isinstance(loss, Reward) else None


class RewardData(GraphDataModule):
    """Each case is prepared once, and has one graph: the one that the network plans from."""

    cases: BatchEvaluator

    @property
    def reward(self) -> Reward:
        assert self.trainer
        return cast(RewardModule, self.trainer.lightning_module).reward

    def _stores(self) -> dict[str, GraphStore]:
        paths = [path for own in self.files.values() for path in own]
        evaluators, graphs = list[Evaluator](), list[HeteroData]()
        with progress("Preparing cities", len(paths)) as advance:
            for evaluator, graph in in_processes(self._prepared, paths, self.config.processes):
                graph["city"].case = torch.tensor([len(graphs)])
                evaluators.append(evaluator)
                graphs.append(graph)
                advance(1)
        self.cases = BatchEvaluator(evaluators, self._device, self.reward.backend)
        training = len(self.files["train"])
        buses = np.array([int(graph["city"].fleet) for graph in graphs])
        has_standards = np.array([own.settings.has_standards for own in evaluators])
        settling = _EFFORT_A_PAIR * np.array([len(own.city.tiles) for own in evaluators]) ** 2
        effort = settling + buses * np.where(has_standards, _EFFORT_UNDER_STANDARDS, 1.0)
        self._effort = effort[:training]
        return {"train": GraphStore(graphs[:training]), "validation": GraphStore(graphs[training:])}

    def _prepared(self, path: Path) -> tuple[Evaluator, HeteroData]:
        case = label_file.load(path)
        with label_file.unwarned():
            evaluator = case.evaluator()
        state, kind = evaluator.state(case.about["fleet"]), self.spec.generation.kind
        areas, instance = areas_for_tiles(state), Instance.of(evaluator)
        if issubclass(kind, OurNetwork) and "area" not in kind.reads:
            areas = areas[:1]  # they are most of a graph
        graph = graph_of(View(state, areas), list(self.spec.features))[0]
        graph["city"].fleet = torch.tensor([state.fleet])
        before = abs(instance.cost(instance.accessibility_before))
        graph["city"].objective_before = torch.tensor([before or 1.0], dtype=torch.float64)
        return evaluator, graph

    def train_dataloader(self) -> Batches:
        assert self.trainer
        per_step = self.config.batch_size * self.reward.plans * self.trainer.world_size
        steps, rank = -(-self.reward.plans_per_epoch // per_step), self.trainer.global_rank
        order = _ByEffort(self._effort, steps, self.config.batch_size, [self.seed, rank])
        return Batches(self.stores["train"], self.config.batch_size, self._device, order)


class _ByEffort:
    """A sampler. A case of over the median `effort` [cases] comes up less often, so that it takes
    no more time. A batch takes as long as its longest plan, so its cases are of like effort."""

    def __init__(self, effort: Floats, steps: int, batch_size: int, seed: Sequence[int]) -> None:
        self._effort, self._shape, self._seed, self._epoch = effort, (steps, batch_size), seed, 0

    def set_epoch(self, epoch: int) -> None:
        self._epoch = epoch

    def __len__(self) -> int:
        return self._shape[0] * self._shape[1]

    def __iter__(self) -> Iterator[int]:
        rng = np.random.default_rng([*self._seed, self._epoch])
        weight = 1 / self._effort.clip(np.median(self._effort))
        drawn = rng.choice(len(weight), len(self), p=weight / weight.sum())
        order = np.argsort(self._effort[drawn] * rng.lognormal(0, 0.3, len(drawn)))
        return map(int, rng.permutation(drawn[order].reshape(self._shape)).ravel())


class RewardModule(TrainingModule):
    """Its loss is minus the plans' mean gain, as a share of the objective without DRT."""

    def _choose_loss(self, loss: Any) -> None:
        if self.spec.generation.name != Generation.name:
            raise SettingError(
                f"loss=reward cannot train {self.spec.generation.kind.__name__}, a network of an "
                "earlier version. For an MLP, use network=pyg network.model=MLP."
            )
        for key in ("compile", "cache"):
            if getattr(self.config, key):
                raise SettingError(f"trainer.{key} is for labels, and not for loss=reward.")
        self.reward: Reward = loss
        self.own_loss, self._unsettled = None, 0

    def on_train_end(self) -> None:
        super().on_train_end()
        if self._unsettled:
            warn(f"{counted(self._unsettled, 'plan')} never settled, and taught nothing.")

    @property
    def _should_replay(self) -> bool:
        return self.config.replay is True

    def _why_plain(self) -> str | None:
        return "each step of loss=reward makes and settles plans"

    @property
    def needs_float32(self) -> bool:
        return True  # the scores of tiles differ by less than half precision can tell

    def _loss(self, batch: Any, whole: bool) -> Tensor:
        data = cast(RewardData, self.trainer.datamodule)  # type: ignore[attr-defined]
        scores = scores_of(self.network, batch)
        if scores.area is not None and self.training and not self.global_step:
            warn("loss=reward trains tile scores, so the model will plan by those alone.")
        tile = scores.tile if scores.next_bus is None else scores.next_bus
        if not tile.isfinite().all():
            raise SettingError("The network gave NaN. A lower trainer.learning_rate may help.")
        tile = to_dense_batch(tile, batch["tile"].batch, max_num_nodes=data.cases.max_tiles)[0]
        plans, noise = (self.reward.plans, self.reward.noise) if self.training else (1, 0.0)
        about: Mapping[str, Tensor] = batch["city"]
        city, tile, fleet = (
            own.repeat_interleave(plans, dim=0) for own in (about["case"], tile, about["fleet"])
        )
        # Seeded by the step, so that a resumed run draws what an unbroken one would.
        seed = np.random.SeedSequence([data.seed, self.global_rank, self.global_step])
        generator = torch.Generator(self.device).manual_seed(int(seed.generate_state(1)[0]))
        buses, log_chance = data.cases.allocate(city, tile, fleet, noise, generator)
        with label_file.unwarned():
            gains = data.cases.gains(city, buses, repair=True).view(-1, plans)
        self._unsettled += int(gains.isnan().sum())

        # Each plan is held against the others of its case, and every case counts alike.
        mean = gains.nanmean(dim=1, keepdim=True)
        spread = (gains - mean).square().nanmean(dim=1, keepdim=True).sqrt()
        advantage = ((gains - mean) / (spread + _LEAST_SPREAD * mean.abs())).nan_to_num(0, 0, 0)
        weighted = -(advantage.flatten().float() * log_chance / fleet.sqrt()).mean()
        value = -(mean[:, 0] / about["objective_before"]).nan_to_num(0, 0, 0).mean()
        return value.float() + weighted - weighted.detach()
