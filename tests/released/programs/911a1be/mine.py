"""A user's own scorers, family, feature and network, as release 911a1be documents them."""

import numpy as np
import torch

import accesseq
import learn


class Tiles:
    def __init__(self, power=2.0):
        self.power = power

    def score_tiles(self, state):
        assert isinstance(state, accesseq.PlanState) and len(state.city.tiles)
        return state.population / state.accessibility**self.power


class Areas:
    def score_areas(self, state):
        assert state.area_tiles.shape == (len(state.buses), 6) and state.open.any()
        assert state.fleet - state.buses_left == state.buses.sum()
        state.memo.setdefault("noise", state.rng.random(len(state.buses)))
        return state.area_means(state.population) + state.memo["noise"]


class Wrapped:
    def __init__(self, inner):
        self.inner = inner

    def score_areas(self, state):
        if isinstance(self.inner, learn.LearnedScorer):
            assert self.inner.score_tiles(state).shape == state.population.shape
        return self.inner.score_areas(state)


def cross(rng, radius_km):
    arm = np.array([[-radius_km, 0], [radius_km, 0]]) * rng.uniform(0.8, 1.2)
    return accesseq.Layout(tracks=[arm, arm[:, ::-1]], centres=np.array([[0, 0, 1.0]]), land=None)


@learn.tile_feature
def crowding(state):
    return state.population / state.population.mean()


class Network(torch.nn.Module):
    def __init__(self, columns):
        super().__init__()
        self.tile, self.area, self.cell = (
            torch.nn.Linear(columns[level], 1) for level in ("tile", "area", "cell")
        )

    def forward(self, graph):
        assert isinstance(graph, learn.Graph) and graph.cell_tile.shape == graph.cell_held.shape
        assert graph.hub_edge_index.shape[1] == len(graph.hub_edge_weight)
        assert len(graph.area_graph()) == graph.area_count.sum() == len(graph.area_hub)
        assert graph.area_hub.max() < graph.hub_count.sum()
        scores = self.tile(graph.x)[:, 0]
        areas = self.area(graph.area_x).mean() + self.cell(graph.cell_x).mean()
        return scores + areas + graph.area_means(scores).mean()
