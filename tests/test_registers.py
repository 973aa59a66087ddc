"""Lists of places and statistical grids, as their publishers write them."""

import gzip
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely

import accesseq
from accesseq import Counts, Files, InputError
from accesseq.inputs import archives
from tests.test_count_repeats import mapped
from tests.test_counts import PEOPLE, UTM, build, notes, projected

__all__ = ["build"]
PLACES = PEOPLE[["lon", "lat"]].iloc[::3].head(9).reset_index(drop=True)


def saved(table, name="table.csv"):
    table.to_csv(name, index=False)
    return name


def with_places(places):
    files = Files(gtfs="feed.zip", population=saved(PEOPLE, "p.csv"), destinations={"s": places})
    return accesseq.load_city(files)


@pytest.mark.parametrize(
    ("column", "closed", "running"),
    [
        ("EstablishmentStatus (name)", "Closed", "Open, but proposed to close"),
        ("status", "\uff23losed", "Open"),
        ("etat", "FERMÉ", "OUVERT"),
        ("business", "Permanently closed", "Operational"),
        ("is_active", "N", "Y"),
        ("closed", "true", ""),
        ("CloseDate", "31-08-2011", "31-12-9999"),
    ],
)
def test_closed_places_are_left_out_unless_they_are_chosen(build, column, closed, running):
    path = saved(PLACES.assign(**{column: [closed] * 3 + [running] * 6}))
    city = with_places(path)
    assert city.tiles["destination_s"].sum() == 6 and "3 of 9 rows were left out" in notes(city)
    assert "counted as open" not in notes(city)
    assert build(saved(PEOPLE, "p.csv"), path).tiles["opportunities"].sum() == 6
    assert with_places(Counts(path, where={column: closed})).tiles["destination_s"].sum() == 3


@pytest.mark.parametrize("unknown", ["Mothballed", "廃校"])
def test_a_status_that_we_do_not_know_is_named(build, unknown):
    path = saved(PLACES.assign(status=[unknown] * 2 + ["Closed", ""] + ["Open"] * 5))
    city = with_places(path)
    assert city.tiles["destination_s"].sum() == 8
    assert "2 of 9 rows were counted as open" in notes(city) and unknown in notes(city)
    chosen = with_places(Counts(path, where={"status": "Open"}))
    assert chosen.tiles["destination_s"].sum() == 5 and "counted as open" not in notes(chosen)


def test_a_word_in_a_name_closes_nothing(build):
    names = ["Future Academy", "Closed Lane Surgery"] + ["School"] * 7
    assert with_places(saved(PLACES.assign(name=names))).tiles["destination_s"].sum() == 9


def test_a_destination_counts_in_each_tile_that_has_a_part_of_it(build):
    sites = shapely.buffer(shapely.points(PLACES.to_numpy()[[0, 8]]), 1e-5)
    beside = shapely.transform(sites[0], lambda xy: xy + 3e-5)
    tiles = with_places(mapped([shapely.MultiPolygon([*sites, beside])], [{}])).tiles
    assert tiles.loc[tiles["destination_s"] > 0, "destination_s"].tolist() == [1, 1]


@pytest.mark.parametrize("column", ["employees", "count", "population"])
def test_a_number_that_one_shop_happens_to_have_is_no_count(build, column):
    shops = saved(PLACES.assign(**{column: [12] + [None] * 8}))
    city = build(saved(PEOPLE, "p.csv"), shops)
    assert city.tiles["opportunities"].sum() == 9 and "only 1 of 9 rows" in notes(city)
    assert build("p.csv", Counts(shops, column=column)).tiles["opportunities"].sum() == 12


@pytest.mark.parametrize("key", ["district", "GEOID", "Stadtteil"])
@pytest.mark.parametrize("are_apart", [True, False])
def test_districts_with_a_row_for_each_part_count_once(build, key, are_apart):
    district = [0, 1, 1, 2, 3, 4, 4, 5, 6]
    rows = PLACES if are_apart else PLACES.iloc[district]
    columns = {key: [f"d{n}" for n in district], "population": [300 + 50 * n for n in district]}
    city = build(saved(rows.assign(**columns)))
    assert city.residents == pytest.approx(3150) and "parts of one" in notes(city)


def test_points_that_share_their_districts_people_evenly_all_count(build):
    rows = PLACES.assign(district=list("aaabbbccc"), population=np.repeat([100, 200, 300], 3))
    assert build(saved(rows)).residents == pytest.approx(1800)


def test_many_empty_blocks_in_one_place_are_no_repeats(build):
    empty = PLACES.iloc[[0] * 20].assign(population=0)
    table = pd.concat([PLACES.assign(population=np.arange(100, 109)), empty])
    assert build(saved(table)).residents == pytest.approx(936)


@pytest.mark.parametrize("side_m", [1000, 250])
def test_whole_multiples_of_a_cells_side_are_its_corner(build, side_m):
    west, south = np.median(projected(UTM), axis=1) // 1000 * 1000
    x, y = np.mgrid[-2000:2000:side_m, -2000:2000:side_m].reshape(2, -1)
    grid = pd.DataFrame({"x": west + x, "y": south + y, "population": 1 + np.arange(len(x))})
    centres = build(saved(grid + np.array([0.5, 0.5, 0]) * side_m, "centres.csv"), crs=UTM)
    assert "corner" not in notes(centres)
    forms = ((grid, {}), (grid.assign(cell_size=side_m), {}))
    for table, keys in (*forms, (grid, {"cell_m": side_m, "corner": True})):
        corners = build(saved(table), crs=UTM, **keys)
        pd.testing.assert_frame_equal(corners.tiles, centres.tiles)
        assert ("corner=false" in notes(corners)) == (not keys)
    as_centres = build(saved(grid), crs=UTM, cell_m=side_m)
    assert len(as_centres.tiles) > len(centres.tiles) and "corner=true" in notes(as_centres)
    assert build("table.csv", crs=UTM, corner=False).tiles.equals(as_centres.tiles)


@pytest.mark.parametrize("name", ["cells.gml", "cells.xml", "cells.zip"])
def test_gml_is_named_as_such(build, here, name):
    gml = '<?xml version="1.0"?>\n<c xmlns:gml="http://www.opengis.net/gml/3.2">1,2</c>'
    (here / name).write_text(gml)
    if name.endswith(".zip"):
        with zipfile.ZipFile(name, "w") as archive:
            archive.writestr("cells.gml", gml)
    with pytest.raises(InputError, match="is GML, which is not read"):
        build(name)


@pytest.mark.parametrize("name", ["p.csv.gz", "p.geojson.gz", "p.zip", "p.kmz", "p.xlsx"])
def test_what_unpacks_beyond_all_proportion_is_refused_unread(build, here, monkeypatch, name):
    monkeypatch.setattr(archives, "_ANY_PACKING_BYTES", 1000)
    if name.endswith(".gz"):
        (here / name).write_bytes(gzip.compress(b"0" * 10**6))
    else:
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("p.csv", b"0" * 10**6)
    with pytest.raises(InputError, match="over 200 times its size"):
        build(name)


def test_a_small_zip_of_a_huge_table_takes_no_memory(build, here):
    with zipfile.ZipFile("p.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("p.csv", b"0" * 120 * 10**6)
    tracemalloc.start()
    try:
        with pytest.raises(InputError):
            build("p.zip")
        most_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert most_bytes < 60 * 10**6


@pytest.mark.parametrize("name", ["p.csv", "p.geojson", "p.zip", "p.parquet"])
def test_every_file_that_is_read_whole_has_one_size_limit(build, here, monkeypatch, name):
    monkeypatch.setattr(archives, "MAX_WHOLE_BYTES", 20_000)
    table = pd.concat([PEOPLE.head(50)] * 100)
    if name.endswith(".parquet"):
        table.to_parquet(name, index=False)
    else:
        table.to_csv(
            name,
            compression={"method": "zip", "archive_name": "p.csv"} if name == "p.zip" else None,
        )
    with pytest.raises(InputError, match="the size limit of a file that is read whole"):
        build(name)
