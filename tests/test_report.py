"""The report in headless Chromium, and the files beside it."""

import csv
import json
import os
import re
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from axe_playwright_python.sync_playwright import Axe
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright
from pyogrio import raw

import accesseq
from accesseq import Demand, Drt, Settings
from accesseq.output import findings
from accesseq.output.terminal import run_account
from accesseq.streets.distances import Places, Streets
from benchmarks.towns import TOWN
from tests import feeds
from tests.reference import Reference
from tests.test_doors import CITY, zones

HOSTILE = '=HYPERLINK("x") </script><img src=x onerror="window.ran=1"> $\\frac{$'


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    feed = feeds.metro()
    feed["stops"]["stop_name"] = HOSTILE
    feeds.people().to_csv(folder / "people.csv", index=False)
    files = accesseq.Files(
        gtfs=feeds.write_zip(feed, folder / "f.zip"),
        population=folder / "people.csv",
        name=HOSTILE,
        credits=[HOSTILE],
    )
    city = accesseq.load_city(files, groups={HOSTILE: accesseq.Group(column="population")})
    base = {"places": [{"name": HOSTILE, "rank": 0, "at": city.tile_xy_km[9].tolist()}]}
    nowhere = Places(np.empty((0, 2)), *np.empty((2, 0), np.int64), *np.empty((2, 0)))
    city = replace(city, streets=Streets(nowhere, nowhere, nowhere, base))
    result = accesseq.plan(city, fleet=30, scorer="lookahead", focus=HOSTILE)
    accesseq.write_run(result, folder / "run", name=HOSTILE)
    return result, folder / "run"


@pytest.fixture(scope="module")
def town_run(tmp_path_factory):
    rules = replace(TOWN, drt=replace(TOWN.drt, cost_per_bus_h=60, hours="Mo-Su 08:00-18:00"))
    how = {"settings": rules, "objective": "poverty", "routes": {"drop": 3}}
    result = accesseq.evaluate(CITY, zones((-9, -9, 9, 9), buses=6), **how)
    accesseq.write_run(result, folder := tmp_path_factory.mktemp("town") / "run", figures=False)
    return result, folder


@pytest.fixture(scope="module")
def browser():
    chromium = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not chromium and not os.environ.get("CI"):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser, run):
    page, trouble = browser.new_context(offline=True).new_page(), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on(
        "request",
        lambda request: request.url.endswith("report.html") or trouble.append(request.url),
    )
    page.goto((run[1] / "report.html").as_uri())
    yield page
    page.close()
    assert trouble == []


def test_the_page_opens_with_the_gist_and_names_stay_text(page, run):
    text = page.inner_text("main")
    first_screen, gist = text.partition("Where the buses go")[0], findings.gist(run[0])
    assert f"{findings.rounded(gist.in_zones.after)} people" in first_screen and HOSTILE in text
    assert f"{gist.wait_min:.0f} min" in first_screen
    assert not any(
        word in text.partition("For analysts")[0] for word in ("Atkinson", "drt.", "city.")
    )
    assert page.inner_text("#zones").count(". ") >= len(
        run[0].areas
    ) and "\n1. " in page.inner_text("#zones")
    assert page.evaluate("window.ran") is None and page.locator("img").count() == 0
    assert (
        page.locator("#areas .area").count()
        == page.locator("#map .area").count()
        == len(run[0].areas)
    )
    assert "km" in page.locator("#map").text_content() and page.locator("figure > svg").count() == 3


@pytest.mark.parametrize("size", [(1100, 800), (360, 1600)])
def test_a_towns_first_screen_has_the_range_in_a_planners_words(browser, town_run, size):
    result, folder = town_run
    page = browser.new_page(viewport={"width": size[0], "height": size[1]})
    page.goto((folder / "report.html").as_uri())
    table, zone = page.locator("#range").bounding_box(), result.areas.iloc[0]
    assert table["y"] + table["height"] < size[1] and page.locator("#range tr").count() == 5
    assert page.evaluate("document.documentElement.scrollWidth") <= size[0]
    rides = 3650 * zone["drt_trips_per_h"]
    assert f"{findings.rounded(rides)} a year" in page.inner_text("#rides")
    assert f"about {rides / zone['residents']:.1f} times a year" in page.inner_text("#meaning")
    assert f"{zone['driven_wait_min']:.0f} min" in page.inner_text("#wait")
    assert f"at most {np.ceil(zone['driven_wait_90_min']):.0f}" in page.inner_text("#wait")
    assert "Not known" in page.inner_text("#who")
    for said in (page.inner_text("main").partition("For analysts")[0], run_account(result)):
        assert not re.search(r"\+[\d,]{3,}\.\d%|Atkinson|Theil|Gini|Palma|Pietra", said)
    # Without a street map, stops name the places.
    assert len(set(page.locator("#map text").all_text_contents()) & {*result.city.stop_names}) > 2
    page.close()


def test_a_groups_name_stays_text(page, run):
    assert HOSTILE in page.inner_text("#groups") and HOSTILE[:20] in page.text_content("#map")
    assert accesseq.load_city(run[1] / "city").groups == [HOSTILE]


@pytest.mark.parametrize("width", [360, 1100])
@pytest.mark.long
def test_a_free_plans_report_is_accessible_and_goes_by_station(browser, tmp_path, width):
    rules = Settings(areas=accesseq.Areas(tiles=[2, 4], hubs=3), drt=Drt(cost_per_bus_h=50))
    result = accesseq.plan("demo", scorer="estimated", settings=rules)
    accesseq.write_run(result, tmp_path / "run", figures=False)
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.goto((tmp_path / "run/report.html").as_uri())
    assert page.locator("#areas .station").count() == result.areas["station"].nunique()
    assert page.locator("#areas .area:visible").count() == 0
    page.locator("#areas button").first.click()
    link = page.locator("#areas .area:visible a").first
    number = int(link.inner_text().split()[-1])
    link.click()
    station = result.areas.set_index("zone")["station"][number]
    lit = page.locator("#map .area:not(.dim)").evaluate_all("all => all.map(a => +a.dataset.area)")
    assert sorted(lit) == sorted(result.areas["zone"][result.areas["station"] == station])
    assert str(number) in page.locator("#map .number").all_text_contents()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert [found["id"] for found in Axe().run(page).response["violations"]] == []
    page.evaluate("document.querySelector('[data-zoom]').outerHTML = '<button></button>'")
    assert Axe().run(page).violations_count
    page.close()


def test_the_learned_score_is_set_beside_the_papers_and_no_labels_overlap(browser, tmp_path):
    city = accesseq.load_city("demo")
    city = replace(city, stops=city.stops.assign(name="WWW MMM " + city.stops["name"]))
    result = accesseq.plan(city, scorer="learned")
    accesseq.write_run(result, tmp_path / "run", name="learned", figures=False)
    page = browser.new_page(viewport={"width": 700, "height": 800})
    page.goto((tmp_path / "run/report.html").as_uri())
    for layer, title, scorer in (("score", "learned", "learned"), ("paper", "paper's", "paper")):
        page.click(f"[data-layer={layer}]")
        assert f"The {title} score" in page.inner_text("#legend")
        shown = page.evaluate(f"data.layers.{layer}.values")
        np.testing.assert_allclose(shown, accesseq.tile_scores(city, scorer), rtol=1e-5)
    corners = "all => all.map(t => t.getBoundingClientRect())"
    corners += ".map(r => [r.left, r.top, r.right, r.bottom])"
    labels = shapely.box(*np.array(page.locator("#map text").evaluate_all(corners)).T)
    assert len(labels) > 10 and shapely.union_all(labels).area > 0.99 * shapely.area(labels).sum()
    page.close()


def test_layers_switch_and_zoom_works(page):
    drawn = set()
    for layer, unit in {
        "gain": "%",
        "before": "per hour",
        "after": "per hour",
        "residents": "per tile",
    }.items():
        page.click(f"[data-layer={layer}]")
        assert unit in page.inner_text("#legend")
        drawn.add(page.inner_html("#map .tiles"))
    whole = page.get_attribute("#map", "viewBox")
    page.click("[aria-label='Zoom in']")
    assert len(drawn) == 4 and page.get_attribute("#map", "viewBox") != whole


def test_pointing_gives_the_figures_of_that_tile_and_area(page, run):
    result = run[0]
    tile = result.tiles.dropna().sort_values("population").index[-1]
    page.locator("#map").scroll_into_view_if_needed()
    point = page.evaluate(
        "i => { const p = new DOMPoint(...data.tiles[i]).matrixTransform(map.getScreenCTM());"
        " return [p.x + 5, p.y + 5] }",
        int(tile),
    )
    page.mouse.move(*point)
    buses = result.areas.set_index("area")["buses"][result.tiles["area"][tile]]
    assert f"{result.tiles['population'][tile]:,.0f} residents" in page.inner_text("#tip")
    assert f"Buses: {buses}," in page.inner_text("#tip")


def test_it_fits_a_phone_and_prints(page):
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.emulate_media(media="print")
    assert page.locator("#map").is_visible() and not page.locator(".bar").is_visible()


def test_no_csv_cell_is_a_formula(run):
    cells = [
        cell
        for file in run[1].rglob("*.csv")
        for row in csv.reader(file.read_text("utf-8").splitlines())
        for cell in row
    ]
    assert "'" + HOSTILE in cells and not any(cell.startswith(("=", "@", "+")) for cell in cells)
    with zipfile.ZipFile(run[1] / "gtfs-flex.zip") as archive:
        assert pd.read_csv(archive.open("stops.txt"))["stop_name"][0] == "'" + HOSTILE


def test_geojson_opens_in_a_gis_in_the_right_place(run):
    result, folder = run
    meta, _, wkb, fields = raw.read(folder / "plan.geojson")
    areas = shapely.from_wkb(wkb)
    assert meta["crs"] == "EPSG:4326" and fields[list(meta["fields"]).index("buses")].sum() == 30
    assert shapely.area(areas) / feeds.LON_PER_KM / feeds.LAT_PER_KM == pytest.approx(6, rel=0.01)
    assert shapely.is_ccw(shapely.get_exterior_ring(areas)).all()
    for feature in json.loads((folder / "tiles.geojson").read_text("utf-8"))["features"]:
        centre = shapely.geometry.shape(feature["geometry"]).centroid
        holders = result.areas["area"][shapely.contains(areas, centre)].tolist()
        own = feature["properties"]
        assert (holders or [None]) == [own["area"]]
        assert own["gain"] == pytest.approx(
            own["accessibility_after"] - own["accessibility_before"], abs=1e-3
        )
        assert centre.distance(shapely.Point(feeds.LON, feeds.LAT)) < 0.08


def test_minutes_saved_agree_with_the_plain_model(run):
    result = run[0]
    model = Reference(result.city, result.settings)
    after, first_mile, _ = model.trip_minutes(*model.service(result))
    saved = np.nan_to_num(model.trip_minutes({}, {}, {}, {})[0], posinf=0) - np.nan_to_num(
        after, posinf=0
    )
    riding = model.trips(after) * first_mile
    for area in result.areas.itertuples():
        own = (result.tiles["area"] == area.area).fillna(False).to_numpy(bool)
        assert area.saved_min == pytest.approx(
            np.average(saved[own], weights=riding[own]), abs=0.01
        )


def test_decile_gains_split_a_tile_at_the_cut(run):
    tiles = (
        run[0]
        .tiles[:2]
        .assign(population=[15, 85], accessibility_before=[1.0, 3], accessibility_after=[2.0, 3])
    )
    result = replace(run[0], tiles=tiles, city=replace(run[0].city, tiles=tiles.iloc[:, :4]))
    assert findings.decile_gains_percent(result) == pytest.approx([100, 25] + [0] * 8)


def test_a_strained_model_is_warned_about(tmp_path):
    rules = Settings(demand=Demand(transit_share=1), drt=Drt(capacity=4))
    result = accesseq.plan("demo", fleet=600, settings=rules)
    result.areas.loc[0, "drt_trips_per_h"] = 0
    accesseq.write_run(result, tmp_path / "run", figures=False)
    text = (tmp_path / "run/report.html").read_text("utf-8")
    assert all(
        words in text
        for words in ("Idle:", "Headways under 3 minutes", "than the 4 that a bus holds")
    )


def test_a_plan_without_buses_has_a_report(run, tmp_path):
    accesseq.write_run(accesseq.plan(run[0].city, fleet=0), tmp_path / "run")
    assert "nothing changes" in (tmp_path / "run/report.html").read_text("utf-8")


def test_a_city_and_a_result_show_a_map():
    city = replace(accesseq.load_city("demo"), name="<b>x")
    result = accesseq.plan(city, fleet=5)
    for shown in (city, result):
        assert "<svg" in shown._repr_html_() and "<b>" not in shown._repr_html_()
        axes = shown.plot(np.arange(len(city.tiles)), Figure().add_subplot())
        assert axes.collections[0].get_array().tolist() == list(range(len(city.tiles)))
    with pytest.raises(accesseq.SettingError, match="no column x;"):
        city.plot("x")
