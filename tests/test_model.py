"""The core against the plain networkx model, and the properties that define it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import accesseq
from accesseq import Areas, City, SettingError, Settings
from accesseq.model.areas import window_zones
from accesseq.model.feeder import service
from accesseq.model.problem import prepare
from accesseq.model.travel import shortest_minutes
from accesseq.model.trips import decay, trips_from
from accesseq.model.zones import Zones
from accesseq.planning.packing.duals import first_fit
from accesseq.support import memory
from tests.cities import as_allocation, random_allocation, random_city, random_settings
from tests.reference import Reference

seeds = st.integers(0, 10**6)


def evaluated(seed):
    city, rules = random_city(seed), random_settings(seed)
    return accesseq.evaluate(city, random_allocation(seed, city, rules), settings=rules)


@settings(max_examples=30)
@given(seeds)
def test_travel_times_agree_with_networkx(seed):
    city = random_city(seed)
    places_km = np.vstack([city.tile_xy_km, city.stop_xy_km])
    expected = Reference(city, Settings()).shortest
    np.testing.assert_allclose(shortest_minutes(city, places_km, 4.5), expected, rtol=1e-6)


def test_pruned_walks_lose_nothing_among_many_stops():
    city = random_city(1, columns=14, rows=14, stops=520, lines=70)
    expected = Reference(city, Settings()).shortest[: len(city.tiles), : len(city.tiles)]
    np.testing.assert_allclose(shortest_minutes(city, city.tile_xy_km, 4.5), expected, rtol=1e-6)


@settings(max_examples=80)
@given(seeds)
def test_networkx_confirms_the_equilibrium(seed):
    result = evaluated(seed)
    Reference(result.city, result.settings).confirm(result)


def test_areas_that_keep_unseating_one_another_settle(count_calls):
    city, rules, rng = random_city(14, 12, 9), random_settings(14), np.random.default_rng(14)
    areas = window_zones(city, rules)
    packed = first_fit(Zones(areas).cells, rng.permutation(len(areas)))
    buses = rng.choice([1, 2, 3, 5, 10, 30, 100], len(areas))
    allocation = as_allocation(areas, np.flatnonzero(packed), buses[packed])
    late_sweeps = count_calls(service, "late_sweep")
    Reference(city, rules).confirm(accesseq.evaluate(city, allocation, settings=rules))
    assert late_sweeps


@settings(max_examples=12)
@given(seeds)
def test_an_idle_area_has_no_fixed_point(seed):
    """At no load of a wide range would as many people choose to ride."""
    result = evaluated(seed)
    model = Reference(result.city, result.settings)
    service = model.service(result)
    for area in list(result.areas.query("drt_trips_per_h == 0").itertuples())[:2]:
        _, distance_km, tiles = model.route(area.x_km, area.y_km, area.orientation, area.cells)
        drive = 60 * distance_km / result.settings.drt.speed_kmh
        for stops in (0.01, 0.3, 2):
            cycle = model.cycle_minutes(distance_km, stops)
            total, later = 60 * stops * area.buses / cycle, 0.0
            for tile in (tile for tile in reversed(tiles) if tile is not None):
                base = cycle / area.buses / 2 + later / total * (cycle - 2 * drive) + drive
                slope = (cycle - 2 * drive) / (2 * total)

                def excess(x, tile=tile, base=base, slope=slope):
                    return model.riders(tile, base + slope * x + 0.1, *service) - x

                later += brentq(excess, 0, 1e6, xtol=total * 1e-3)
            assert later < 1.02 * total


@settings(max_examples=25)
@given(seeds)
def test_drt_never_lengthens_a_trip_and_trips_are_conserved(seed):
    result = evaluated(seed)
    problem = prepare(result.city, result.settings)
    buses = np.zeros(len(problem.candidates), np.int64)
    buses[result.areas["area"]] = result.areas["buses"]
    equilibrium, model = problem.settle(buses), Reference(result.city, result.settings)
    expected = model.trips(model.trip_minutes(*model.service(result))[0])
    for tile in range(len(result.tiles)):
        minutes, trips_per_h = trips_from(problem.arrays, equilibrium, tile)
        assert (minutes <= trips_from(problem.arrays, problem.no_drt, tile)[0]).all()
        assert trips_per_h.sum() == pytest.approx(problem.arrays.trips_per_h[tile], rel=1e-4)
        np.testing.assert_allclose(trips_per_h, expected[tile], rtol=1e-4, atol=1e-9)
    assert (result.tiles["accessibility_after"] >= result.tiles["accessibility_before"]).all()


@settings(max_examples=15)
@given(seeds)
def test_the_outcome_does_not_depend_on_the_order_of_allocation(seed):
    city, rules = random_city(seed), random_settings(seed)
    planned = accesseq.plan(city, fleet=40, scorer="random", settings=rules, seed=seed)
    shuffled = planned.areas.sample(frac=1, random_state=seed)
    pd.testing.assert_frame_equal(
        accesseq.evaluate(city, shuffled, settings=rules).tiles, planned.tiles
    )


def test_decay_is_the_exponential():
    exponents = np.linspace(0, 50, 200)
    np.testing.assert_allclose([decay(x) for x in exponents], np.exp(-exponents), rtol=1e-6)


def block(columns, rows, hub_at):
    tiles = pd.DataFrame(
        [(x, y, 100 + x) for x in range(columns) for y in range(rows)],
        columns=["x_km", "y_km", "population"],
    )
    stops = pd.DataFrame({"stop_id": ["a", "b"], "x_km": [hub_at[0], 50], "y_km": [hub_at[1], 50]})
    lines = pd.DataFrame(
        {
            "line": "l",
            "stop_id": ["a", "b"],
            "arrival_min": [0, 9],
            "departure_min": [0, 9],
            "headway_min": 5,
        }
    )
    return City(tiles, stops, lines)


@pytest.mark.parametrize(
    ("shape", "hub_at", "visits"),
    [
        ((3, 2), (-2.5, 0.5), [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1)]),
        ((3, 2), (4.5, 0.5), [(2, 1), (1, 1), (0, 1), (0, 0), (1, 0), (2, 0)]),
        ((2, 3), (0.5, -2.5), [(1, 0), (1, 1), (1, 2), (0, 2), (0, 1), (0, 0)]),
        ((2, 3), (0.5, 4.5), [(0, 2), (0, 1), (0, 0), (1, 0), (1, 1), (1, 2)]),
    ],
)
def test_the_bus_enters_on_the_hubs_side_and_goes_counter_clockwise(shape, hub_at, visits):
    city = block(*shape, hub_at)
    areas = window_zones(city, Settings(areas=Areas(min_tiles=6)))
    assert [tuple(xy) for xy in city.tile_xy_km[areas.tiles[0]]] == visits
    assert areas.access_km.tolist() == [2.0]


def test_windows_are_ordered_by_x_then_y_then_orientation():
    areas = window_zones(block(5, 5, (0, 0)), Settings(areas=Areas()))
    keys = np.column_stack([areas.corner_km, areas.windows.orientation]).tolist()
    assert keys == sorted(keys) and keys[0] == [-1, 0, 0]


def test_the_partition_is_the_disjoint_tiling_that_covers_most_residents():
    city = block(7, 2, (0, 0))  # two windows fit, and the east is more populous
    areas = window_zones(city, Settings(areas=Areas(layout="partition", min_tiles=6)))
    assert areas.corner_km.tolist() == [[1, 0], [4, 0]]


def test_a_city_with_no_candidate_area_says_what_to_change():
    with pytest.raises(SettingError, match=r"no candidate area.*areas\.min_tiles"):
        accesseq.plan(block(2, 1, (0, 0)))


def test_a_city_too_large_for_memory_is_refused_with_an_estimate(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2e9)
    with pytest.raises(SettingError, match=r"40,000 tiles need about 19\.4 GB.*city\.tile_km"):
        accesseq.plan(block(200, 200, (0, 0)))


def test_one_destination_is_warned_about():
    city = block(4, 4, (0, 0))
    city = replace(city, tiles=city.tiles.assign(opportunities=[1] + [0] * 15))
    with pytest.warns(accesseq.AccesseqWarning) as said:
        assert np.isnan(accesseq.plan(city, fleet=3).before["atkinson"])
    assert any("one tile" in str(warning.message) for warning in said)
