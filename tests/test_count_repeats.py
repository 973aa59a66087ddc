"""Counts that a file holds twice, or only in part; and tables as portals give them."""

import json
from pathlib import Path

import pandas as pd
import pytest
import shapely

import accesseq
from accesseq import Counts, Files, Group, InputError
from tests.test_count_forms import ZONES, saved
from tests.test_counts import PEOPLE, TOTAL, build, notes

__all__ = ["build"]
COUNTS = [1200, 800, 450, 950]
PLACES = PEOPLE[["lon", "lat"]].head(7)


def mapped(shapes, rows, **root):
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": row}
        for shape, row in zip(shapes, rows, strict=True)
    ]
    root |= {"type": "FeatureCollection", "features": features}
    Path("map.geojson").write_text(json.dumps(root))
    return "map.geojson"


@pytest.mark.parametrize("key", ["GEOID", "district_code", "name"])
def test_a_count_that_stands_in_each_part_of_its_zone_counts_once(build, key):
    rows = [{key: f"z{n}", "population": COUNTS[n]} for n in (0, 1, 1, 2)]
    city = build(mapped(ZONES, rows))
    assert city.residents == pytest.approx(sum(COUNTS[:3])) and "parts of one" in notes(city)


def test_zones_of_one_district_all_count(build):
    rows = [{"district_code": "a", "population": n} for n in (500, 500, 300, 200)]
    assert build(mapped(ZONES, rows)).residents == pytest.approx(1500)


def test_a_county_among_its_tracts_is_refused_and_any_other_overlap_is_noted(build):
    shapes = [shapely.union_all(ZONES), *ZONES]
    with pytest.raises(InputError, match="4 of its polygons lie within another, which is their"):
        build(mapped(shapes, [{"population": n} for n in (sum(COUNTS), *COUNTS)]))
    assert "within another" in notes(
        build(mapped(shapes, [{"population": n} for n in (9, *COUNTS)]))
    )


@pytest.mark.parametrize(
    "root",
    [
        {"exceededTransferLimit": True},
        {"properties": {"exceededTransferLimit": True}},
        {"numberMatched": 9},
    ],
)
def test_a_download_that_says_it_is_cut_short_is_refused(build, root):
    with pytest.raises(InputError, match=r"map.geojson is incomplete"):
        build(mapped(ZONES, [{"population": n} for n in COUNTS], **root))


def test_places_that_repeat_are_noted_with_the_way_to_choose(build):
    PEOPLE.to_csv("people.csv", index=False)
    path = saved(pd.concat([PLACES.assign(year=year) for year in (2023, 2024)]))
    assert "+city.opportunities.where.year=2024" in notes(build("people.csv", path))
    city = build("people.csv", Counts(path, where={"year": 2024}))
    assert city.tiles["opportunities"].sum() == 7 and "earlier one" not in notes(city)


def test_places_count_one_each_if_asked_and_destinations_always(build):
    PEOPLE.to_csv("people.csv", index=False)
    path = saved(PLACES.assign(population=range(7), beds=range(10, 17)))
    with pytest.raises(InputError, match=r"city.opportunities.column=none"):
        build("people.csv", path)
    assert build("people.csv", Counts(path, column="none")).tiles["opportunities"].sum() == 7
    files = Files(gtfs="feed.zip", population="people.csv", destinations={"care": Counts(path)})
    assert accesseq.load_city(files).tiles["destination_care"].sum() == 7


def test_a_place_whose_coordinate_is_no_number_is_said_to_be_left_out(build):
    PEOPLE.to_csv("people.csv", index=False)
    points = [*shapely.points(PLACES.to_numpy()), shapely.Point(float("nan"), 48)]
    city = build("people.csv", mapped(points, [{}] * 8))
    assert city.tiles["opportunities"].sum() == 7 and "1 of 8 rows have no place" in notes(city)


@pytest.mark.parametrize("pair", ["{lat}, {lon}", "({lon} {lat})"])
@pytest.mark.parametrize("header", ["geo_point_2d", "position"])
def test_both_coordinates_in_one_column(build, pair, header):
    lines = (f"{row.population};{pair.format(**row._asdict())}\n" for row in PEOPLE.itertuples())
    Path("a.csv").write_text(f"population;{header}\n" + "".join(lines))
    assert build("a.csv").residents == TOTAL


@pytest.mark.parametrize("labels", [("", "", "Estimate!!Total"), ("#geo+lon", "#geo+lat", "#pop")])
def test_a_second_header_is_no_row(build, labels):
    city = build(saved(pd.concat([pd.DataFrame([labels], columns=PEOPLE.columns), PEOPLE])))
    assert city.residents == TOTAL and "second header" in notes(city)


def test_a_slip_in_the_first_row_is_no_second_header(build):
    table = PEOPLE.astype(str)
    table.loc[0, "population"] = "many"
    with pytest.raises(InputError, match="line 2: population is 'many'"):
        build(saved(table))


def test_a_table_of_area_codes_needs_its_map(build):
    with pytest.raises(InputError, match="join it to a map"):
        build(saved(pd.DataFrame({"geo_id": list("abcd"), "population": COUNTS})))


def test_a_few_shares_are_not_read_as_people(build):
    path = mapped(ZONES, [{"population": n, "older": n / 3000} for n in COUNTS])
    with pytest.raises(InputError, match=r"city.groups.old.share=true"):
        accesseq.load_city(
            Files(gtfs="feed.zip", population=path, groups={"old": Group(column="older")})
        )
