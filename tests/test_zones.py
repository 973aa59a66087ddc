"""A planner's own zones: drawn, kept and forbidden; and a budget."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from pyogrio import raw

import accesseq
from accesseq import AccesseqWarning, Areas, Drt, InputError, SettingError, Settings
from accesseq.cli.main import VERBS
from accesseq.inputs.plane import Plane
from accesseq.support.options import packaged_names
from benchmarks import tours
from tests import feeds
from tests.test_cli import EXAMPLE, TOWN, summary
from tests.test_planning import CITY as UNPLACED
from tests.test_planning import SCORERS

SHIFT_KM = np.array([500.0, 5300.0])
CITY = replace(
    UNPLACED,
    tiles=UNPLACED.tiles.assign(
        x_km=UNPLACED.tiles["x_km"] + 500, y_km=UNPLACED.tiles["y_km"] + 5300
    ),
    stops=UNPLACED.stops.assign(
        x_km=UNPLACED.stops["x_km"] + 500, y_km=UNPLACED.stops["y_km"] + 5300
    ),
    crs="EPSG:32632",
)
FREE = Settings(areas=Areas(tiles=[2, 4, 6], hubs=3))
ELL = shapely.Polygon([(0.4, 0.4), (4.6, 0.4), (4.6, 2.4), (2.4, 2.4), (2.4, 4.6), (0.4, 4.6)])
WEST = shapely.box(-4.5, -1.5, -1.5, 1.5)


def in_degrees(shape):
    return shapely.transform(shape, lambda xy: Plane(CITY.crs).to_crs(xy + SHIFT_KM))


def saved(path, *zones):
    features = [
        {
            "type": "Feature",
            "geometry": shapely.geometry.mapping(in_degrees(shape)),
            "properties": own,
        }
        for shape, own in zones
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.parametrize("rules", [Settings(), FREE], ids=["paper", "free"])
@pytest.mark.parametrize("file", ["plan.geojson", "gtfs-flex.zip", "areas.csv", ""])
def test_a_runs_own_files_evaluate_to_its_figures(tmp_path, rules, file):
    result = accesseq.plan(CITY, fleet=40, scorer="estimated", settings=rules)
    accesseq.write_run(result, tmp_path / "run", figures=False)
    again = accesseq.evaluate(CITY, tmp_path / "run" / file, settings=rules)
    assert again.after == result.after
    pd.testing.assert_frame_equal(
        *(r.areas[["zone", "name", "buses", "stop_id"]] for r in (again, result))
    )


@pytest.mark.parametrize(
    ("orientation", "box"), [("ew", (0.7, 1.6, 3.4, 3.2)), ("ns", (0.7, 1.6, 2.3, 4.4))]
)
def test_a_rough_polygon_round_a_window_is_that_window(tmp_path, orientation, box):
    window = pd.DataFrame({"x_km": [501], "y_km": 5302, "orientation": orientation, "buses": 5})
    drawn = accesseq.evaluate(
        CITY, saved(tmp_path / "z.geojson", (shapely.box(*box), {"buses": 5}))
    )
    assert drawn.after == accesseq.evaluate(CITY, window).after


def test_a_drawn_zone_follows_the_loop_formula_and_round_trips(tmp_path):
    path = saved(tmp_path / "z.geojson", (ELL, {"buses": 9, "name": "Ell", "hub": "A2"}))
    result = accesseq.evaluate(CITY, path)
    (zone,) = result.areas.itertuples()
    assert (zone.name, zone.stop_id, zone.cells, zone.orientation) == ("Ell", "A2", 12, "drawn")
    n, length_km = zone.riders_per_cycle, 1 + 4 * 2**0.5 * 0.75  # along the diagonal
    width_km = 12 / length_km
    loop_km = 2 * zone.access_km + 2 * length_km * n / (n + 1) + n * width_km / 6 + 2 * width_km / 3
    assert zone.cycle_min == pytest.approx(60 * loop_km / 25 + n * 32 / 60 + 1)
    accesseq.write_run(result, tmp_path / "run")
    for file in ("plan.geojson", "areas.csv", "gtfs-flex.zip"):
        assert accesseq.evaluate(CITY, tmp_path / "run" / file).after == result.after
    assert "stay within a zone" in (tmp_path / "run/report.html").read_text("utf-8")


def test_any_format_of_a_boundary_holds_zones(tmp_path):
    wanted = accesseq.evaluate(CITY, saved(tmp_path / "z.geojson", (ELL, {"Buses": 4}))).after
    metres = shapely.transform(ELL, lambda xy: 1000 * (xy + SHIFT_KM))
    raw.write(
        *(tmp_path / "z.gpkg", shapely.to_wkb([metres]), [np.array([4])], ["BUSES"]),
        geometry_type="Polygon",
        crs=CITY.crs,
    )
    ring = " ".join(f"{x},{y},0" for x, y in in_degrees(ELL).exterior.coords)
    with zipfile.ZipFile(tmp_path / "z.kmz", "w") as archive:
        archive.writestr(
            "doc.kml",
            '<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><ExtendedData>'
            '<Data name="buses"><value>4</value></Data></ExtendedData><Polygon><outerBoundaryIs>'
            f"<LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>"
            "</Polygon></Placemark></kml>",
        )
    assert [accesseq.evaluate(CITY, tmp_path / f).after for f in ("z.gpkg", "z.kmz")] == [
        wanted
    ] * 2


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ((ELL.buffer(-0.2), {}), r"zone 1 \(One\) and zone 2 \(Two\) overlap"),
        ((shapely.box(40, 40, 43, 43), {}), r"zone 2 \(Two\) holds nobody"),
        ((WEST, {"hub": "Atlantis"}), r"zone 2 \(Two\): hub is 'Atlantis', but the city has no"),
        ((WEST, {"hub": "twin"}), r"zone 2 \(Two\): hub is 'twin', which names several.*A1, B1"),
        ((WEST, {"buses": None}), r"zone 2 \(Two\): buses is"),
        ((shapely.Point(1, 1), {}), r"zone 2 \(Two\) has no polygon"),
    ],
)
def test_a_bad_zone_is_named(tmp_path, second, words):
    city = replace(CITY, stops=CITY.stops.replace({"name": {"A1": "Twin", "B1": "Twin"}}))
    zones = (ELL, {"buses": 2, "name": "One"}), (second[0], {"buses": 2, "name": "Two"} | second[1])
    with pytest.raises(InputError, match=words):
        accesseq.evaluate(city, saved(tmp_path / "z.geojson", *zones))


@pytest.mark.parametrize("scorer", SCORERS)
def test_kept_zones_stay_and_forbidden_land_stays_free(tmp_path, scorer):
    keep = saved(tmp_path / "keep.geojson", (ELL, {"buses": 6, "name": "Ell"}))
    rules = replace(
        FREE, areas=replace(FREE.areas, forbid=saved(tmp_path / "no.geojson", (WEST, {})))
    )
    result = accesseq.plan(
        CITY, fleet=40, scorer=scorer, keep=keep, settings=rules, refine=accesseq.Search(1)
    )
    (kept,) = result.areas[result.areas["kept"]].itertuples()
    assert (kept.name, kept.buses, result.areas["buses"].sum()) == ("Ell", 6, 40)
    centres = shapely.points(CITY.tile_xy_km - SHIFT_KM)
    assert result.tiles["zone"][shapely.contains(WEST, centres)].isna().all()
    assert (result.tiles["zone"][shapely.contains(ELL, centres)] == kept.zone).all()
    assert accesseq.evaluate(CITY, result.areas, settings=rules).after == result.after
    assert result.after["atkinson"] < accesseq.evaluate(CITY, keep).after["atkinson"]


def test_a_small_forbidden_site_bars_its_cell(tmp_path):
    first = accesseq.plan(CITY, fleet=1).areas.iloc[0]
    site = shapely.Point(first["x_km"] - 500.3, first["y_km"] - 5300.3).buffer(0.01)
    rules = Settings(areas=Areas(forbid=saved(tmp_path / "no.geojson", (site, {}))))
    moved = accesseq.plan(CITY, fleet=1, settings=rules).areas.iloc[0]
    assert (moved["x_km"], moved["y_km"]) != (first["x_km"], first["y_km"])


def test_a_budget_buys_whole_buses_and_a_run_repeats_from_its_folder(cli, here, monkeypatch):
    cli("plan", *TOWN, "fleet=4", "out=first")
    price = ["drt.cost_per_bus_h=50", "drt.hours_per_year=2000"]
    cli("plan", *TOWN, "budget=1099999", *price, "keep=first/areas.csv", "scorer=packed", "out=run")
    ran = summary(here / "run")
    assert (ran["fleet"], ran["costs"]["cost_per_year"]) == (10, 1_000_000)
    assert "1,000,000</b> a year" in (here / "run/report.html").read_text("utf-8")
    monkeypatch.chdir(here / "run")
    cli(*ran["command_from_folder"].split()[1:], "out=../again")
    assert summary(here / "again")["after"] == ran["after"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"budget": 1e6}, "drt.cost_per_bus_h and drt.hours_per_year"),
        ({"budget": 1e6, "fleet": 3}, "give only one"),
        (
            {"budget": 9, "settings": Settings(drt=Drt(cost_per_bus_h=5, hours_per_year=2))},
            "no bus",
        ),
        ({"fleet": 2, "keep": accesseq.plan(CITY, fleet=3).areas}, "keep have 3 buses"),
    ],
)
def test_a_fleet_that_cannot_be_is_named(options, words):
    with pytest.raises(SettingError, match=words):
        accesseq.plan(CITY, **options)


def test_a_station_is_obeyed_or_its_neglect_is_said():
    planned = accesseq.plan(CITY, fleet=3).areas[:1]
    other = next(name for name in CITY.stops["name"] if name != planned["station"][0])
    for table in (planned, planned[["x_km", "y_km", "orientation", "buses"]]):
        assert accesseq.evaluate(CITY, table.assign(station=other)).areas["station"][0] == other
    with pytest.warns(AccesseqWarning, match=f"feeds {other} .* its station is given as"):
        accesseq.evaluate(CITY, planned.assign(hub=other))


def test_a_plan_is_evaluated_in_a_wider_study_area():
    files = accesseq.Files(gtfs=EXAMPLE / "gtfs", population=EXAMPLE / "people.csv", radius_km=2)
    planned = accesseq.plan(accesseq.load_city(files), fleet=30, scorer="packed").areas
    wider = accesseq.evaluate(accesseq.load_city(files, radius_km=3), planned).areas
    pd.testing.assert_frame_equal(*(t[["x_km", "y_km", "buses"]] for t in (wider, planned)))


@pytest.mark.parametrize("experiment", packaged_names("experiment"))
@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.long
def test_every_verb_runs_or_refuses_every_experiment(cli, here, verb, experiment):
    is_list = experiment in ("paper_study", "scores")
    is_for_train = experiment in ("gpu", "label_curve", "leave_one_out")
    is_refused = not is_for_train if verb == "train" else experiment == "gpu"
    if verb in ("compare", "judge") or is_refused:
        assert "takes no experiment" in cli(verb, f"experiment={experiment}", ok=False).err
    elif is_for_train:
        said = "needs labels" if verb == "train" else "list of trainings"
        assert said in cli(verb, f"experiment={experiment}", ok=False).err
    elif is_list and verb != "plan":
        assert "list of plans" in cli(verb, f"experiment={experiment}", ok=False).err
    else:
        tiny = [
            "dataset.train_synthetic=1",
            "dataset.validation_synthetic=0",
            "dataset.max_tiles=100",
        ]
        own = {
            "plan": [*TOWN, "fleet=6"],
            "evaluate": [*TOWN, f"allocation={EXAMPLE / 'allocation.csv'}"],
            "city": TOWN[:2],
            "routes": TOWN[:2],
            "label": tiny,
        }[verb]
        cli(verb, f"experiment={experiment}", *own, *["jobs=null"] * is_list, "out=out")
        assert list(here.glob("out/**/job.json"))


def test_residents_round_a_dropped_station_are_destinations_only(build):
    clip = accesseq.Clip(feeds.LON, feeds.LAT, 2)
    with pytest.warns(
        AccesseqWarning, match=r"nearer to a station that city.clip drops \(Stop [AB][15]"
    ):
        city = build(feeds.metro(), clip=clip)
    whole = build(feeds.metro())
    nearest = np.hypot(*(city.tile_xy_km[:, None] - whole.stop_xy_km).T).argmin(axis=0)
    assert (
        whole.stops["stop_id"].isin(city.stops["stop_id"]).to_numpy()[nearest] == city.inside
    ).all()
    assert city.tiles["opportunities"][~city.inside].all()


def test_a_feed_without_buses_is_named_beside_the_headline(cli, here):
    feeds.people().to_csv("people.csv", index=False)
    for kind, warns in (("1", True), ("3", False)):
        feed = feeds.metro()
        feed["routes"].loc[0, "route_type"] = kind
        files = ["city=files", f"city.gtfs={feeds.write_zip(feed, here / f'{kind}.zip')}"]
        said = cli(
            "plan", *files, "city.population.path=people.csv", "figures=false", f"out={kind}"
        )
        assert ("no buses" in said.out.splitlines()[1]) == warns
        page = (here / kind / "report.html").read_text("utf-8")
        assert ("only metro lines" in page.partition("<h2>")[0]) == warns


def test_porto_has_no_zone_round_a_dropped_station(shared):
    result, whole = (
        accesseq.plan("porto_streets", fleet=30, scorer="checked", settings=FREE),
        accesseq.load_city("porto"),
    )
    served_km = result.city.tile_xy_km[result.tiles["zone"].notna()]
    nearest = np.hypot(*(served_km[:, None] - whole.stop_xy_km).T).argmin(axis=0)
    assert whole.stops["stop_id"].iloc[nearest].isin(result.city.stops["stop_id"]).all()
    assert result.city.info["read"]["dropped_hubs"]


def test_the_edge_of_porto_alegres_data_is_an_edge(shared, cli, here):
    said = cli("plan", "city=porto_alegre", "experiment=best", "figures=false", "out=run").out
    zones, tiles = pd.read_csv("run/areas.csv"), pd.read_csv("run/tiles.csv")
    last_row = zones["y_km"] == tiles["y_km"].min()  # where the population file stops
    assert last_row.sum() >= 3 and zones["at_edge"][last_row].all() and "serve the edge" in said
    assert zones["buses"] @ zones["at_edge"] > zones["buses"].sum() / 2


@pytest.mark.parametrize(("shape", "errors"), [("compact", (4, 4)), ("L-shaped", (-19, -12))])
def test_the_formulas_error_against_driven_tours_is_the_manuals(shape, errors):
    found = [100 * tours.formula_over_driven(tours.SHAPES[shape], stops) - 100 for stops in (2, 8)]
    assert found == pytest.approx(errors, abs=0.5)
