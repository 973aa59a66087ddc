"""A user's program against release ad86dfd: all that its manual offers beyond release 6b4af41.

Never edit it to suit a change. It runs beside `example`, `stored` and this folder's `mine.py`.
`columns.npz` holds what `mine.columns()` gave in that release.
"""

import gymnasium
import mine
import numpy as np
import torch
from torch_geometric.loader import DataLoader

import accesseq as ae
import learn

now = mine.columns()
for name, then in np.load("columns.npz").items():
    if then.dtype.kind == "f":
        np.testing.assert_allclose(now[name], then, rtol=2e-3, atol=2e-3, err_msg=name)
    else:
        np.testing.assert_array_equal(now[name], then, err_msg=name)

town, how = ae.load_city("stored/city"), {"settings": mine.TOWN, "objective": "poverty"}
halved = ae.Routes(drop=[], frequency={"1": 0.5}, compare=True)
result = ae.plan(
    town, fleet=4, scorer="checked", refine=ae.Search(shortlist=True), routes=halved, **how
)
assert result.after["poverty"] < result.before["poverty"] and result.gainers > result.losers >= 0
assert {"service", "delay_min", "load", "trip_min", "rides_per_h", "outline_km"} <= set(
    result.areas
)
assert "door" in set(result.areas["service"]) and result.areas["load"].max() <= 1
assert {"to_clinic_before", "to_clinic_after"} <= set(result.tiles)
assert result.destinations["clinic"]["before"]["median_min"] > 0
ae.write_run(result, "run", figures=False)
for allocation in ("run", "run/plan.geojson", result.areas):
    again = ae.evaluate(town, allocation, routes={"frequency": {"1": 0.5}}, **how)
    assert np.isclose(again.after["poverty"], result.after["poverty"], rtol=1e-3), allocation
assert ae.evaluate(town, routes=ae.Routes(drop=["1"]), **how).losers > 0
table = ae.routes(town, focus="older", **how)
assert {"route", "bus_hours_per_h", "losers_if_dropped", "gain_if_dropped"} <= set(table)
assert (table["gain_if_doubled"] > 0).all()
assert town.plot("population").figure and result.plot(result.tiles["reach_after"]).figure

files = ae.Files(
    gtfs="example/gtfs", population=ae.Counts("example/people.csv"), radius_from="stops",
    destinations={"shop": ae.Counts("example/people.csv")},
)  # fmt: skip
assert "destination_shop" in ae.load_city(files).tiles
invented = ae.synthetic_city("town", 3, 60, tile_km=1.0, detour=1.3, group=True)
for scorer in ("learned", mine.Poorest()):
    plan = ae.plan(invented, fleet=3, scorer=scorer, focus="carless", tiles_only=True, **how)
    assert plan.areas["buses"].sum() + plan.spare_buses == 3


def city(rng):
    return ae.synthetic_city("radial", 2**32 + int(rng.integers(9)), tiles=50)


envs = gymnasium.vector.SyncVectorEnv([lambda: ae.Env(city, fleet=3, pool=2)] * 2)
seen, info = envs.reset(seed=0)
for _ in range(5):
    seen, rewards, *_, info = envs.step(envs.action_space.sample(mask=tuple(info["action_mask"])))
assert rewards.shape == (2,) and info["action_mask"].shape == seen["areas"].shape[:2]
env = ae.Env(town, fleet=3, render_mode="rgb_array")
env.reset(seed=0)
assert env.action_masks().dtype == bool and env.render().shape[2] == 3

dataset = learn.InstanceGenerator(
    train_synthetic=1, validation_synthetic=0, train_towns=1, validation_towns=1, min_tiles=50,
    max_tiles=60, town_settings=0.5,
)  # fmt: skip
assert len(learn.label(dataset, "labels")) == 3
graphs = learn.GraphDataset("stored/labels")
(batch,) = DataLoader(graphs, batch_size=8)
assert len(batch["area"].door_x) == batch["area"].is_door.sum() > 0
assert batch["tile"].buses_that_pay.shape == batch["tile"].y.shape
widths = {k: batch[k].x.shape[1] for k in ("city", "tile", "hub", "pair", "area")}
widths |= {"edge": 1, "door": batch["area"].door_x.shape[1]}
ours = learn.ScoreNetwork(widths, width=8, rounds=0, price_rounds=4)
stock, lazy = learn.StockNetwork(widths, model="GCN", width=8), mine.Lazy()
for network in (ours, stock, lazy):
    learn.score_loss(network(batch), batch).backward()
    torch.optim.Adam(network.parameters()).step()
assert stock.model(*stock.inputs(batch)).shape == (batch["tile"].num_nodes, 1)
assert ours(batch).next_bus.shape == batch["tile"].y.shape
saved = [learn.save(ours, "ours"), learn.save(lazy, "lazy.safetensors", arguments={"width": 8})]

once = {"max_epochs": 1, "compile": False, "workers": 0, "cache": "kept"}
models = [
    learn.train(
        "labels", "ranked", network={"_target_": "learn.StockNetwork"}, loss=mine.ranking_loss,
        trainer=once,
    ),
    learn.train(
        "stored/labels", "widened", init="stored/model", features={"extra": ["mine.crowding"]},
        trainer=once, label_share=1.0, leave_out="radial",
    ),
]  # fmt: skip
for model in (*saved, *models, "stored/model", ours):
    plan = ae.plan(town, fleet=3, scorer=learn.LearnedScorer(model, features=None), **how)
    assert plan.areas["buses"].sum() + plan.spare_buses == 3
shares = learn.explain(town, "learned", fleet=8, orders=1)
scores = ae.tile_scores(town, "learned", fleet=8)
np.testing.assert_allclose(shares.sum(axis=1) + shares.attrs["baseline"], scores, atol=1e-3)
