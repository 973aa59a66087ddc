"""Travel times are found once for a city, and a stale or damaged copy is never used."""

from dataclasses import replace

import numpy as np
import pytest

import accesseq
from accesseq import Areas, Settings
from accesseq.model.travel import Travel, shortest_minutes
from accesseq.support import remembering

CITY = accesseq.synthetic_city("radial", 3, 90)


@pytest.fixture
def searches(monkeypatch, tmp_path, count_calls):
    monkeypatch.setenv("ACCESSEQ_CACHE", str(tmp_path))
    monkeypatch.setattr(remembering, "_in_memory", {})
    monkeypatch.setattr(remembering, "_WORTH_A_FILE_S", -1)
    return count_calls(Travel, "search")


def test_a_second_call_or_process_searches_nothing(searches):
    free = Settings(areas=Areas(tiles=[2, 6], hubs=3))
    first = accesseq.plan(CITY, fleet=9, settings=free)
    searches.clear()
    assert accesseq.evaluate(CITY, first.areas, settings=free).after == first.after
    remembering._in_memory.clear()
    assert accesseq.plan(replace(CITY), fleet=9, settings=free).after == first.after
    accesseq.plan(CITY, fleet=3), accesseq.travel_times(CITY)
    assert not searches


@pytest.mark.parametrize("name", ["demo", "river"])
def test_further_hubs_cost_only_their_own_rows_and_columns(searches, name):
    city = accesseq.load_city(name) if name == "demo" else accesseq.synthetic_city(name, 1, 90)
    travel, size = Travel(city, Settings()), len(city.tiles)
    for hubs in (np.array([2, 5]), np.arange(1, len(city.stops), 2), np.array([2, 3])):
        minutes = np.empty((size + len(hubs),) * 2, np.float32)
        searches.clear()
        travel.fill_between_places(hubs, minutes)
        assert 2 in hubs or max(len(call[1]) for call in searches) < len(hubs)
        places_km = np.vstack([city.tile_xy_km, city.stop_xy_km[hubs]])
        np.testing.assert_allclose(minutes, shortest_minutes(city, places_km, 4.5), rtol=1e-6)


def test_any_change_of_the_city_is_seen(searches):
    city = replace(CITY)
    seen = [accesseq.travel_times(city)]
    city.lines["headway_min"] *= 2  # in place
    seen.append(accesseq.travel_times(city))
    city.stops["x_km"] += 0.1
    seen.append(accesseq.travel_times(city))
    seen.append(accesseq.travel_times(replace(city, detour=city.detour + 0.1)))
    seen.append(accesseq.travel_times(city, settings=Settings(walk_kmh=3)))
    assert len({minutes.tobytes() for minutes in seen}) == 5
    seen[2][:] = 0  # the caller's own copy
    assert accesseq.travel_times(city).any()


@pytest.mark.parametrize("damage", ["empty", "cut", "one bit", "another city's"])
def test_a_damaged_copy_is_found_anew(searches, tmp_path, damage):
    right = accesseq.travel_times(CITY)
    (file,) = tmp_path.rglob("*.npz")
    accesseq.travel_times(replace(CITY, detour=2))
    (other,) = set(tmp_path.rglob("*.npz")) - {file}
    flipped = bytearray(file.read_bytes())
    flipped[len(flipped) // 2] ^= 1
    content = {"empty": b"", "cut": file.read_bytes()[:-900], "one bit": flipped}
    file.write_bytes(content.get(damage, other.read_bytes()))
    remembering._in_memory.clear(), searches.clear()
    np.testing.assert_array_equal(accesseq.travel_times(CITY), right)
    assert len(searches) == 1
