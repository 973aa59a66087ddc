"""Counts as offices really publish them: each kind of oddity in more than one form."""

import bz2
import gzip
import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely
from pyarrow import parquet
from pyproj import CRS

import accesseq
from accesseq import Counts, Files, InputError
from accesseq.inputs.counts.places import placed
from accesseq.inputs.tables import Table
from tests import feeds
from tests.conftest import ROOT
from tests.feeds import LAT, LON
from tests.test_counts import PEOPLE, TOTAL, build, notes, projected, write_raster, write_shapes

__all__ = ["build"]
ZONES = shapely.box(
    LON + 0.01 * np.arange(4) - 0.02, LAT, LON + 0.01 * np.arange(4) - 0.01, LAT + 0.01
)
EAST_KM, NORTH_KM = (int(metres // 1000) for metres in projected("EPSG:3035", LON, LAT))


def saved(table, name="a.csv"):
    table.to_csv(name, index=False)
    return name


@pytest.mark.parametrize(
    ("vague", "other"), [("_count", "_sum"), ("value", "men"), ("Total", "dwellings")]
)
def test_a_vague_name_does_not_win_over_another_number(build, vague, other):
    table = PEOPLE.rename(columns={"population": other}).assign(**{vague: range(300)})
    with pytest.raises(InputError, match=f"not clear.*{other.strip('_')}.*city.population.column"):
        build(saved(table))


def test_parts_that_add_up_settle_a_vague_name(build):
    table = PEOPLE.rename(columns={"population": "T"})
    assert (
        build(saved(table.assign(M=table["T"] // 2, F=table["T"] - table["T"] // 2))).residents
        == TOTAL
    )


@pytest.mark.parametrize(
    ("column", "factors", "choice"),
    [
        ("Jahr", {2011: 0.9, 2022: 1}, 2022),
        ("sex", {"F": 0.5, "M": 0.5, "T": 1}, "T"),
        ("sex", {"F": 0.5, "M": 0.5, "T": 1}, ["F", "M"]),
        ("age", {"young": 0.25, "old": 0.75, "everyone": 1}, "everyone"),
        ("scenario", {"low": 1, "high": 2}, "low"),
    ],
)
def test_repeated_zones_are_not_added_up_unseen(build, column, factors, choice):
    rows = [
        PEOPLE.assign(population=PEOPLE["population"] * f, **{column: k})
        for k, f in factors.items()
    ]
    with pytest.raises(InputError, match=rf"zones repeat.*where\.{column.lower()}="):
        build(saved(pd.concat(rows)))
    assert build("a.csv", where={column: choice}).residents == pytest.approx(TOTAL)


def test_men_and_women_add_up_but_a_table_pasted_twice_does_not(build, cli):
    city = build(saved(pd.concat([PEOPLE.assign(sex="F"), PEOPLE.assign(sex="M")])))
    assert city.residents == 2 * TOTAL and "added up" in notes(city)
    words = ["city=files", "city.gtfs=feed.zip", "city.population.path=a.csv"]
    assert f"{TOTAL:,} residents" in cli("city", *words, "+city.population.where.sex=F").out
    with pytest.raises(InputError, match="zones repeat"):
        build(write_shapes("a.gpkg", np.tile(ZONES, 2), pop=np.tile([5, 6, 7, 8], 2)))


def test_a_density_is_not_taken_for_a_count_unseen(build):
    table = PEOPLE.rename(columns={"population": "Z"})
    assert "density=true" in notes(build(saved(table, "xyz_pd_2020.csv")))
    assert "density" not in notes(build(saved(table, "odense.csv")))
    for column in ("pop_density", "EW_km2", "Einwohnerdichte"):
        with pytest.raises(InputError, match="seems to be a density"):
            build(saved(table.rename(columns={"Z": column})), column=column)
    assert build("a.csv", column=column, density=False).residents == TOTAL


@pytest.mark.parametrize("order", [1, -1])
def test_each_cell_has_its_own_size(build, order):
    cells = [(2, EAST_KM - 2, NORTH_KM), (1, EAST_KM, NORTH_KM), (1, EAST_KM + 1, NORTH_KM)][
        ::order
    ]
    codes = [f"CRS3035RES{s}000mN{y}000E{x}000" for s, x, y in cells]
    counts = [400 * s * s for s, _, _ in cells]
    coded = build(saved(pd.DataFrame({"id": codes, "pop": counts})))
    assert coded.residents == pytest.approx(2400) and coded.tiles["population"].max() < 401
    table = pd.DataFrame([(1e3 * (x + s / 2), 1e3 * (y + s / 2), 1000 * s) for s, x, y in cells])
    table = table.set_axis(["x", "y", "cell_size"], axis=1).assign(pop=counts)
    pd.testing.assert_frame_equal(build(saved(table), crs=3035).tiles, coded.tiles)
    with pytest.raises(InputError, match="several sizes that cover the same ground"):
        build(saved(pd.DataFrame({"id": [*codes, f"1kmN{NORTH_KM}E{EAST_KM - 1}"], "pop": 5})))


@pytest.mark.parametrize(
    ("column", "code", "crs", "bounds"),
    [
        ("cell", "1kmN3021E4294", 3035, (4294e3, 3021e3, 4295e3, 3022e3)),
        ("cellcode", "10kmE429N302", 3035, (4290e3, 3020e3, 4300e3, 3030e3)),
        ("gitter_id", "100mN30210E42941", 3035, (4294100, 3021e3, 4294200, 3021100)),
        ("grd_id", "DE_CRS3035RES200mN3021000E4294200", 3035, (4294200, 3021e3, 4294400, 3021200)),
        ("ddkn", "1km_6170_720", 25832, (720e3, 6170e3, 721e3, 6171e3)),
        ("crs28992res100m", "E1213N4871", 28992, (121300, 487100, 121400, 487200)),
        ("grid_ref", "TQ3080", 27700, (530e3, 180e3, 531e3, 181e3)),
        ("grid_ref", "NT2573", 27700, (325e3, 673e3, 326e3, 674e3)),
        ("mesh_code", "53394611", 6668, (139.7625, 35.675, 139.775, 35.683333)),
    ],
)
def test_cell_codes(column, code, crs, bounds):
    table = Table("a", pd.DataFrame({column: [code]}))
    found = placed(table, False, near_city=lambda xy, crs: np.ones(len(xy), bool))
    assert found.crs == crs and found.geometry[0].bounds == pytest.approx(bounds)


def test_a_geometry_column_is_read_as_a_gis_file_is(build):
    expected = build(write_shapes("a.gpkg", ZONES, pop=[10, 20, 30, 40])).tiles
    table, metres = (
        pd.DataFrame({"pop": [10, 20, 30, 40]}),
        shapely.transform(ZONES, lambda xy: np.column_stack(projected(3035, *xy.T))),
    )
    table.assign(shape=shapely.to_wkt(ZONES)).to_excel("a.xlsx", index=False)
    geo = {"primary_column": "geometry", "columns": {"geometry": {"crs": CRS(3035).to_json_dict()}}}
    stored = pa.Table.from_pandas(table.assign(geometry=shapely.to_wkb(metres)))
    parquet.write_table(stored.replace_schema_metadata({"geo": json.dumps(geo)}), "a.parquet")
    texts = (
        shapely.to_wkb(ZONES, hex=True),
        shapely.to_geojson(ZONES),
        "SRID=3035;" + shapely.to_wkt(metres),
    )
    for name in (
        "a.xlsx",
        "a.parquet",
        *(saved(table.assign(g=t), f"{n}.csv") for n, t in enumerate(texts)),
    ):
        pd.testing.assert_frame_equal(build(name).tiles, expected, atol=1e-3)


def test_packed_files(build, here):
    data = PEOPLE.to_csv(index=False).encode()
    (here / "a.csv.gz").write_bytes(gzip.compress(data))
    (here / "a.bz2").write_bytes(bz2.compress(data))
    write_shapes("a.geojson", ZONES, pop=[TOTAL, 0, 0, 0])
    (here / "a.geojson.gz").write_bytes(gzip.compress((here / "a.geojson").read_bytes()))
    feeds.write_zip(
        {"read me.txt": b"Hello", "about.json": b"{}", "data/people.CSV": data}, "a.zip"
    )
    for name in ("a.csv.gz", "a.bz2", "a.geojson.gz", "a.zip"):
        assert build(name).residents == pytest.approx(TOTAL)
    feeds.write_zip({"2011.csv": PEOPLE[:9], "2021.csv": data}, "b.zip")
    with pytest.raises(InputError, match=r"2011\.csv, 2021\.csv.*layer"):
        build("b.zip")
    assert build("b.zip", layer="2021.csv").residents == TOTAL


def test_a_workbooks_sheet_is_chosen_by_the_user(build):
    with pd.ExcelWriter("a.xlsx") as book:
        PEOPLE[:9].to_excel(book, sheet_name="2011", index=False)
        PEOPLE.to_excel(book, sheet_name="New", index=False)
    assert build("a.xlsx", layer="new").residents == TOTAL > build("a.xlsx", layer=2011).residents
    for layer, words in ((None, "several sheets that fit"), ("Old", "no sheet Old")):
        with pytest.raises(InputError, match=words):
            build("a.xlsx", layer=layer)


def test_a_key_that_cannot_apply_is_named(build):
    raster = write_raster("a.tif", np.ones((2, 2)), "EPSG:4326", LON, LAT, 0.01)
    zones = write_shapes("a.geojson", ZONES, pop=[1, 2, 3, 4])
    for path, keys in (
        (raster, {"x": "a", "cell_m": 9, "layer": "a", "where": {"a": 1}}),
        (zones, {"y": "a", "cell_m": 9, "layer": "a"}),
        (saved(PEOPLE), {"layer": "a"}),
    ):
        assert all(
            f"city.population.{key} does not apply" in notes(build(path, **keys)) for key in keys
        )
    assert "city.opportunities.density was ignored" in notes(build("a.csv", Counts(density=True)))


def test_opportunities_in_the_populations_file_keep_their_own_keys(build):
    saved(PEOPLE.assign(work=[7, *[40] * 299]))
    for keys, total in (({"density": True}, 299 * 0.4 + 0.07), ({"nodata": 7}, 299 * 40)):
        city = build("a.csv", Counts(column="work", **keys), cell_m=100)
        assert (city.residents, city.tiles["opportunities"].sum()) == pytest.approx(
            (TOTAL, total), 5e-3
        )


@pytest.mark.parametrize("mark", ["–", "—", "...", "x", "(c)", "*", "n.d.", "<5", "k.A.", "-97"])
def test_a_mark_for_a_withheld_count_is_unknown(build, mark):
    city = build(
        saved(PEOPLE.assign(population=[mark, *PEOPLE["population"][1:]])), nodata=[-98, -97]
    )
    assert city.residents == PEOPLE["population"][1:].sum() and "1 of 300 rows" in notes(city)


def test_a_row_without_a_place_is_left_out_and_counted(build):
    codes = pd.DataFrame(
        {"cell": ["unallocated", *(f"1kmN{NORTH_KM}E{EAST_KM + n}" for n in range(3))], "pop": 50}
    )
    for table, total in (
        (codes, 200),
        (PEOPLE.assign(lat=["n/a", *PEOPLE["lat"][1:]], population=50), 15_000),
    ):
        city = build(saved(table))
        assert city.residents == pytest.approx(total - 50) and "and count 50" in notes(city)
    with pytest.raises(InputError, match="too many to leave out"):
        build(saved(PEOPLE.assign(lat=PEOPLE["lat"].where(PEOPLE.index < 9))))


@pytest.mark.parametrize("folder", ["new!", "a {b} #1 ?", "50% é;x"])
def test_any_punctuation_in_a_path(build, here, folder):
    (here / folder).mkdir()
    write_raster("a.tif", np.full((2, 2), 2.5), "EPSG:4326", LON, LAT, 0.01)
    for kind in ("geojson", "gpkg", "shp"):
        write_shapes(f"a.{kind}", ZONES, pop=[1, 2, 3, 4])
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("a.tif")
    for file in list(here.glob("a.*")):
        file.rename(here / folder / file.name)
    for kind in ("tif", "zip", "geojson", "gpkg", "shp"):
        assert build(f"{folder}/a.{kind}").residents == pytest.approx(10)


@pytest.mark.parametrize(
    "name", ["a.geojson", "a.json", "a.gpkg", "a.shp", "a.fgb", "a.tif", "a.zip"]
)
def test_a_files_content_does_not_pick_its_reader(build, here, name):
    pointer = (
        '<OGRVRTDataSource><OGRVRTLayer name="other">'
        f"<SrcDataSource>{here / saved(PEOPLE, 'other.csv')}"
        '</SrcDataSource><GeometryField encoding="PointFromColumns" x="lon" y="lat"/>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    ).encode()
    (here / name).write_bytes(feeds.zipped({"a.geojson": pointer}) if name == "a.zip" else pointer)
    with pytest.raises(InputError, match=rf"{name} (is not|cannot be read)"):
        build(name)


def test_a_linked_crs_is_not_followed(build, here):
    zones = json.loads((here / write_shapes("a.geojson", ZONES, pop=[1, 2, 3, 4])).read_text())
    (here / "crs.wkt").write_text(CRS(4326).to_wkt())
    zones["crs"] = {"type": "link", "properties": {"href": str(here / "crs.wkt")}}
    (here / "a.geojson").write_text(json.dumps(zones))
    with pytest.raises(InputError, match="no link is followed"):
        build("a.geojson")


@pytest.mark.parametrize(
    "form", ["signed", "from 0 to 360", "raster past 180", "raster before -180"]
)
def test_a_town_astride_the_180th_meridian(here, form):
    feed, lon = feeds.metro(), PEOPLE["lon"] + 169
    feed["stops"]["stop_lon"] = (feed["stops"]["stop_lon"].astype(float) + 349) % 360 - 180
    path = saved(PEOPLE.assign(lon=(lon + 180) % 360 - 180 if form == "signed" else lon))
    if "raster" in form:
        west = 179.97 - 360 * ("before" in form)
        path = write_raster("a.tif", np.full((2, 6), TOTAL / 12), "EPSG:4326", west, LAT, 0.01)
    files = Files(gtfs=feeds.write_zip(feed, "feed.zip"), population=path)
    assert accesseq.load_city(files).residents == pytest.approx(TOTAL)


@pytest.mark.parametrize("name", ["SUM", "Total"])
def test_a_stop_or_line_may_be_called_sum(here, name):
    town = accesseq.load_city(ROOT / "data/example/town")
    names = {town.stops["stop_id"].iloc[-1]: name, town.lines["line"].iloc[-1]: name}
    accesseq.write_city(
        replace(town, stops=town.stops.replace(names), lines=town.lines.replace(names)), "town"
    )
    np.testing.assert_array_equal(accesseq.travel_times("town"), accesseq.travel_times(town))


def test_a_row_of_sums_is_left_out_of_any_table(build, here):
    sums = PEOPLE.sum().to_frame().T.assign(zone="Total")
    city = build(saved(pd.concat([PEOPLE.assign(zone="z"), sums])[["zone", *PEOPLE]]))
    assert city.residents == TOTAL and "is a total" in notes(city)
