"""OpenStreetMap files as people bring them, and what their tags allow."""

import gzip
import re

import numpy as np
import osmium
import pytest

import accesseq
from accesseq import InputError
from accesseq.inputs.osm.attach import with_streets
from accesseq.inputs.osm.tags import Use, barred, way_use
from tests.osm import Map
from tests.test_streets import BOTH, CRS, NORTH, ORIGIN, SOUTH, XS, banks, valley

BRIDGE = (8, {"highway": "residential"})


def minutes(*paths, notes=None):
    return accesseq.travel_times(with_streets(valley(), paths, [] if notes is None else notes))


@pytest.fixture
def whole(here):
    path = banks(BRIDGE).write(here / "whole.osm")
    return path.read_text(), minutes(path)


def bounds(south_km, north_km):
    corners = Map(CRS).plane.to_crs(ORIGIN + np.array([(-1, south_km), (11, north_km)]))
    return '<bounds minlon="{:.6f}" minlat="{:.6f}" maxlon="{:.6f}" maxlat="{:.6f}"/>'.format(
        *corners.ravel()
    )


@pytest.mark.parametrize("boxes", [[(-1, 4), (4, 9)], [(4, 9), (-1, 4)], [(-1, 3)]])
def test_the_streets_show_what_is_covered_whatever_the_header(whole, here, boxes):
    """Tiles are moved off the streets, where a header would otherwise decide."""
    shifted = Map(CRS, ORIGIN).grid(np.arange(0.2, 11), np.arange(0.2, 9))
    text = shifted.write(here / "plain.osm").read_text()
    head = '<osm version="0.6">'
    stated = text.replace(head, head + "".join(bounds(*box) for box in boxes))
    (here / "stated.osm.gz").write_bytes(gzip.compress(stated.encode()))
    covering = text.replace(head, head + bounds(-1, 9))
    (here / "right.osm").write_text(covering)
    np.testing.assert_array_equal(minutes(here / "stated.osm.gz"), minutes(here / "right.osm"))


@pytest.mark.parametrize("form", ["with ids", "without ids", "pbf"])
def test_ways_that_carry_their_positions_are_read(whole, here, form):
    text, wanted = whole
    places = dict(re.findall(r'<node id="(\d+)" ([^/]*)/>', text))
    own = 'ref="{}" ' * (form != "without ids")
    text = re.sub(r'<nd ref="(\d+)"/>', lambda m: f"<nd {own.format(m[1])}{places[m[1]]}/>", text)
    path = here / "inline.osm"
    path.write_text(re.sub(r"<node .*\n", "", text))
    if form == "pbf":
        target = osmium.io.File(str(here / "inline.pbf"), "pbf,locations_on_ways=true")
        with osmium.SimpleWriter(target) as writer:
            osmium.apply(osmium.io.Reader(str(path)), writer)
        path = here / "inline.pbf"
    np.testing.assert_allclose(minutes(path), wanted, rtol=1e-5)


def test_ways_without_nodes_and_a_query_that_broke_off_are_refused(whole, here):
    (here / "bare.osm").write_text(re.sub(r"<node .*\n", "", whole[0]))
    with pytest.raises(InputError, match="neither their nodes nor their positions"):
        minutes(here / "bare.osm")
    remark = "<remark> runtime error: Query run out of memory using 2048 MB. </remark></osm>"
    (here / "cut.osm").write_text(whole[0].replace("</osm>", remark))
    with pytest.raises(InputError, match=r"incomplete.*out of memory"):
        minutes(here / "cut.osm")


def test_files_that_number_their_nodes_alike_stay_apart(whole, here):
    south = Map(CRS, ORIGIN).grid(XS, SOUTH)
    north = Map(CRS, ORIGIN).grid(XS, NORTH)
    north.way([(8, 3.5), (8, 4), (8, 4.2)], highway="residential")
    paths = south.write(here / "south.osm"), north.write(here / "north.osm")
    np.testing.assert_allclose(minutes(*paths), whole[1], rtol=1e-5)
    (here / "both.osm").write_text(
        paths[0].read_text().replace("</osm>", "\n".join(north.elements()) + "</osm>")
    )
    with pytest.raises(InputError, match="gives the same id"):
        minutes(here / "both.osm")


@pytest.mark.parametrize(("kind", "cut_off"), [("footway", True), ("residential", False)])
def test_residents_whom_no_bus_can_reach_are_counted(here, kind, cut_off):
    notes, tiles = [], valley().tiles
    minutes(banks((8, {"highway": kind})).write(here / "a.osm"), notes=notes)
    north = tiles["population"][tiles["y_km"] > ORIGIN[1] + 4].sum()
    assert any(f"No road joins {north:,.0f} of" in note for note in notes) == cut_off


def test_a_stop_off_the_streets_is_not_said_to_be_no_residents(here):
    notes = []
    with_streets(valley(((1, 3), (5, 3), (19, 3))), [banks(BRIDGE).write(here / "a.osm")], notes)
    assert "do not cover 1 stops," in notes[0] and "residents" not in notes[0]


@pytest.mark.parametrize(
    ("tags", "use"),
    [
        ({"highway": "service", "service": "emergency_access"}, Use.FOOT),
        ({"highway": "residential", "maxheight": "2,2 m"}, Use.FOOT),
        ({"highway": "residential", "maxwidth": "6'6\""}, Use.FOOT),
        ({"highway": "residential", "maxheight": "12 ft", "width": "5"}, Use.FOOT | BOTH),
        ({"highway": "residential", "maxheight": "default"}, Use.FOOT | BOTH),
        ({"railway": "platform"}, Use.FOOT),
        ({"public_transport": "platform", "area": "yes"}, Use.FOOT),
        ({"railway": "rail"}, Use(0)),
    ],
)
def test_what_a_way_allows(tags, use):
    assert way_use(tags) == use


@pytest.mark.parametrize(
    ("tags", "stopped"),
    [
        ({"barrier": "wall"}, Use.FOOT | BOTH),
        ({"barrier": "fence", "foot": "yes"}, BOTH),
        ({"barrier": "chain"}, BOTH),
        ({"barrier": "height_restrictor", "maxheight": "2"}, BOTH),
        ({"barrier": "chain", "access": "yes"}, Use(0)),
        ({"barrier": "fence", "access": "yes", "bus": "no"}, BOTH),
        ({"barrier": "bollard", "bollard": "rising"}, Use(0)),
        ({"barrier": "gate", "access": "restricted"}, Use.FOOT | BOTH),
        ({"barrier": "bus_trap"}, Use(0)),
        ({"barrier": "lift_gate"}, Use(0)),
    ],
)
def test_what_a_barrier_stops(tags, stopped):
    assert barred(tags) == stopped


def test_walkers_cross_by_a_platform(here):
    walked = banks((8, {"highway": "footway"})).write(here / "a.osm")
    (here / "b.osm").write_text(
        walked.read_text().replace('k="highway" v="footway"', 'k="railway" v="platform"')
    )
    np.testing.assert_array_equal(minutes(here / "b.osm"), minutes(walked))
