"""A user's own network, loss and scorer, as release ad86dfd documents them."""

import numpy as np
import torch
from torch_geometric.nn import SAGEConv

import accesseq
import learn

TOWN = accesseq.Settings(
    waits="timed",
    areas=accesseq.Areas(service=["feeder", "door"], tiles=[2, 4, 6], hubs=4),
    drt=accesseq.Drt(
        speed_kmh=35.0, stop_s=60.0, capacity=8, enforce_capacity=True, max_wait_min=20.0,
        min_headway_min=3.0, cost_per_bus_h=60, hours_per_year=4000,
    ),
    demand=accesseq.Demand(transit_share=0.005),
    accessibility=accesseq.Accessibility(kind="within"),
)  # fmt: skip


class Poorest:
    def score_tiles(self, state):
        return state.population / (1 + state.accessibility)

    def buses_for(self, state, area):
        return 2


class Lazy(torch.nn.Module):
    def __init__(self, width=8):
        super().__init__()
        self.width, self.layer, self.score = width, SAGEConv(-1, width), torch.nn.Linear(width, 1)

    def forward(self, graph):
        edges = graph["tile", "next_to", "tile"].edge_index
        return self.score(self.layer(graph["tile"].x, edges).relu())


@learn.tile_feature
def crowding(state):
    return state.population / state.population.mean()


def ranking_loss(output, batch):
    scores = output.tile if isinstance(output, learn.Scores) else output
    tiles = batch["tile"]
    assert len(batch) == batch.num_graphs == len(tiles.ptr) - 1
    above = (tiles.y[:, None] > tiles.y) & (tiles.batch[:, None] == tiles.batch)
    return torch.nn.functional.softplus(scores - scores[:, None])[above].mean()


def columns():
    """The graph with door-to-door zones, part way through a plan of the stored city."""
    env = accesseq.Env("stored/city", fleet=6, settings=TOWN, objective="poverty")
    env.reset(seed=0)
    env.state.place(len(env.state.buses) - 40, 2)
    graph = learn.build_graph(env.state, areas=np.flatnonzero(env.state.open)[::5])
    return {
        f"{kind} {name}": np.asarray(value)
        for kind in (*graph.node_types, *graph.edge_types)
        for name, value in graph[kind].items()
    }
