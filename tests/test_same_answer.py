"""What must not change a result does not, and a run's own files give it again."""

import json
import shlex
import tracemalloc
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from pyogrio import raw

import accesseq
from accesseq import Areas, Evaluator, Files, InputError, SettingError, Settings
from accesseq.judging.cases import TOWN
from accesseq.support import memory
from tests.test_cli import EXAMPLE, summary
from tests.test_zones import CITY, ELL, WEST, in_degrees, saved

DOORS = replace(TOWN, areas=Areas(service="door"))
PLACE = ["x_km", "y_km", "cells", "buses", "stop_id"]


def example(**keys):
    return accesseq.load_city(
        Files(gtfs=EXAMPLE / "gtfs", population=EXAMPLE / "people.csv", **keys)
    )


def test_the_order_of_the_stops_changes_no_candidate():
    town = accesseq.synthetic_city("town", 3, 60)
    twins = [  # in the same cell, with the same departures
        table.assign(
            **{key: table[key] + f"-{number}" for key in ("stop_id", "line") if key in table}
        )
        for number in range(12)
        for table in (town.stops.assign(x_km=town.stops["x_km"] + 0.03 * number), town.lines)
    ]
    stops, lines = pd.concat(twins[::2]), pd.concat(twins[1::2])
    first, other = (
        Evaluator(replace(town, stops=own, lines=lines), settings=TOWN).candidates
        for own in (stops, stops[::-1])
    )
    pd.testing.assert_frame_equal(first, other)


@pytest.mark.parametrize("how", [{"scorer": "paper"}, {"scorer": "packed", "settings": TOWN}])
def test_destinations_on_empty_land_change_neither_the_plan_nor_its_cautions(here, how):
    plain = example()
    low, high = plain.tile_cells.min(axis=0) - 3, plain.tile_cells.max(axis=0) + 1
    cells = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
    x, y = 1000 * (plain.tile_xy_km.min(axis=0) + cells).T
    pd.DataFrame({"x": x, "y": y}).to_csv("places.csv")
    city = example(destinations={"clinic": accesseq.Counts("places.csv", crs=plain.crs)})
    found = []
    for own in (plain, city):
        with accesseq.errors.collect_warnings() as warned:
            found.append((accesseq.plan(own, fleet=6, **how), sorted(warned)))
    (before, cautions), (after, later_cautions) = found
    assert len(city.tiles) > len(plain.tiles) + 20 and cautions == later_cautions
    pd.testing.assert_frame_equal(before.areas[PLACE], after.areas[PLACE])
    assert after.after == pytest.approx(before.after)


@pytest.fixture(scope="module")
def beside_a_kept_zone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kept")
    between_centres = shapely.Point(CITY.tile_xy_km[len(CITY.tiles) // 2] - (500, 5300)).buffer(
        0.95
    )
    keep = saved(
        folder / "keep.geojson",
        (between_centres, {"buses": 1, "rides_per_h": 0.5, "service": "door"}),
    )
    result = accesseq.plan(CITY, fleet=14, scorer="packed", keep=keep, settings=DOORS)
    accesseq.write_run(result, folder / "run", figures=False)
    return result, folder / "run"


@pytest.mark.parametrize("file", ["areas.csv", "plan.geojson", "gtfs-flex.zip"])
def test_a_plan_beside_a_counted_zone_evaluates_to_itself(beside_a_kept_zone, file):
    result, run = beside_a_kept_zone
    again = accesseq.evaluate(CITY, run / file, settings=DOORS)
    for column in ("drt_trips_per_h", "kept"):
        np.testing.assert_allclose(again.areas[column], result.areas[column], 1e-3)


def test_no_new_outline_covers_a_kept_one(beside_a_kept_zone):
    result, run = beside_a_kept_zone
    outlines = shapely.from_wkt(result.areas["outline_km"])
    assert shapely.union_all(outlines).area < shapely.area(outlines).sum() - 0.1
    with zipfile.ZipFile(run / "gtfs-flex.zip") as feed:
        maps = (run / "plan.geojson").read_bytes(), feed.read("locations.geojson")
    for content in maps:
        zones = shapely.get_parts(shapely.from_geojson(content))
        assert shapely.union_all(zones).area == pytest.approx(shapely.area(zones).sum(), 1e-5)


def test_a_zone_with_jobs_and_no_residents_is_a_zone(tmp_path):
    is_in = shapely.contains_xy(WEST, CITY.tile_xy_km - (500, 5300))
    city = replace(CITY, tiles=CITY.tiles.assign(population=CITY.tiles["population"] * ~is_in))
    areas = accesseq.evaluate(city, saved(tmp_path / "a.geojson", (WEST, {})), fleet=3).areas
    assert areas["residents"].tolist() == [0] and areas["drt_trips_per_h"].item() > 0


def test_a_zone_without_a_name_is_called_by_the_id_of_its_feature_or_its_property(tmp_path):
    path = saved(tmp_path / "a.geojson", (ELL, {"buses": 1, "ID": "Z17"}), (ELL, {"buses": 1}))
    with pytest.raises(InputError, match=r"zone 1 \(Z17\) and zone 2 overlap"):
        accesseq.evaluate(CITY, path)
    content = json.loads(path.read_text())
    content["features"][1]["id"] = "north"
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"zone 1 \(Z17\) and zone 2 \(north\) overlap"):
        accesseq.evaluate(CITY, path)


def shapefile(path, shape, **properties):
    values = [np.array([value]) for value in properties.values()]
    shapes = shapely.to_wkb([in_degrees(shape)])
    raw.write(path, shapes, values, list(properties), geometry_type="Polygon", crs="EPSG:4326")
    return path


def test_a_shapefiles_short_names_are_read_and_esri_json_is_named(tmp_path):
    path = shapefile(tmp_path / "a.shp", ELL, buses=9, rides_per_=6.5)
    assert accesseq.evaluate(CITY, path).areas["drt_trips_per_h"].item() == pytest.approx(6.5, 0.01)
    (tmp_path / "a.json").write_text('{"geometryType": "esriGeometryPolygon", "features": []}')
    with pytest.raises(InputError, match="is Esri JSON"):
        accesseq.evaluate(CITY, tmp_path / "a.json")


def test_a_run_with_forbidden_land_repeats_and_an_edited_map_is_no_seed(cli, here, monkeypatch):
    accesseq.write_city(CITY, "city")
    plan = ["plan", "city=folder", "city.path=city", "fleet=9", "figures=false"]
    for name, shape in (("a", ELL), ("b", WEST.buffer(3))):
        cli(*plan, f"areas.forbid={shapefile('land.shp', shape)}", f"out=runs/{name}")
    cli("compare", "runs=runs", "out=compared")
    methods = pd.read_csv("compared/runs.csv")["method"]
    assert methods.tolist() == [f"paper forbid=land.shp (version {n})" for n in (1, 2)]
    monkeypatch.chdir("runs/a")
    first, other = (summary(here / "runs" / name) for name in "ab")
    cli(*shlex.split(first["command_from_folder"])[1:], "out=again")
    assert summary(here / "runs/a/again")["after"] == first["after"] != other["after"]


def test_a_stops_id_is_no_formula_in_the_export(tmp_path):
    stops, lines = (own.assign(stop_id="=" + own["stop_id"]) for own in (CITY.stops, CITY.lines))
    result = accesseq.plan(city := replace(CITY, stops=stops, lines=lines), fleet=9)
    accesseq.write_run(result, tmp_path / "run", figures=False)
    with zipfile.ZipFile(path := tmp_path / "run/gtfs-flex.zip") as feed:
        for name in ("stops.txt", "location_group_stops.txt"):
            assert pd.read_csv(feed.open(name))["stop_id"].str.startswith("'=").all()
    assert accesseq.evaluate(city, path).after == pytest.approx(result.after)


def test_feeders_for_a_window_without_service_are_refused_with_that_reason():
    with pytest.raises(SettingError, match="No trip runs on 2026-03-11 from 02:00 to 03:00"):
        accesseq.plan(example(date="2026-03-11", start="02:00", end="03:00"), fleet=3)


def test_the_memory_guard_allows_for_door_to_door_zones(tmp_path, monkeypatch):
    city, settings = (
        accesseq.synthetic_city("grid", 77, 1500),
        Settings(areas=Areas(service="door")),
    )
    zone = {
        "x_km": 0,
        "y_km": 0,
        "orientation": "drawn",
        "outline_km": ELL.buffer(4).wkt,
        "buses": 9,
    }
    accesseq.evaluate(accesseq.synthetic_city(tiles=60), pd.DataFrame([zone]), settings=settings)
    tracemalloc.start()
    accesseq.evaluate(city, pd.DataFrame([zone]), settings=settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(memory, "available_bytes", lambda: peak)
    with pytest.raises(SettingError, match="GB of memory"):
        accesseq.evaluate(city, pd.DataFrame([zone]), settings=settings)


def test_our_own_flex_feed_is_read_though_it_has_no_hub(tmp_path):
    result = accesseq.plan(
        city := replace(CITY, stops=pd.DataFrame(), lines=pd.DataFrame()), fleet=9, settings=DOORS
    )
    accesseq.write_run(result, tmp_path / "run", figures=False)
    again = accesseq.evaluate(city, tmp_path / "run/gtfs-flex.zip", settings=DOORS)
    assert set(result.areas["stop_id"]) == {""} and again.after == pytest.approx(result.after)
