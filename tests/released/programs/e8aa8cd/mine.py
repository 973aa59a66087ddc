"""A user's own scorer, family, feature, layer and network, as release e8aa8cd documents them."""

import numpy as np
import torch

import accesseq
import learn


class Scorer:
    def __init__(self, power=2.0):
        self.power = power

    def score_tiles(self, state):
        return state.population / state.accessibility**self.power

    def buses_for(self, state, area):
        assert state.open[area] and state.area_tiles[area].max() >= 0
        return 2


class Wrapped:
    def __init__(self, inner):
        self.inner = inner

    def score_areas(self, state):
        return self.inner.score_areas(state)

    def buses_for(self, state, area):
        return self.inner.buses_for(state, area)


def cross(rng, radius_km):
    arm = np.array([[-radius_km, 0], [radius_km, 0]]) * rng.uniform(0.8, 1.2)
    return accesseq.Layout(
        tracks=[arm, arm[:, ::-1]], centres=np.array([[0, 0, 1.0]]), land=None, bridges=None
    )


@learn.tile_feature
def distance_from_centre(state):
    xy_km = state.city.tiles[["x_km", "y_km"]].to_numpy()
    km = np.hypot(*(xy_km - np.average(xy_km, axis=0, weights=state.population)).T)
    return km / km.mean()


class Layer(torch.nn.Module):
    def __init__(self, inputs, outputs, bias=True):
        super().__init__()
        self.linear = torch.nn.Linear(inputs, outputs, bias)

    def forward(self, x, edge_index, edge_weight):
        sent = x[edge_index[0]] * edge_weight[:, None]
        return self.linear(torch.zeros_like(x).index_add(0, edge_index[1], sent).tanh())


class Network(torch.nn.Module):
    corrects_curves = True

    def __init__(self, columns, width=16):
        super().__init__()
        self.tile = torch.nn.Linear(columns["tile"], 1)
        self.layers = torch.nn.Sequential(
            torch.nn.Linear(columns["area"], width), torch.nn.ReLU(), torch.nn.Linear(width, 1)
        )

    def forward(self, graph):
        assert isinstance(graph, learn.CurveGraph) and graph.parts.shape[:2] == graph.estimate.shape
        assert graph.scale.shape == graph.chance.shape == graph.area_hub.shape
        assert graph.holder.shape == graph.held_tile.shape and graph.hub_count.sum() > 0
        assert len(graph.area_graph()) == graph.area_count.sum()
        change = self.layers(graph.area_x) + self.tile(graph.tile_x).mean()
        return graph.estimate * (1 + 0.1 * change)
