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
from accesseq.lab import Lab, Scorer
from accesseq.support.progress import progress
from learn import label_file
from learn.graph import Graph
from learn.loss import Loss
from learn.model_file import Blueprint
from learn.network import scores_of
from learn.samples import samples_of, widened
from learn.scorers import NetworkScorer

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
        self.graphs: list[Graph] = []
        self.cases: list[tuple[Lab, dict[str, Any], dict[str, Any]]] = []

    def setup(self, stage: str) -> None:
        with progress("Computing features", len(self.files["train"])) as advance:
            for path in self.files["train"]:
                self.graphs += samples_of(path, list(self.blueprint.features), self.cache)
                advance(1)
        validation = (label_file.load(path) for path in self.files["validation"])
        self.cases = [(v.lab(), v.about, {}) for v in validation if v.about["best_gain"] > 0]
        if not self.graphs or not self.cases:
            raise InputError("In these labels no bus improves the objective. Label other cities.")

    def train_dataloader(self) -> Any:
        # Seeded by the epoch, so a resumed run sees the batches that an unbroken one would.
        sampler: DistributedSampler[Graph] = DistributedSampler(
            self.graphs,  # type: ignore[arg-type]
            num_replicas=self.trainer.world_size,
            rank=self.global_rank,
            seed=self.seed * 10_000,
        )
        return DataLoader(self.graphs, self.batch_size, sampler=sampler)

    def training_step(self, batch: Graph, _: int) -> Tensor:
        loss = self.loss(scores_of(self.network, widened(batch)), batch)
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
        quality = plan_quality(NetworkScorer(self.blueprint, self.network, self.device), self.cases)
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
    scorer: Scorer, cases: Sequence[tuple[Lab, dict[str, Any], dict[str, Any]]]
) -> float:
    """The settled gain of the scorer's plans, as a mean share of the best gain known."""
    shares = []
    for lab, about, memo in cases:
        state = lab.state(about["fleet"])
        state.memo = memo  # keeps the probes from one epoch to the next
        for _ in lab.steps(state, scorer):
            pass
        memo.pop("promise")
        shares.append(max(lab.gain(state.buses) / about["best_gain"], 0.0))
    return float(np.mean(shares))
