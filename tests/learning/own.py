"""A researcher's networks, loss and feature."""

from pathlib import Path

import numpy as np
import torch
from lightning.pytorch import Callback
from torch_geometric.nn import SAGEConv

import learn


class LazyAndTwice(torch.nn.Module):
    def __init__(self, hidden=8):
        super().__init__()
        self.first, self.last = SAGEConv(-1, hidden), torch.nn.Linear(hidden, 1)
        self.twice = torch.nn.Sequential(*[torch.nn.Linear(hidden, hidden)] * 2)

    def forward(self, graph):
        x = self.first(graph["tile"].x, graph["tile", "next_to", "tile"].edge_index)
        return self.last(self.twice(x.relu()))


class Counting(torch.nn.Module):
    runs = 0

    def __init__(self):
        super().__init__()
        self.layers = torch.nn.Sequential(torch.nn.LazyLinear(8), torch.nn.Tanh())

    def forward(self, graph):
        Counting.runs += 1
        return self.layers(graph["tile"].x).sum(dim=1)


class StopOnce(Callback):
    def on_train_epoch_start(self, trainer, _):
        if trainer.current_epoch == 2 and not Path("stopped").exists():
            Path("stopped").touch()
            raise RuntimeError("stopped")


def loss(output, batch, factor=1.0):
    tile = output if isinstance(output, torch.Tensor) else output.tile
    return factor * (tile - batch["tile"].y).abs().mean()


@learn.tile_feature
def noise(state):
    return np.sin(np.arange(len(state.population)))


@learn.edge_feature
def edge_noise(state, edge_index):
    return np.sin(edge_index[0])


class WithAreaTerms(torch.nn.Module):
    def __init__(self, factor=1.0):
        super().__init__()
        self.weight, self._factor = torch.nn.Parameter(torch.ones(1)), factor

    def forward(self, graph):
        return learn.Scores(graph["tile"].x[:, 0], self._factor * graph["area"].x[:, 1])
