"""A user's program against release 6b4af41: all that its manual offers beyond release e8aa8cd.

Never edit it to suit a change. It runs beside `example`, `stored` and this folder's `mine.py`.
`columns.npz` holds what `mine.columns()` gave in that release.
"""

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

town = ae.load_city("stored/city")
drt = ae.Drt(
    min_headway_min=3.0, max_wait_min=15.0, enforce_capacity=True, capacity=20,
    cost_per_bus_h=60, hours_per_year=4000,
)  # fmt: skip
service = ae.Settings(
    areas=ae.Areas(tiles=[2, 4, 6], hubs=4), drt=drt, measures=ae.Measures(poverty_line=None),
    accessibility=ae.Accessibility(kind="within", minutes=45.0, ramp_min=10.0),
)  # fmt: skip
result = ae.plan(
    town, scorer="checked", refine=ae.Search(shortlist=True), objective="poverty",
    settings=service, keep="example/zones.geojson", budget=3_600_000, robustness=True,
)  # fmt: skip
assert result.fleet == 15 and result.areas["kept"].sum() == 1 and result.poverty_line > 0
assert result.after["poverty"] < result.before["poverty"] and result.idle_buses == 0
assert result.costs["cost_per_year"] == 60 * result.costs["bus_hours_per_year"]
assert {"name", "zone", "wait_min", "peak_riders", "still_served"} <= set(result.areas)
assert {"reach_before", "reach_after", "zone"} <= set(result.tiles)
ae.write_run(result, "run", name="mine", figures=False)
for allocation in ("run", "run/plan.geojson", "run/gtfs-flex.zip", result.areas):
    again = ae.evaluate(town, allocation, settings=service, objective="poverty")
    assert np.isclose(again.after["poverty"], result.after["poverty"], rtol=1e-4), allocation
barred = ae.Settings(areas=ae.Areas(forbid="example/zones.geojson"))
assert ae.plan(town, fleet=5, settings=barred).areas["buses"].sum() == 5
assert "poverty" in ae.measure([1, 2], [1, 1], ae.Measures(poverty_line=1.5))
for scorer in ("paper", "learned", mine.WithTerms()):
    scores = ae.tile_scores(town, scorer, fleet=8, settings=None, objective="mean", focus="older")
    assert scores.shape == (len(town.tiles),)

for observation in ("arrays", "graph"):
    env = ae.Env(
        lambda rng: ae.synthetic_city("radial", 2**32 + int(rng.integers(9)), tiles=50), fleet=4,
        settings=None, objective="atkinson", focus=None, observation=observation, max_tiles=200,
        max_areas=400,
    )  # fmt: skip
    seen, info = env.reset(seed=0)
    total = 0.0
    while not env.state.is_done:
        seen, reward, _, _, info = env.step(np.flatnonzero(env.action_masks())[0])
        total += reward
    assert info["buses"].sum() == 4 and "atkinson" in info["measures"] and np.isfinite(total)
    assert observation == "graph" or (seen["tiles"].shape, seen["areas"].shape[1]) == ((200, 3), 6)

dataset = learn.InstanceGenerator(
    train_synthetic=2, validation_synthetic=1, min_tiles=50, max_tiles=60, search_rounds=1
)
assert len(learn.label(dataset, "labels", seed=0, fixed=["objective"])) == 3
own = ["mine.crowding", "mine.density", "mine.step_in_accessibility"]
for folder in ("labels", "stored/labels"):
    graphs = learn.GraphDataset(folder, "train", features=None, transform=None)
    assert graphs[0]["tile"].pos.shape[1] == 2 and graphs[0]["area"].feature_names
    (batch,) = DataLoader(graphs, batch_size=8)
    widths = {k: batch[k].x.shape[1] for k in ("city", "tile", "hub", "pair", "area")}
    widths["edge"] = batch["tile", "next_to", "tile"].edge_attr.shape[1]
    for network in (
        learn.ScoreNetwork(widths, width=8, rounds=1, layer="GINConv", price_rounds=4),
        learn.StockNetwork(widths, model="GAT", width=8, rounds=2, args={}),
        mine.Network(widths),
    ):
        loss = learn.score_loss(network(batch), batch)
        loss.backward()
        assert torch.isfinite(loss) and len(batch["tile"].y) == batch["tile"].num_nodes

once = {"max_epochs": 1}
models = [
    learn.train(
        "labels", "own", network={"_target_": "mine.Network"}, features={"extra": own},
        trainer=once, optimizer={"_target_": "torch.optim.SGD"}, logger={"_target_": None},
        callbacks={"early_stopping": False},
    ),
    learn.train("stored/labels", "tuned", init="stored/model", trainer=once),
]  # fmt: skip
for scorer in (
    *(learn.LearnedScorer(model, "cpu") for model in (*models, "stored/model", "stored/stock")),
    *(learn.GuidedScorer(model) for model in ("stored/model", "stored/stock")),
    *(mine.WithTerms(), mine.Policy(), mine.Doubled()),
):
    assert ae.plan(town, fleet=8, scorer=scorer).areas["buses"].sum() == 8
