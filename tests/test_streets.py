"""Streets, detours and the edge of the study area."""

import ast
import bz2
import gzip
import json
import sys
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import osmium
import pandas as pd
import pytest
import shapely

import accesseq
from accesseq import AccesseqWarning, Areas, City, InputError, Settings
from accesseq.inputs.osm.attach import with_streets
from accesseq.inputs.osm.tags import Use, way_use
from accesseq.inputs.plane import Plane
from accesseq.model.areas import window_zones
from accesseq.model.travel import ways_of
from accesseq.output import cautions
from accesseq.output.geometry import area_shapes
from benchmarks import router
from tests.conftest import ROOT, in_new_process
from tests.osm import Map
from tests.reference import OnStreets, Reference

EXAMPLE = ROOT / "data/example"
FILES = accesseq.Files(gtfs=EXAMPLE / "gtfs", population=EXAMPLE / "people.csv")
CRS, ORIGIN = "EPSG:32632", np.array([500.0, 5300.0])
BOTH = Use.FORWARD | Use.BACKWARD
XS = np.arange(0, 10.1, 0.5)
SOUTH, NORTH = np.arange(0, 3.6, 0.5), np.append(4.2, np.arange(4.5, 8.1, 0.5))
RIVER = shapely.LineString(ORIGIN + np.array([(-9, 3.9), (19, 3.9)]))


def valley(stops=((1, 3), (5, 3), (9, 3))):
    """10 by 8 tiles with a line along the south bank of a river at y = 3.9."""
    x, y = np.mgrid[0.5:10, 0.5:8].reshape(2, -1)
    people = np.random.default_rng(0).integers(300, 3000, len(x))
    tiles = pd.DataFrame({"x_km": ORIGIN[0] + x, "y_km": ORIGIN[1] + y, "population": people})
    table = pd.DataFrame(ORIGIN + stops, columns=["x_km", "y_km"]).assign(stop_id=list("abc"))
    lines = pd.DataFrame({"line": list("eeewww"), "stop_id": list("abccba"), "headway_min": 5})
    lines["arrival_min"] = lines["departure_min"] = [0, 5, 10] * 2
    return City(tiles, table, lines, crs=CRS, detour=1.3)


def banks(*crossings):
    """Two grids, and a way across at each (x, tags)."""
    drawn = Map(CRS, ORIGIN).grid(XS, SOUTH).grid(XS, NORTH)
    for x, tags in crossings:
        middle = [(x, 4)] * (tags["highway"] != "motorway")  # a cell's corner may join it there
        drawn.way([(x, 3.5), *middle, (x, 4.2)], **tags)
    return drawn


def built(drawn, folder, city=None, order=1):
    notes = []
    return with_streets(city or valley(), [drawn.write(folder / "map.osm", order)], notes), notes


def reference(drawn, city, settings):
    points = {number: tuple(ORIGIN + point) for point, number in drawn.nodes.items()}
    foot, bus = nx.Graph(), nx.DiGraph()
    for nodes, tags in drawn.ways:
        for a, b in pairwise(points[node] for node in nodes):
            if tags["highway"] != "motorway":
                foot.add_edge(a, b)
            if tags["highway"] != "footway":
                bus.add_edges_from([(a, b)] if tags.get("oneway") == "yes" else [(a, b), (b, a)])
    return Reference(city, settings, OnStreets(foot, bus, city.tile_km))


def tile_at(city, x, y):
    return np.argmin(np.hypot(*(city.tile_xy_km - ORIGIN - (x, y)).T))


BRIDGE = (1, {"highway": "primary"})


@pytest.mark.parametrize("areas", [Areas(), Areas(tiles=[2, 4, 6], hubs=3)])
@pytest.mark.parametrize(
    "more",
    [[], [(8.5, {"highway": "motorway", "oneway": "yes"})], [(6, {"highway": "footway"})]],
    ids=["one bridge", "a one-way motorway", "a footbridge"],
)
def test_networkx_confirms_times_and_plans_across_a_river(tmp_path, more, areas):
    drawn, settings = banks(BRIDGE, *more), Settings(areas=areas)
    city, notes = built(drawn, tmp_path)
    plain = reference(drawn, city, settings)
    np.testing.assert_allclose(accesseq.travel_times(city), plain.shortest[:80, :80], rtol=2e-3)
    result = accesseq.plan(city, fleet=60, scorer="lookahead", settings=settings)
    plain.confirm(result)
    crossed = shapely.intersection(
        [shapely.LineString(w) for w in area_shapes(result).links], RIVER
    )
    xs = set((shapely.get_coordinates(crossed)[:, 0] - ORIGIN[0]).round(2))
    assert xs and xs <= {1, *(x for x, tags in more if "oneway" in tags)} and notes == []


def test_no_area_straddles_the_river_away_from_the_bridge(tmp_path):
    city = built(banks(BRIDGE), tmp_path)[0]
    areas = window_zones(city, Settings(areas=Areas(tiles=[2, 4, 6])))
    x, y = np.moveaxis(
        np.where(areas.tiles[..., None] >= 0, city.tile_xy_km[areas.tiles], np.nan) - ORIGIN, 2, 0
    )
    straddles = (np.nanmin(y, axis=1) < 3.9) & (np.nanmax(y, axis=1) > 3.9)
    assert straddles.any() and np.nanmax(x[straddles]) < 2.5 and areas.stretch[straddles].min() > 1
    assert ((areas.entry_km[:, 1] - ORIGIN[1] > 3.9) == (y[:, 0] > 3.9))[
        ~straddles & (np.nanmin(x, axis=1) > 3) & ~np.isnan(y[:, 0])
    ].all()


def test_a_one_way_street_binds_buses_and_a_motorway_bars_walkers(tmp_path):
    def across(tags):
        city = built(banks(BRIDGE, (8.5, tags)), tmp_path)[0]
        ends = ORIGIN + np.array([(8.5, 3.5), (8.5, 4.5)])
        walk_min = accesseq.travel_times(city)[tile_at(city, 8.5, 3.5), tile_at(city, 8.5, 4.5)]
        return walk_min * 4.5 / 60, ways_of(city).drive_km(ends[:1], ends[1:]).item()

    assert across({"highway": "primary"}) == pytest.approx((1, 1), abs=1e-3)
    assert across({"highway": "primary", "oneway": "yes"}) == pytest.approx((1, 8.5), abs=1e-2)
    walk_km, drive_km = across({"highway": "motorway", "oneway": "no"})
    assert walk_km > 8 and drive_km == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "use"),
    [
        ("highway=residential", Use.FOOT | BOTH),
        ("highway=residential oneway=-1", Use.FOOT | Use.BACKWARD),
        ("highway=primary junction=roundabout", Use.FOOT | Use.FORWARD),
        ("highway=primary oneway=yes oneway:psv=no", Use.FOOT | BOTH),
        ("highway=motorway access=yes", Use.FORWARD | Use.SEALED),
        ("highway=trunk motorroad=yes", BOTH | Use.SEALED),
        ("highway=trunk foot=no", BOTH),
        ("highway=service access=private", Use(0)),
        ("highway=service access=no psv=yes foot=yes", Use.FOOT | BOTH),
        ("highway=footway access=yes", Use.FOOT),
        ("highway=pedestrian bus=yes", Use.FOOT | BOTH),
        ("highway=busway", BOTH),
        ("highway=construction", Use(0)),
    ],
)
def test_access_tags(tags, use):
    assert way_use(dict(tag.split("=") for tag in tags.split())) == use


def test_long_ways_are_chains_of_short_searches(tmp_path, monkeypatch):
    rng, graph = np.random.default_rng(0), nx.grid_2d_graph(45, 45)
    at = {
        node: np.array(node) / 2 + rng.uniform(-0.2, 0.2, 2) * (sum(node) % 2 or node[0] % 2 == 0)
        for node in graph
    }
    drawn = Map(CRS, ORIGIN)
    for a, b in graph.edges:
        drawn.way([at[a], at[b]], highway="residential")
    x, y = np.mgrid[0.5:22, 0.5:22].reshape(2, -1) + ORIGIN[:, None]
    city = replace(valley(), tiles=pd.DataFrame({"x_km": x, "y_km": y, "population": 9}))
    city = built(drawn, tmp_path, replace(city, lines=city.lines.assign(headway_min=1e6)))[0]
    km = nx.single_source_dijkstra_path_length(
        graph, (1, 1), weight=lambda a, b, _: np.hypot(*(at[a] - at[b]))
    )
    exact_min = [km[i, j] * 60 / 4.5 for i in range(1, 44, 2) for j in range(1, 44, 2)]
    np.testing.assert_allclose(accesseq.travel_times(city)[0], exact_min, rtol=5e-3)


def test_every_form_of_a_file_gives_the_same_times(tmp_path):
    drawn = banks(BRIDGE)
    expected, plain = accesseq.travel_times(built(drawn, tmp_path)[0]), tmp_path / "map.osm"
    (tmp_path / "a b!.osm.gz").write_bytes(gzip.compress(plain.read_bytes()))
    (tmp_path / "a.osm.bz2").write_bytes(bz2.compress(plain.read_bytes()))
    with osmium.SimpleWriter(tmp_path / "a.osm.pbf") as writer:
        for thing in osmium.FileProcessor(plain):
            writer.add(thing)
    drawn.way([(5, 0), (5, -900)], highway="primary")
    cut = drawn.write(tmp_path / "cut.osm")
    cut.write_text(
        "\n".join(
            r for r in cut.read_text().splitlines() if f'<node id="{len(drawn.nodes)}"' not in r
        )
    )
    forms = [[tmp_path / name] for name in ("a b!.osm.gz", "a.osm.bz2", "a.osm.pbf", "cut.osm")]
    for paths in [*forms, [drawn.write(tmp_path / "unsorted.osm", -1)], [plain, cut]]:
        np.testing.assert_allclose(
            accesseq.travel_times(with_streets(valley(), paths, [])), expected
        )
    for name in ("a.osm.pbf", "a.osm.bz2", "a b!.osm.gz", "map.osm"):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-200])
        with pytest.raises(InputError, match="cut short"):
            with_streets(valley(), [tmp_path / name], [])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"lon,lat\n1,2", "not an OpenStreetMap file"),
        (b"<html><body>Not found</body></html>", "cannot be read as an OpenStreetMap file"),
        (b'<osm version="0.6"></osm>', "holds no street"),
        ((EXAMPLE / "streets.osm").read_bytes(), r"another place.* 1\d\d km away"),
    ],
    ids=range(4),
)
def test_a_bad_extract_is_named(tmp_path, content, words):
    (tmp_path / "x.osm").write_bytes(content)
    with pytest.raises(InputError, match=rf"x\.osm.*{words}"):
        with_streets(valley(), [tmp_path / "x.osm"], [])


def test_beyond_the_extract_the_detour_holds(tmp_path):
    city, (note,) = built(Map(CRS, ORIGIN).grid(XS[:13], np.arange(0, 8.1, 0.5)), tmp_path)
    beyond = city.tile_xy_km[:, 0] > ORIGIN[0] + 6
    assert f"do not cover {city.tiles['population'][beyond].sum():,.0f} of" in note
    minutes = accesseq.travel_times(city)
    assert minutes[tile_at(city, 8.5, 7.5), tile_at(city, 9.5, 6.5)] == pytest.approx(
        1.3 * 2**0.5 * 60 / 4.5
    )
    assert minutes[tile_at(city, 0.5, 7.5), tile_at(city, 1.5, 6.5)] == pytest.approx(
        2 * 60 / 4.5, 1e-3
    )
    by_train = (1 + 1.3 * 0.5**0.5) * 60 / 4.5 + 12.5
    there, back = tile_at(city, 0.5, 2.5), tile_at(city, 9.5, 2.5)
    assert (minutes[there, back], minutes[back, there]) == pytest.approx((by_train,) * 2, 1e-3)


def test_a_stranded_bank_is_named_but_one_with_a_station_is_not(tmp_path):
    city, (no_road, note) = built(banks(), tmp_path)
    assert no_road.startswith("No road joins 67,299 of 135,761 residents")
    assert "40 tiles" in note and "stranded" in note and accesseq.travel_times(city).max() < 200
    city, notes = built(banks(), tmp_path, valley([(1, 3), (5, 3), (9, 5)]))
    opposite = accesseq.travel_times(city)[tile_at(city, 0.5, 3.5), tile_at(city, 0.5, 4.5)]
    assert notes == [] and opposite == pytest.approx(10 * 60 / 4.5 + 12.5, 1e-3)


def test_a_city_folder_keeps_its_streets_and_needs_no_osmium(here):
    city = accesseq.load_city(FILES, streets=EXAMPLE / "streets.osm")
    accesseq.write_city(city, "town")
    code = "import sys, accesseq; sys.modules['osmium'] = None; r = accesseq.plan('town')\n"
    code += "accesseq.write_run(r, 'run', figures=False); print(r.after)"
    after = ast.literal_eval(in_new_process(sys.executable, "-c", code))
    assert after == pytest.approx(accesseq.plan(city).after, rel=1e-12)
    page = (here / "run/report.html").read_text("utf-8")
    assert "Northbank" in page and "OpenStreetMap contributors" in page
    links = json.loads((here / "run/links.geojson").read_bytes())["features"]
    assert max(len(link["geometry"]["coordinates"]) for link in links) > 4

    tiles = pd.read_csv("town/tiles.csv")
    tiles[::-1].to_csv("town/tiles.csv", index=False)
    np.testing.assert_allclose(
        accesseq.travel_times("town"), accesseq.travel_times(city)[::-1, ::-1]
    )
    pd.concat([tiles, tiles[:1].assign(x_km=tiles["x_km"].min() - 1)]).to_csv(
        "town/tiles.csv", index=False
    )
    with pytest.warns(AccesseqWarning, match="1 tiles or stops .* added or moved"):
        assert np.isfinite(accesseq.travel_times("town")).all()
    (here / "town/streets.npz").write_bytes(b"PK")
    with pytest.raises(InputError, match=r"streets\.npz cannot be read"):
        accesseq.load_city("town")
    (here / "town/streets.npz").unlink()
    with pytest.raises(InputError, match=r"streets\.npz is missing"):
        accesseq.load_city("town")


def test_the_detour(here):
    built_city, typed = accesseq.load_city(FILES), accesseq.load_city(EXAMPLE / "town")
    assert (built_city.detour, typed.detour, accesseq.synthetic_city().detour) == (1.3, 1, 1.3)
    accesseq.write_city(replace(typed, detour=1.5), "town")
    assert accesseq.travel_times("town")[0, 1] == pytest.approx(1.5 * 60 / 4.5)


def test_a_drive_across_empty_land_is_doubted():
    city = valley()
    gap = (city.tiles["y_km"] - ORIGIN[1]).between(3, 6)
    north = pd.DataFrame({"x_km": [504.5], "y_km": 5306.5, "orientation": "ew", "buses": 9})
    with pytest.warns(AccesseqWarning, match="9 buses in 1 zone.*may be water"):
        accesseq.evaluate(replace(city, tiles=city.tiles[~gap]), north)
    assert cautions.doubts(accesseq.evaluate(city, north)) == []


@pytest.mark.parametrize("family", ["river", "coastal"])
def test_synthetic_water_is_a_barrier(family):
    city = accesseq.synthetic_city(family, seed=0, tiles=200)
    walks = replace(city, lines=city.lines.assign(headway_min=1e6))
    ratio = (accesseq.travel_times(walks) + 1) / (
        accesseq.travel_times(replace(walks, streets=None)) + 1
    )
    assert ratio.max() > 1.8 and 0.9 < np.median(ratio) < 1.15


def test_a_boundary_says_who_counts_and_the_buffer_is_a_destination(here):
    city = accesseq.load_city(FILES, boundary=EXAMPLE / "boundary.geojson")
    polygon = shapely.from_geojson((EXAMPLE / "boundary.geojson").read_text())
    assert (
        shapely.contains_xy(polygon.geoms[0], Plane(city.crs).to_crs(city.tile_xy_km))
        == city.inside
    ).all()
    outside = city.tiles[~city.inside]
    assert outside["population"].sum() == 0 < outside["opportunities"].min()
    assert city.tiles["opportunities"].sum() == pytest.approx(155_180)
    result = accesseq.plan(city, fleet=200)
    Reference(city, Settings()).confirm(result)
    assert result.tiles["area"][~city.inside].isna().all()
    accesseq.write_city(city, "town")
    assert accesseq.plan("town", fleet=200).after == result.after

    bare = accesseq.load_city(FILES, boundary=EXAMPLE / "boundary.geojson", buffer_km=0)
    near = accesseq.load_city(FILES, boundary=EXAMPLE / "boundary.geojson", radius_km=2)
    assert bare.inside.all() and bare.residents == city.residents > near.residents
    ring = accesseq.load_city(FILES, radius_km=2, buffer_km=1)
    assert len(ring.tiles) == len(accesseq.load_city(FILES, radius_km=3).tiles) > ring.inside.sum()
    assert "% of the buses serve the edge" in cautions.edge_note(accesseq.plan(ring)).text


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (shapely.box(7.5, 47.0, 7.5001, 47.0001), "holds no centre of an inhabited tile"),
        (shapely.box(8.5, 47.0, 8.6, 47.1), r"holds no centre of an inhabited tile.* \d\d km from"),
        (shapely.Point(7.5, 47), "holds no polygon"),
        (shapely.box(380e3, 52e5, 390e3, 521e4), "names no other CRS"),
    ],
)
def test_a_bad_boundary_is_named(here, shape, words):
    (here / "edge.geojson").write_text(shapely.to_geojson(shape))
    with pytest.raises(InputError, match=rf"edge\.geojson.*{words}"):
        accesseq.load_city(FILES, boundary="edge.geojson")


@pytest.mark.parametrize(
    ("place", "median", "ninth"), [("milan", 0.02, 0.1), ("porto_alegre", 0.06, 1)]
)
def test_times_agree_with_an_outside_router(shared, place, median, ninth):
    folder = shared / "streets" / place
    errors = np.abs(router.errors(router.city_of(folder), pd.read_csv(folder / "router.csv.gz")))
    assert len(errors) > 10_000 and (np.quantile(errors, [0.5, 0.9]) <= (median, ninth)).all()
