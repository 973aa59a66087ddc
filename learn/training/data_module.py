"""The Lightning data module: label files as batches of graphs."""

import pickle
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import LightningDataModule
from torch.utils.data import DistributedSampler
from torch_geometric.data import HeteroData
from torch_geometric.loader import DataLoader

import learn
from accesseq.errors import InputError
from accesseq.support.progress import progress
from accesseq.support.storage import digest, new_file, sha256
from learn.data import label_file
from learn.model_spec import ModelSpec
from learn.training.config import TrainerConfig


class GraphDataModule(LightningDataModule):
    """Features are computed once, before the first step. Until then it holds only paths."""

    def __init__(
        self, spec: ModelSpec, files: Mapping[str, Sequence[Path]], config: TrainerConfig, seed: int
    ) -> None:
        super().__init__()
        self.spec, self.files, self.config, self.seed = spec, files, config, seed
        self.graphs: dict[str, list[Any]] = {}

    def setup(self, stage: str) -> None:
        with progress("Computing features", sum(map(len, self.files.values()))) as advance:
            for split, paths in self.files.items():
                self.graphs[split] = []
                for path in paths:
                    self.graphs[split] += self._graphs_of(path)
                    advance(1)
        if not all(self.graphs.values()):
            raise InputError("In these labels no bus improves the objective. Label other cities.")

    def _graphs_of(self, path: Path) -> list[Any]:
        names, generation = list(self.spec.features), self.spec.generation

        def compute() -> list[Any]:
            return generation.graphs(label_file.load(path), names)

        if not self.config.cache or any("." in name for name in names):  # a user's code may change
            return compute()
        return cached(path, [names, generation.graphs_key], compute, Path(self.config.cache))

    def train_dataloader(self) -> Any:
        assert self.trainer
        # Seeded by the epoch, so a resumed run sees the batches that an unbroken one would.
        sampler: DistributedSampler[Any] = DistributedSampler(
            self.graphs["train"],  # type: ignore[arg-type]
            num_replicas=self.trainer.world_size,
            rank=self.trainer.global_rank,
            seed=self.seed * 10_000,
        )
        return DataLoader(
            _SentByValue(self.graphs["train"]),
            self.config.batch_size,
            sampler=sampler,
            num_workers=self.config.workers,
            persistent_workers=self.config.workers > 0,
            worker_init_fn=_share_by_name,
            pin_memory=self.config.on_gpu,
        )

    def transfer_batch_to_device(self, batch: Any, device: torch.device, _: int) -> Any:
        return batch.to(device, non_blocking=True)  # Lightning does so only for bare tensors

    def val_dataloader(self) -> Any:
        # Every process takes every graph: a distributed sampler would count some twice.
        return DataLoader(self.graphs["validation"], self.config.batch_size)


class _SentByValue(list[Any]):
    """A worker would get a file descriptor for each tensor, and soon have too many."""

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (pickle.dumps(list(self)),)


def _share_by_name(_: int) -> None:
    torch.multiprocessing.set_sharing_strategy("file_system")  # a batch has a hundred tensors


@cache
def _code() -> list[str]:
    """All of it, since features reach into most of the core."""
    root = Path(__file__).parents[2]
    files = (file for name in ("accesseq", "learn") for file in (root / name).rglob("*.py"))
    return [sha256(file) for file in sorted(files)]


def cached(path: Path, key: object, compute: Callable[[], list[Any]], folder: Path) -> list[Any]:
    """The graphs of a label file, kept in a folder for as long as the code stays the same."""
    kept = folder / f"{digest([sha256(path), key, _code()])}.pt"
    if not kept.exists():
        graphs = [(type(graph).__name__, graph.to_dict()) for graph in compute()]
        with new_file(kept) as scratch:
            torch.save(graphs, scratch)
    return [
        (HeteroData if kind == "HeteroData" else getattr(learn, kind)).from_dict(tensors)
        for kind, tensors in torch.load(kept, weights_only=True)
    ]
