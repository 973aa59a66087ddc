"""Residents and opportunities reach the right tiles, with none made or lost."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyogrio import raw
from pyproj import Geod, Transformer

import accesseq
from accesseq import Counts, Files, InputError
from tests import feeds
from tests.feeds import LAT, LON

PEOPLE = feeds.people()
TOTAL = PEOPLE["population"].sum()
UTM = "EPSG:32632"


@pytest.fixture
def build(here):
    feeds.write_zip(feeds.metro(), "feed.zip")

    def built(path, opportunities=None, **options):
        return accesseq.load_city(
            Files(gtfs="feed.zip", population=Counts(path, **options), opportunities=opportunities)
        )

    return built


@pytest.fixture
def clean(build):
    PEOPLE.to_csv("clean.csv", index=False)
    return build("clean.csv").tiles


def notes(city):
    return " ".join(city.info["notes"])


def projected(crs, lon=PEOPLE["lon"], lat=PEOPLE["lat"]):
    return Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(lon, lat)


def write_shapes(path, shapes, crs="EPSG:4326", layer=None, **columns):
    fields = [np.asarray(values, float) for values in columns.values()]
    raw.write(
        path,
        shapely.to_wkb(shapes),
        fields,
        list(columns),
        geometry_type=shapes[0].geom_type,
        crs=crs,
        layer=layer,
    )
    return path


def write_raster(path, values, crs, west, north, size, nodata=None):
    transform = rasterio.Affine(size, 0, west, 0, -size, north)
    with rasterio.open(
        path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, "float32", nodata
    ) as raster:
        raster.write(values.astype("float32"), 1)
    return path


def test_points_fall_in_their_tiles(clean):
    x, y = projected(UTM)
    expected = PEOPLE.groupby([x // 1000 + 0.5, y // 1000 + 0.5])["population"].sum()
    assert clean.set_index(["x_km", "y_km"])["population"].to_dict() == expected.to_dict()


def test_tables_and_gis_files_of_points_agree(build, clean):
    x, y = projected("EPSG:3035")
    metres = pd.DataFrame({"Northing": y, "Easting": x, "TOT_P": PEOPLE["population"]})
    metres.to_parquet("a.parquet")
    metres.to_excel("a.xlsx", index=False, startrow=2)
    PEOPLE[:100].to_csv("first.csv")
    PEOPLE[100:].set_axis(["Longitude", "Latitude", "Residents"], axis=1).to_csv(
        "rest.csv", index=False
    )
    points = shapely.points(x, y)
    cities = [build(name, crs="EPSG:3035") for name in ("a.parquet", "a.xlsx")] + [
        build(["first.csv", "rest.csv"])
    ]
    cities += [
        build(write_shapes(f"a.{kind}", points, "EPSG:3035", pop=PEOPLE["population"]))
        for kind in ("gpkg", "shp", "geojson")
    ]
    with zipfile.ZipFile("shape.zip", "w") as archive:
        for kind in ("shp", "shx", "dbf", "prj"):
            archive.write(f"a.{kind}")
    for city in [*cities, build("shape.zip")]:
        pd.testing.assert_frame_equal(city.tiles, clean)


@pytest.mark.parametrize("cell_m", [1000, None])
def test_grid_cells_are_spread_evenly(build, cell_m):
    x0, y0 = projected("EPSG:3857", LON, LAT)  # a Mercator metre is two thirds of a true one here
    grid = pd.DataFrame(
        [(x0 + 1000 * i, y0 + 1000 * j, 100) for i in range(-4, 5) for j in range(-4, 5)],
        columns=["x", "y", "pop"],
    )
    grid.to_csv("grid.csv", index=False)
    city = build("grid.csv", crs=3857, cell_m=cell_m)
    assert city.residents == pytest.approx(8100)
    assert city.tiles["population"].max() == pytest.approx(
        100 / np.cos(np.radians(LAT)) ** 2, rel=0.01
    )


def test_inspire_grid_ids(build):
    x, y = (int(v // 1000 * 1000) for v in projected("EPSG:3035", LON, LAT))
    ids = [f"CRS3035RES1000mN{y + j}E{x + i}" for i in (0, 1000) for j in (0, 1000)]
    pd.DataFrame({"GRD_ID": ids, "T": 50}).to_csv("grid.csv", index=False)
    city = build("grid.csv")
    centre_km = np.average(city.tile_xy_km, axis=0, weights=city.tiles["population"])
    expected = Transformer.from_crs(3035, UTM, always_xy=True).transform(x + 1000, y + 1000)
    assert city.residents == pytest.approx(200) and centre_km * 1000 == pytest.approx(
        expected, abs=30
    )


def test_polygons_are_split_by_area_and_repaired(build):
    x, y = (v // 1000 * 1000 for v in projected(UTM, LON, LAT))
    bow_tie = shapely.Polygon(
        [(x, y + 2000), (x + 2000, y + 3000), (x + 2000, y + 2000), (x, y + 3000)]
    )
    city = build(
        write_shapes(
            "zones.gpkg",
            [shapely.box(x + 500, y, x + 2000, y + 1000), bow_tie],
            UTM,
            population=[300, 80],
        )
    )
    assert city.tiles["population"].tolist() == pytest.approx([100, 40, 200, 40])
    assert "repaired 1" in notes(city)


@pytest.mark.parametrize("pixels", [8, 300])
def test_a_raster_of_counts_keeps_its_total(build, pixels):
    values = np.random.default_rng(0).uniform(0, 50, (pixels, pixels))
    values[0, :2] = -99999, np.nan
    city = build(
        write_raster(
            "a.tif", values, "EPSG:4326", LON - 0.03, LAT + 0.03, 0.06 / pixels, nodata=-99999
        )
    )
    assert (
        city.residents
        == pytest.approx(values[values > 0].sum())
        == city.info["read"]["population_in_files"]
    )


@pytest.mark.parametrize("pixels", [8, 301])
def test_a_raster_of_densities_uses_true_areas(build, pixels):
    path = write_raster(
        "a.tif", np.full((pixels, pixels), 1000), "EPSG:4326", LON - 0.03, LAT + 0.03, 0.06 / pixels
    )
    area_m2 = Geod(ellps="WGS84").geometry_area_perimeter(
        shapely.box(LON - 0.03, LAT - 0.03, LON + 0.03, LAT + 0.03)
    )[0]
    assert build(path, density=True).residents == pytest.approx(area_m2 / 1000, rel=0.002)


def test_undeclared_nodata_is_refused_until_it_is_named(build):
    path = write_raster("a.tif", np.array([[5, -32768], [5, 5]]), "EPSG:4326", LON, LAT, 0.01)
    with pytest.raises(InputError, match=r"negative value -32768.*nodata"):
        build(path)
    assert build(path, nodata=-32768).residents == pytest.approx(15)


def test_census_codes_for_unknown_are_counted(build):
    PEOPLE.assign(population=[-666666666, -1, None, *PEOPLE["population"][3:]]).to_csv(
        "a.csv", index=False
    )
    city = build("a.csv")
    assert city.residents == PEOPLE["population"][3:].sum() and "in 3 of 300 rows" in notes(city)


def test_places_without_a_count_are_one_each(build, clean):
    PEOPLE[["lon", "lat"]][:40].assign(osm_id=range(40), name="shop").to_csv(
        "shops.csv", index=False
    )
    city = build("clean.csv", opportunities="shops.csv")
    assert (city.tiles["opportunities"].sum(), city.residents) == (40, TOTAL)


def test_a_coarse_source_is_warned_about(build):
    with pytest.warns(accesseq.AccesseqWarning, match="much coarser"):
        build(
            write_shapes(
                "a.gpkg", [shapely.box(LON - 0.04, LAT - 0.03, LON + 0.04, LAT + 0.03)], pop=[9000]
            )
        )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.assign(lon=t["lon"] * 1e5), r"name their CRS.*city\.population\.crs"),
        (lambda t: t.rename(columns={"lon": "lat", "lat": "lon"}), "do not overlap.*swapped"),
        (lambda t: t.rename(columns={"lon": "a", "lat": "b"}), r"city\.population\.x"),
        (lambda t: t.rename(columns={"population": "men"}).assign(women=1), "men, women.*column"),
        (lambda t: t.rename(columns={"population": "pop96"}).assign(pop21=1), "pop96, pop21"),
        (lambda t: t.assign(population=-t["population"]), "cannot be negative"),
        (lambda t: t.assign(population="many"), "line 2: population is 'many'"),
        (lambda t: t[:0], "no rows"),
    ],
)
def test_a_bad_table_names_its_cause(build, change, words):
    change(PEOPLE).to_csv("a.csv", index=False)
    with pytest.raises(InputError, match=words):
        build("a.csv")


def test_geojson_in_metres_needs_a_crs(build, here):
    feature = {
        "type": "Feature",
        "properties": {"pop": 5},
        "geometry": {"type": "Point", "coordinates": projected(UTM, LON, LAT)},
    }
    (here / "a.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    with pytest.raises(InputError, match="not a longitude and latitude"):
        build("a.geojson")


def test_layers_and_repeated_files_are_not_guessed_at(build, clean):
    for layer in ("old", "new"):
        write_shapes(
            "a.gpkg", shapely.points(PEOPLE[["lon", "lat"]]), layer=layer, pop=PEOPLE["population"]
        )
    with pytest.raises(InputError, match=r"layers \(old, new\)"):
        build("a.gpkg")
    assert build("a.gpkg", layer="new").residents == TOTAL
    with pytest.raises(InputError, match="the same population file"):
        build(["clean.csv", "clean.csv"])


def test_the_cache_follows_content(build, clean, monkeypatch):
    PEOPLE.assign(population=2 * PEOPLE["population"]).to_csv("clean.csv", index=False)
    built = build("clean.csv")
    monkeypatch.setattr("accesseq.inputs.build._build", None)
    cached = build("clean.csv")
    assert built.residents == 2 * TOTAL and cached.info == built.info
    for table in ("tiles", "stops", "lines"):
        pd.testing.assert_frame_equal(
            getattr(cached, table), getattr(built, table), check_exact=True
        )
