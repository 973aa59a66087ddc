"""A user's program against release 911a1be: every exported name, argument and attribute.

Never edit it to suit a change. It runs beside `example` and this folder's `mine.py`.
"""

import warnings
from pathlib import Path

import mine
import pandas as pd

import accesseq as ae
import learn

assert isinstance(ae.__version__, str)
counts = ae.Counts(
    path="example/people.csv", column="population", x="lon", y="lat", crs="EPSG:4326", cell_m=0,
    density=False, layer=None, nodata=-9, sheet_cells=None,
)  # fmt: skip
assert counts == ae.Counts(
    "example/people.csv", "population", "lon", "lat", "EPSG:4326", 0, False, None, -9, None
)
files = ae.Files(
    gtfs="example/gtfs", population=counts, opportunities="example/people.csv", date="2026-03-11",
    start="07:00", end="09:00", modes="all", exclude_services=(), tile_km=1.0, radius_km=5.0,
    clip=ae.Clip(lon=7.5, lat=47.0, km=40), name="town", credits=["Us"],
)  # fmt: skip
built = ae.load_city(source=files, radius_km=4.0)
ae.write_city(city=built, path="town")
assert ae.load_city("town").residents == built.residents and built.crs
assert len(ae.load_city("synthetic", family="grid", seed=1, tiles=40).tiles) == 40
drawn = ae.synthetic_city(family="mine.cross", seed=0, tiles=60, name="cross")
city = ae.City(
    tiles=drawn.tiles, stops=drawn.stops, lines=drawn.lines, name="cross", tile_km=1.0, crs=None,
    info={},
)  # fmt: skip
assert ae.City(city.tiles, city.stops, city.lines, "x", 1.0, None, {}).info == {}
assert city.tile_xy_km.shape == city.tile_cells.shape == (60, 2) and city.name == "cross"
assert city.stop_xy_km.shape[1] == 2 and len(city.line_stops) == len(city.lines)
assert city.stop_rows(city.stops["stop_id"])[1] == 1 and city.tile_km == 1

settings = ae.Settings(
    demand=ae.Demand(trip_rate=0.16, transit_share=0.2, beta_per_min=0.1),
    areas=ae.Areas(layout="windows", tiles=6, min_tiles=3),
    drt=ae.Drt(speed_kmh=25.0, stop_s=32.0, terminal_min=1.0, capacity=20),
    measures=ae.Measures(epsilon=2.0, bottom_percent=10.0),
    walk_kmh=4.5,
)
assert settings.areas.tiles // 2 == ae.Areas().tiles // 2 == ae.Areas().min_tiles == 3
assert isinstance(mine.Tiles(), ae.TileScorer) and isinstance(mine.Areas(), ae.AreaScorer)

dataset = learn.Dataset(
    train_synthetic=2, validation_synthetic=1, families=["grid", "mine.cross"], min_tiles=50,
    max_tiles=60, train_cities=["town"], validation_cities=[], variants=1, crop_tiles=60, states=3,
    search_rounds=1, model=None,
)  # fmt: skip
paths = learn.label(
    dataset=dataset,
    out="labels",
    settings=settings,
    objective="atkinson",
    seed=0,
    shard=0,
    shards=1,
)
assert len(paths) == 4 and all(path.exists() for path in paths)
trainer = {
    "accelerator": "cpu", "devices": 1, "precision": "auto", "max_epochs": 1, "patience": 1,
    "batch_size": 4, "learning_rate": 0.004, "weight_decay": 0.02, "tensorboard": False,
    "cache": "kept",
}  # fmt: skip
loss = {"lookahead": 0.5, "search": 0.5, "buses": 4.0, "worth": 4.0}
names = ["people", "access", "hub", "service", "fleet", "window", "ride", "probes", "market"]
models = [
    learn.train(
        labels="labels", out=f"model-{number}", network=network, features=features, loss=loss,
        trainer=trainer, seed=0,
    )
    for number, (network, features) in enumerate([
        ({"_target_": "learn.Network", "width": 16, "rounds": 1, "transit": True}, names),
        ({"_target_": "learn.TileMlp", "width": 8}, None),
        ({"_target_": "mine.Network"}, None),
        (None, [*names[:3], "mine.crowding"]),
    ])
]  # fmt: skip
columns = {"tile": 2, "area": 2, "cell": 2}
assert list(learn.Network(columns=columns, width=16, rounds=1, transit=False).parameters())
assert list(learn.TileMlp(columns=columns, width=8).parameters())

for scorer in (
    *("paper", "random", "lookahead", "learned", "guided"),
    *(ae.PaperScorer(alpha=1), ae.RandomScorer(), ae.LookaheadScorer(), mine.Tiles(), mine.Areas()),
    *(learn.LearnedScorer(model=model, device="cpu") for model in models),
    learn.GuidedScorer(model=models[0], device="cpu"),
    mine.Wrapped(learn.LearnedScorer()),
    mine.Wrapped(learn.GuidedScorer()),
    mine.Wrapped(ae.LookaheadScorer()),
):
    result = ae.plan(
        city=city, fleet=8, scorer=scorer, refine=None, objective="atkinson", settings=settings,
        step=2, seed=1,
    )  # fmt: skip
    assert isinstance(result, ae.Result) and result.areas["buses"].sum() == result.fleet == 8
assert Path(learn.LearnedScorer().path) == Path(learn.GuidedScorer().path)
for refine in ("none", "search", ae.Search(rounds=2)):
    result = ae.plan(city, fleet=8, refine=refine, settings=settings)
assert result.after["atkinson"] < result.before["atkinson"] and result.seconds["plan"] > 0
assert (result.city, result.settings, result.objective) == (city, settings, "atkinson")
assert result.idle_buses >= 0 and isinstance(result.steps, pd.DataFrame)
assert ae.evaluate(city=city, allocation=result.areas, settings=settings).after == result.after
figures = ae.measure(
    accessibility=result.tiles["accessibility_after"],
    residents=result.tiles["population"],
    settings=ae.Measures(),
)
assert list(figures) == ["atkinson", "theil", "pietra", "palma", "gini", "mean", "bottom_decile"]
ae.write_run(result=result, path="run", name="mine", figures=False)
assert Path("run/report.html").exists()

for fault, kind in (
    (lambda: ae.Demand(trip_rate=-1), ae.SettingError),
    (lambda: ae.load_city(Path("no")), ae.InputError),
):
    try:
        fault()
    except ae.AccesseqError as error:
        assert isinstance(error, kind)
    else:
        raise AssertionError(kind)
warnings.simplefilter("ignore", ae.AccesseqWarning)
