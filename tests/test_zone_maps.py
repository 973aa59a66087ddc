"""Maps of zones and of forbidden land, as people's programs save them."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely

import accesseq
from accesseq import AccesseqWarning, InputError
from accesseq.inputs.plane import Plane
from accesseq.inputs.polygons import forbidden_cells
from tests.feeds import metro
from tests.test_takeaway import errors
from tests.test_zones import CITY, ELL, SHIFT_KM, WEST, in_degrees, saved

OUTLINE = " ".join(f"{x},{y},0" for x, y in in_degrees(ELL).exterior.coords)
POLYGON = (
    f"<Polygon><outerBoundaryIs><LinearRing><coordinates>{OUTLINE}</coordinates></LinearRing>"
    "</outerBoundaryIs></Polygon>"
)
BUSES = '<ExtendedData><Data name="buses"><value>3</value></Data></ExtendedData>'
TABLE = "<table><tr><td>FID</td><td>0</td></tr><tr><th>Buses</th><td><b>3</b></td></tr></table>"
PIN = f"<Placemark><Point><coordinates>{OUTLINE.split()[0]}</coordinates></Point></Placemark>"


def kml(*marks, attributes=""):
    document = f"<Document {attributes}>{''.join(marks)}</Document>"
    return f'<kml xmlns="http://www.opengis.net/kml/2.2">{document}</kml>'


def mark(*parts):
    return f"<Placemark>{''.join(parts)}</Placemark>"


FORMS = {
    "description.kml": kml(mark(f"<description><![CDATA[{TABLE}]]></description>", POLYGON)),
    "prefix.kml": kml(mark(BUSES, "<gx:x/>", POLYGON), attributes='xsi:schemaLocation="a b"'),
    "pins.kml": kml(PIN, mark(BUSES, POLYGON)),
    "path.kml": kml(mark(BUSES, f"<LineString><coordinates>{OUTLINE}</coordinates></LineString>")),
    "shapes.csv": f'WKT,buses\n"{in_degrees(ELL).wkt}",3\n"POINT (9 48)",\n',
}


@pytest.mark.parametrize("name", FORMS)
def test_a_zone_in_any_form_is_the_same_zone(tmp_path, name):
    (tmp_path / name).write_text(FORMS[name])
    plain = accesseq.evaluate(CITY, saved(tmp_path / "a.geojson", (ELL, {"buses": 3})))
    assert accesseq.evaluate(CITY, tmp_path / name).after == plain.after


def test_a_row_without_a_polygon_in_a_table_of_zones_is_named(tmp_path):
    (tmp_path / "a.csv").write_text(
        f'WKT,name,buses\n"{in_degrees(ELL).wkt}",East,3\nlost,West,2\n'
    )
    with pytest.raises(InputError, match=r"West.* has no polygon"):
        accesseq.evaluate(CITY, tmp_path / "a.csv")


def closed(path, *shapes):
    cells = forbidden_cells(saved(path, *((shape, {}) for shape in shapes)), CITY, CITY.tile_cells)
    return set(map(tuple, cells.tolist()))


def test_each_forbidden_feature_closes_its_tiles_whatever_else_the_map_has(tmp_path):
    path, centre = tmp_path / "a.geojson", shapely.Point(CITY.tile_xy_km[-1] - SHIFT_KM)
    west, own = closed(path, WEST), {tuple(CITY.tile_cells[-1].tolist())}
    assert not own & west and closed(path, WEST, centre.buffer(0.015)) == west | own
    with pytest.warns(AccesseqWarning, match="closes just the tiles that it touches"):
        assert closed(path, WEST, centre) == west | own
    with pytest.warns(AccesseqWarning, match="closed line"):
        assert closed(path, WEST, shapely.LineString(ELL.exterior)) == closed(path, WEST, ELL)


def test_a_forbidden_feature_without_a_shape_is_named(tmp_path):
    with pytest.warns(AccesseqWarning, match=r"without a shape closes nothing \(feature 2\)"):
        closed(tmp_path / "a.geojson", WEST, shapely.Polygon())


def flex(folder, zones, stop_id, stop_km):
    features = [
        {"type": "Feature", "id": name, "properties": {"buses": "3"}}
        | {"geometry": shapely.geometry.mapping(in_degrees(shape))}
        for name, shape in zones.items()
    ]
    lon, lat = Plane(CITY.crs).to_crs(np.array([stop_km]))[0]
    files = {
        "locations.geojson": json.dumps({"type": "FeatureCollection", "features": features}),
        "stops.txt": f"stop_id,stop_lon,stop_lat\n{stop_id},{lon},{lat}\n",
        "stop_times.txt": "trip_id,stop_id,location_id\n"
        + "".join(f"{zone},,{zone}\n{zone},{stop_id},\n" for zone in zones),
    }
    for name, content in files.items():
        (folder / name).write_text(content)
    return folder


def test_a_flex_feeds_hub_is_found_by_its_place_and_not_by_its_id(tmp_path):
    ids, first, last = CITY.stops["stop_id"], *CITY.stop_xy_km[[0, -1]]
    result = accesseq.evaluate(CITY, flex(tmp_path, {"z": ELL}, ids.iloc[0], last + 0.02))
    assert result.areas[["name", "stop_id"]].to_numpy().tolist() == [["z", ids.iloc[-1]]]
    with pytest.warns(AccesseqWarning, match=r"no hub where the feed's stops.txt puts"):
        accesseq.evaluate(CITY, flex(tmp_path, {"z": ELL}, ids.iloc[0], first + 30))


def test_a_zone_without_a_name_is_called_by_its_id(tmp_path):
    zones = {"area_7": ELL, "area_9": ELL.buffer(1)}
    with pytest.raises(InputError, match=r"area_7.* and .*area_9.* overlap"):
        accesseq.evaluate(CITY, flex(tmp_path, zones, "s", CITY.stop_xy_km[0]))


@pytest.mark.parametrize("service", ["feeder", "door"])
def test_a_zone_in_two_parts_is_exported_as_r5_needs_and_reads_back(tmp_path, service):
    zone = (shapely.MultiPolygon([ELL, WEST]), {"buses": 9, "service": service})
    result = accesseq.evaluate(CITY, saved(tmp_path / "a.geojson", zone))
    accesseq.write_run(result, tmp_path / "run", figures=False)
    with zipfile.ZipFile(path := tmp_path / "run/gtfs-flex.zip") as feed:
        features = json.loads(feed.read("locations.geojson"))["features"]
        called = set(pd.read_csv(feed.open("stop_times.txt"))["location_id"].dropna())
    assert [feature["geometry"]["type"] for feature in features] == ["Polygon"] * 2
    assert all(isinstance(value, str) for f in features for value in f["properties"].values())
    assert called == {feature["id"] for feature in features}
    assert not errors(path)
    assert accesseq.evaluate(CITY, path).after == pytest.approx(result.after)


def test_a_zone_keeps_its_number_when_it_is_edited(build, tmp_path):
    city = build(metro())
    plan = accesseq.plan(city, fleet=12, scorer="packed")
    edited = plan.areas.assign(buses=plan.areas["zone"] + 1).query("zone != 2")
    result = accesseq.evaluate(city, edited)
    assert result.areas["zone"].tolist() == edited["zone"].tolist() and len(edited) > 2
    accesseq.write_run(result, tmp_path / "run", figures=False)
    for file in ("areas.csv", "plan.geojson", "gtfs-flex.zip"):
        again = accesseq.evaluate(city, tmp_path / "run" / file)
        assert again.areas["zone"].tolist() == edited["zone"].tolist()
    # A copy of a zone, or one without a number, gets the lowest that is free.
    numbers = [1, 1, "new", *edited["zone"][3:] + 10]
    assert set(accesseq.evaluate(city, edited.assign(zone=numbers)).areas["zone"][:3]) == {1, 2, 3}
