"""The Lightning module: a network, its loss, and the plans by which it is judged."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor
from torch.utils.data import DistributedSampler
from torch_geometric.loader import DataLoader

from accesseq.errors import InputError
from accesseq.for_learning import Instance, Scorer
from accesseq.support.progress import progress
from learn import label_file
from learn.blueprint import Blueprint, corrects_curves
from learn.graph import CurveGraph
from learn.released.graph import Graph
from learn.released.loss import Loss
from learn.released.network import scores_of
from learn.released.samples import graphs_of as state_graphs_of
from learn.released.samples import in_one_design
from learn.samples import cached, curve_loss, graphs_of
from learn.scorers import FORECAST, scorer_of

QUALITY = "validation_quality"
_WARM_UP = 0.03


class Lesson(LightningModule):
    """It holds paths until `setup`, so that it is cheap to hand to other processes."""

    def __init__(
        self,
        blueprint: Blueprint,
        loss: Loss,
        files: dict[str, list[Path]],
        *,
        batch_size: int,
        learning_rate: float,
        weight_decay: float,
        cache: Path | None,
        seed: int,
        workers: int,
    ) -> None:
        super().__init__()
        self.blueprint, self.loss, self.files = blueprint, loss, files
        self.batch_size, self.learning_rate, self.weight_decay = (
            batch_size,
            learning_rate,
            weight_decay,
        )
        self.cache, self.seed = cache, seed
        self.network = blueprint.build()
        self.corrects, self.workers = corrects_curves(self.network), workers
        self.graphs: list[Any] = []
        self.cases: list[tuple[Instance, dict[str, Any], dict[str, Any]]] = []

    def setup(self, stage: str) -> None:
        with progress("Computing features", len(self.files["train"])) as advance:
            for path in self.files["train"]:
                self.graphs += self._graphs_of(path)
                advance(1)
        for labels in map(label_file.load, self.files["validation"]):
            labels = labels if self.corrects else in_one_design(labels)
            if labels.about["best_gain"] > 0:
                instance = labels.instance()
                memo = (
                    {FORECAST: instance.make_estimate(labels.about["fleet"])}
                    if self.corrects
                    else {}
                )
                self.cases.append((instance, labels.about, memo))
        if not self.graphs or not self.cases:
            raise InputError("In these labels no bus improves the objective. Label other cities.")

    def _graphs_of(self, path: Path) -> list[Any]:
        names = self.blueprint.named_features

        def compute() -> list[Any]:
            return (graphs_of if self.corrects else state_graphs_of)(label_file.load(path), names)

        if self.cache is None or any("." in name for name in names):  # a user's code may change
            return compute()
        return cached(path, names, CurveGraph if self.corrects else Graph, compute, self.cache)

    def train_dataloader(self) -> Any:
        # Seeded by the epoch, so a resumed run sees the batches that an unbroken one would.
        sampler: DistributedSampler[Graph] = DistributedSampler(
            self.graphs,  # type: ignore[arg-type]
            num_replicas=self.trainer.world_size,
            rank=self.global_rank,
            seed=self.seed * 10_000,
        )
        return DataLoader(
            self.graphs,
            self.batch_size,
            sampler=sampler,
            num_workers=self.workers,
            persistent_workers=self.workers > 0,
            pin_memory=self.device.type == "cuda",
        )

    def training_step(self, batch: Any, _: int) -> Tensor:
        if self.corrects:
            loss = curve_loss(self.network(batch), batch)
        else:
            loss = self.loss(scores_of(self.network, batch), batch)
        size = len(batch.area_count)
        self.log(
            "loss",
            loss,
            on_step=False,
            on_epoch=True,
            batch_size=size,
            sync_dist=True,
            prog_bar=True,
        )
        return loss

    def on_train_epoch_end(self) -> None:
        # Every process plans every case: a distributed sampler would count some twice.
        self.network.eval()
        quality = plan_quality(scorer_of(self.blueprint, self.network, self.device), self.cases)
        self.network.train()
        self.log(QUALITY, quality, sync_dist=True, prog_bar=True)

    def configure_optimizers(self) -> Any:
        optimizer = torch.optim.AdamW(
            self.parameters(), self.learning_rate, weight_decay=self.weight_decay, foreach=True
        )
        steps = float(self.trainer.estimated_stepping_batches)

        def factor(step: int) -> float:
            return min((step + 1) / (_WARM_UP * steps), (1 + math.cos(math.pi * step / steps)) / 2)

        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, factor)
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]


def plan_quality(
    scorer: Scorer, cases: Sequence[tuple[Instance, dict[str, Any], dict[str, Any]]]
) -> float:
    """The settled gain of the scorer's plans, as a mean share of the best gain known."""
    gains = [
        (instance.gain_of(scorer, about["fleet"], memo), about["best_gain"])
        for instance, about, memo in cases
    ]
    return float(np.mean([max(gain / best, 0.0) for gain, best in gains]))
