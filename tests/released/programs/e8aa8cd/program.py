"""A user's program against release e8aa8cd: all that its manual offers beyond release 911a1be.

Never edit it to suit a change. It runs beside `example`, `stored` and this folder's `mine.py`.
"""

from pathlib import Path

import mine
import pandas as pd
import torch
from torch_geometric.loader import DataLoader

import accesseq as ae
import learn

people = pd.read_csv("example/people.csv")
people.assign(year=2021, homes=people["population"] // 2, old=people["population"] // 7).to_csv(
    "census.csv", index=False
)
files = ae.Files(
    gtfs="example/gtfs", population=ae.Counts("census.csv", "population", where={"year": 2021}),
    date="2026-03-11", streets="example/streets.osm", detour=1.3, hubs=None, buffer_km=1.0,
    boundary="example/boundary.geojson",
    groups={"old": ae.Group(column="old", base="homes", percent=False)},
)  # fmt: skip
town = ae.load_city(files)
assert town.streets and town.groups == ["old"] and town.inside.any() and town.detour == 1.3
assert town.group("old")[0].shape == (len(town.tiles),)
assert ae.travel_times(city=town, settings=ae.Settings()).shape == (len(town.tiles),) * 2
free = ae.Settings(
    areas=ae.Areas(tiles=[2, 4, 6], hubs=4), drt=ae.Drt(min_headway_min=3.0, cost_per_bus_h=60)
)
result = ae.plan(
    town, fleet=12, scorer="checked", refine=ae.Search(rounds=2, shortlist=True), settings=free,
    focus="old", objective="mean",
)  # fmt: skip
assert result.focus == "old" and result.spare_buses + result.areas["buses"].sum() == 12
assert result.groups["old"]["after"]["mean"] > result.groups["old"]["before"]["mean"]
assert {"members", "share_served", "others"} <= set(result.groups["old"])
assert result.costs["cost_per_h"] == 60 * result.costs["bus_hours_per_h"]
assert {"bus_km_per_h", "riders_per_h", "riders_per_bus_h", "cost_per_rider"} <= set(result.costs)
assert {"station", "cells", "hub", "stretch", "entry_x_km"} <= set(result.areas)
assert ae.evaluate(town, result.areas, settings=free).after == result.after
ae.write_run(result, "run", figures=False)
assert Path("run/gtfs-flex.zip").exists()

drawn = ae.synthetic_city("mine.cross", 0, 60, tile_km=1.0, detour=1.2)
city = ae.City(drawn.tiles, drawn.stops, drawn.lines, "cross", 1.0, None, detour=1.2)
dataset = learn.Dataset(
    train_synthetic=2, validation_synthetic=1, min_tiles=50, max_tiles=60, varied=True
)
assert len(learn.label(dataset, "labels")) == 3

for folder in ("labels", "stored/labels"):
    graphs = learn.LabelDataset(
        labels=folder, split="train", features=["mine.distance_from_centre"], transform=None
    )
    (batch,) = DataLoader(graphs, batch_size=8)
    assert isinstance(graphs[0], learn.CurveGraph) and batch.y.shape == batch.weight.shape
    assert 0 < learn.curve_loss(gains=batch.estimate, batch=batch) < 1
columns = {"area": batch.area_x.shape[1], "tile": batch.tile_x.shape[1]}
for layer in (None, "SAGEConv", mine.Layer):
    network = learn.CurveNetwork(columns, width=8, rounds=1, layer=layer, layer_args={})
    optimiser = torch.optim.Adam(network.parameters())
    learn.curve_loss(network(batch), batch).backward()
    optimiser.step()

curves = {"_target_": "learn.CurveNetwork", "width": 8, "rounds": 2, "transit": None}
models = [
    learn.train(
        "labels", f"model-{number}", network=network, features=features,
        trainer={"max_epochs": 1, "workers": 0, "cache": "kept"},
    )
    for number, (network, features) in enumerate([
        (None, ["mine.distance_from_centre"]),
        (curves | {"layer": "SAGEConv", "layer_args": {"aggr": "max"}}, None),
        (curves | {"layer": "mine.Layer", "layer_args": {"bias": False}}, None),
        ({"_target_": "mine.Network", "width": 4}, ["mine.distance_from_centre"]),
    ])
]  # fmt: skip
for scorer in (
    *("packed", "estimated", "checked", "learned", "guided"),
    *(ae.PackedScorer(), ae.EstimatedScorer(rehearsals=1, checked=True), ae.EstimatedScorer(0)),
    *(learn.LearnedScorer(model) for model in (*models, "stored/model")),
    *(learn.GuidedScorer(model) for model in (models[0], models[3], "stored/model")),
    *(mine.Wrapped(kind()) for kind in (learn.LearnedScorer, learn.GuidedScorer, ae.PackedScorer)),
    mine.Scorer(),
):
    result = ae.plan(city, fleet=8, scorer=scorer, settings=ae.Settings(areas=free.areas))
    assert result.areas["buses"].sum() == 8
