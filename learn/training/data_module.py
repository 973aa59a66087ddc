"""The Lightning data module: label files as batches of graphs."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import LightningDataModule
from torch.utils.data import DistributedSampler
from torch_geometric.data import HeteroData

import learn
from accesseq.errors import InputError
from accesseq.support.cores import in_processes
from accesseq.support.progress import progress, say
from accesseq.support.storage import digest, new_file, sha256
from learn.data import label_file
from learn.model_spec import ModelSpec
from learn.training.batches import Batches
from learn.training.config import TrainerConfig
from learn.training.graph_store import GraphStore

_SHARE_OF_GPU = 0.5  # of its free memory, at most, for the graphs; the steps need the rest


class GraphDataModule(LightningDataModule):
    """Features are computed once, before the first step. Until then it holds only paths."""

    def __init__(
        self, spec: ModelSpec, files: Mapping[str, Sequence[Path]], config: TrainerConfig, seed: int
    ) -> None:
        super().__init__()
        self.spec, self.files, self.config, self.seed = spec, files, config, seed
        self.stores: dict[str, GraphStore] = {}

    def _stores(self) -> dict[str, GraphStore]:
        graphs: dict[str, list[Any]] = {split: [] for split in self.files}
        splits = [split for split, paths in self.files.items() for _ in paths]
        paths = [path for own in self.files.values() for path in own]
        with progress("Computing features", len(paths)) as advance:
            computed = in_processes(self._graphs_of, paths, self.config.processes)
            for split, own in zip(splits, computed, strict=True):
                graphs[split] += own
                advance(1)
        if not all(graphs.values()):
            raise InputError("In these labels no bus improves the objective. Label other cities.")
        return {split: GraphStore(graphs.pop(split)) for split in self.files}

    def setup(self, stage: str) -> None:
        assert self.trainer
        self.stores = self._stores()
        needed = sum(store.nbytes for store in self.stores.values())
        if needed <= (room := _room_on(self._device)):
            self.stores = {split: store.to(self._device) for split, store in self.stores.items()}
        elif self.trainer.is_global_zero:
            say(
                f"The graphs take {needed / 1e9:.3g} GB and the GPU can spare {room / 1e9:.3g}, so "
                "batches are made on the CPU and streamed, which is slower."
            )

    @property
    def _device(self) -> torch.device:
        assert self.trainer
        return self.trainer.strategy.root_device

    def _graphs_of(self, path: Path) -> list[Any]:
        names, generation = list(self.spec.features), self.spec.generation

        def compute() -> list[Any]:
            return generation.graphs(label_file.load(path), names)

        if not self.config.cache or any("." in name for name in names):  # a user's code may change
            return compute()
        return cached(path, [names, generation.graphs_key], compute, Path(self.config.cache))

    def train_dataloader(self) -> Batches:
        assert self.trainer
        # Seeded by the epoch, so a resumed run sees the batches that an unbroken one would.
        sampler: DistributedSampler[Any] = DistributedSampler(
            self.stores["train"],  # type: ignore[arg-type]
            num_replicas=self.trainer.world_size,
            rank=self.trainer.global_rank,
            seed=self.seed * 10_000,
        )
        return Batches(self.stores["train"], self.config.batch_size, self._device, sampler)

    def val_dataloader(self) -> Batches:
        # Every process takes every graph: a distributed sampler would count some twice.
        return Batches(self.stores["validation"], self.config.batch_size, self._device)

    def transfer_batch_to_device(self, batch: Any, device: torch.device, _: int) -> Any:
        return batch  # it was made there


def _room_on(device: torch.device) -> float:
    return _SHARE_OF_GPU * torch.cuda.mem_get_info(device)[0] if device.type == "cuda" else math.inf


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
