"""Groups, jobs and boundaries as people bring them."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

import accesseq
from accesseq import AccesseqWarning, Counts, Group, InputError
from tests import feeds
from tests.test_counts import write_shapes

PEOPLE = feeds.people()
WEST = PEOPLE["lon"] < feeds.LON
RATE = np.where(WEST, 10.0, 30.0)
HALVES = shapely.box([10, feeds.LON], 47, [feeds.LON, 12], 49)


@pytest.fixture
def city_of(here):
    def built(table=PEOPLE, population=None, feed=None, **options):
        table.to_csv("people.csv", index=False)
        gtfs = feeds.write_zip(feed or feeds.metro(), here / "feed.zip")
        counts = Counts("people.csv", **population or {})
        return accesseq.load_city(
            accesseq.Files(gtfs=gtfs, population=counts, radius_km=30, **options)
        )

    return built


def members(city):
    return city.tiles["group_poor"].sum()


WANTED = pytest.approx(PEOPLE["population"] @ RATE / 100, rel=1e-3)


@pytest.mark.parametrize(("key", "whole"), [("percent", 100), ("share", 1)])
def test_a_rate_is_of_the_residents_wherever_it_stands(city_of, here, key, whole):
    rate, told = RATE * whole / 100, {key: True}
    assert (
        members(city_of(PEOPLE.assign(low=rate), groups={"poor": Group(column="low", **told)}))
        == WANTED
    )
    write_shapes(here / "wards.gpkg", HALVES, low=np.unique(rate))
    by_ward = members(city_of(groups={"poor": Group("wards.gpkg", "low", **told)}))
    assert by_ward == pytest.approx(WANTED.expected, rel=0.02)  # the wards' border cuts tiles
    long = pd.concat(
        [PEOPLE.assign(variable="all"), PEOPLE.assign(variable="low", population=rate)]
    )
    long = long.rename(columns={"population": "estimate"})
    rows = {"column": "estimate", "where": {"variable": "all"}}
    group = Group(column="estimate", where={"variable": "low"}, **told)
    assert members(city_of(long, rows, groups={"poor": group})) == WANTED
    with pytest.raises(InputError, match="its own base"):
        city_of(long, rows, groups={"poor": Group(**vars(group) | {"base": "estimate"})})


def test_residents_in_no_zone_of_rates_are_counted(city_of, here):
    write_shapes(here / "ward.gpkg", HALVES[:1], low=np.array([10.0]))
    with pytest.warns(AccesseqWarning, match="of 396,432 residents live in no zone") as said:
        city_of(groups={"poor": Group("ward.gpkg", "low", percent=True)})
    counted = float(str(said[0].message).split()[0].replace(",", ""))
    assert counted == pytest.approx(PEOPLE["population"][~WEST].sum(), rel=0.02)


@pytest.mark.parametrize(
    ("column", "values", "advice"),
    [
        ("LOWINCPCT", RATE / 100, "share=true"),
        ("RentersPerc", 7, "percent=true"),
        ("carless", (3 * PEOPLE["population"] ** 0.3).round(1), "percent=true"),
        ("carless", (3 * PEOPLE["population"] ** 0.3).round(), "percent=true"),
    ],
    ids=range(4),
)
def test_rates_are_not_read_as_people_though_they_rise_with_density(
    city_of, column, values, advice
):
    with pytest.raises(InputError, match=advice):
        city_of(PEOPLE.assign(**{column: values}), groups={"poor": Group(column=column)})


def test_small_counts_pass_as_counts(city_of):
    few = np.random.default_rng(0).binomial(PEOPLE["population"].astype(int), 0.012)
    assert members(city_of(PEOPLE.assign(n=few), groups={"poor": Group(column="n")})) == few.sum()


def test_the_residents_do_not_win_over_another_count_of_opportunities(city_of):
    jobs = np.arange(len(PEOPLE))
    city = city_of(PEOPLE.assign(TotEmp=jobs), opportunities="people.csv")
    assert city.tiles["opportunities"].sum() == jobs.sum()
    with pytest.raises(InputError, match=r"not clear which column holds the opportunities.*arbeid"):
        city_of(PEOPLE.assign(arbeid=jobs), opportunities="people.csv")


def test_the_us_jobs_files_are_known(city_of):
    blocks = (
        PEOPLE[:9].rename(columns={"lon": "blklondd", "lat": "blklatdd"}).drop(columns="population")
    )
    blocks = blocks.assign(w_geocode=range(9), createdate=20260101)
    blocks.assign(C000=range(9), CA01=1).to_csv("wac.csv", index=False)
    commutes = blocks.loc[blocks.index.repeat(3)].assign(h_geocode=range(27), S000=2)
    commutes.to_csv("od.csv", index=False)
    commutes.assign(w_geocode=np.arange(27) % 2).to_csv("homes.csv", index=False)
    for file, total in (("wac.csv", 36), ("od.csv", 54)):
        assert city_of(opportunities=file).tiles["opportunities"].sum() == pytest.approx(total)
    with pytest.raises(InputError, match="where workers live"):
        city_of(opportunities="homes.csv")


def test_a_street_map_is_not_read_as_counts(city_of, here):
    (here / "schools.xml").write_text('<?xml version="1.0"?>\n<osm version="0.6"></osm>')
    with pytest.raises(InputError, match=r"schools\.xml: this is an OpenStreetMap file"):
        city_of(opportunities="schools.xml")


def test_mesh_codes_are_known_by_their_form_and_their_place(city_of):
    cells = pd.DataFrame({"番号": [53394611, 53394612, 53394621], "population": [5, 7, 9]})
    with pytest.raises(InputError, match="no columns of coordinates"):  # not near this metro
        city_of(cells)
    feed = feeds.metro()
    for axis, shift in (("stop_lon", 139.77 - feeds.LON), ("stop_lat", 35.68 - feeds.LAT)):
        feed["stops"][axis] = (feed["stops"][axis].astype(float) + shift).astype(str)
    assert city_of(cells, feed=feed).residents == pytest.approx(21)


def boundary(here, *shapes):
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": {}}
        for shape in shapes
    ]
    (here / "edge.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    return here / "edge.geojson"


def test_a_boundary_within_another_or_with_swapped_axes_is_named(city_of, here):
    town, ward = shapely.box(10.97, 47.98, 11.0, 48.02), shapely.box(11.0, 47.98, 11.03, 48.02)
    side_by_side = city_of(boundary=boundary(here, town, ward))
    assert not any("within another" in note for note in side_by_side.info["notes"])
    with pytest.warns(AccesseqWarning, match="edge.geojson: one polygon lies within another"):
        city_of(boundary=boundary(here, town.buffer(0.03), town))
    with pytest.raises(InputError, match="seem to be swapped"):
        city_of(boundary=boundary(here, shapely.transform(town, lambda xy: xy[:, ::-1])))


def test_a_boundary_from_google_earth_is_read_and_no_link_is_followed(city_of, here):
    town = shapely.box(10.97, 47.98, 11.0, 48.02)
    ring = "\n".join(f"{x}, {y}" for x, y in town.exterior.coords)
    (here / "edge.kml").write_text(
        "<kml><Folder><Placemark><MultiGeometry><Polygon><outerBoundaryIs><LinearRing><coordinates>"
        f"{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon></MultiGeometry></Placemark>"
        "</Folder></kml>"
    )
    assert (
        city_of(boundary="edge.kml").residents == city_of(boundary=boundary(here, town)).residents
    )
    (here / "link.kml").write_text(
        "<kml><NetworkLink><Link><href>edge.kml</href></Link></NetworkLink></kml>"
    )
    with pytest.raises(InputError, match="no link is followed"):
        city_of(boundary="link.kml")


def test_a_group_given_as_a_dict_names_the_class_to_use():
    with pytest.raises(accesseq.SettingError, match=r"older as accesseq\.Group"):
        accesseq.Files(gtfs="feed.zip", groups={"older": {"column": "older"}})
