"""A user's own scorers, features and networks, as release 6b4af41 documents them."""

import numpy as np
import torch
from torch_geometric.nn import SAGEConv

import accesseq
import learn


class WithTerms:
    def score_tiles(self, state):
        return state.population / state.accessibility**2

    def area_terms(self, state):
        return -1e-9 * (state.area_tiles >= 0).sum(axis=1)

    def buses_for(self, state, area):
        return state.memo.setdefault("buses", int(state.rng.integers(2, 4)))


class Policy:
    def score_areas(self, state):
        return accesseq.Env.arrays(state)["areas"] @ np.array([1, -2, -0.1, 0, -0.5, 0])


class Doubled(learn.LearnedScorer):
    def score_tiles(self, state):
        return 2 * super().score_tiles(state)


@learn.tile_feature
def crowding(state):
    return state.population / state.population.mean()


@learn.area_feature
def density(state):
    return state.area_means(state.population / state.population.mean())


@learn.edge_feature
def step_in_accessibility(state, edge_index):
    source, target = state.accessibility[edge_index]
    return np.log(source / target)


class Network(torch.nn.Module):
    def __init__(self, in_channels, width=8):
        super().__init__()
        self.tiles = SAGEConv(in_channels["tile"], width)
        self.areas = SAGEConv((width, in_channels["area"]), 1)
        self.score = torch.nn.Linear(width, 1)

    def forward(self, graph):
        tile = self.tiles(graph["tile"].x, graph["tile", "next_to", "tile"].edge_index).relu()
        area = self.areas((tile, graph["area"].x), graph["tile", "in", "area"].edge_index)
        return learn.Scores(tile=self.score(tile).flatten(), area=area.flatten())


def columns():
    """Every column of the graph and of the arrays, part way through a plan of the stored city."""
    env = accesseq.Env("stored/city", fleet=12)
    env.reset(seed=0)
    env.state.place(len(env.state.buses) // 2, 4)
    graph = learn.build_graph(env.state)
    found = {f"arrays {name}": own for name, own in accesseq.Env.arrays(env.state).items()}
    for kind in (*graph.node_types, *graph.edge_types):
        for name, value in graph[kind].items():
            found[f"{kind} {name}"] = np.asarray(value)
    return found
