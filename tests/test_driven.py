"""A plan's door-to-door zones with their vans driven, and the check that mends them."""

from dataclasses import replace

import numpy as np
import pytest

import accesseq
from accesseq import AccesseqWarning, Areas, SettingError
from benchmarks.towns import TOWN, driven, gain
from tests.test_connections import SMALL
from tests.test_doors import zones

RULES = replace(TOWN, areas=Areas(service="door", connect=True))
DRIVEN = ["driven_wait_min", "driven_wait_90_min", "driven_trip_min"]


def with_dense_core(city):
    """Its vans are busy with short rides, so that each long one makes many wait."""
    is_core = np.hypot(*city.tile_xy_km.T) < 1.5
    people = np.where(is_core, 25_000 / is_core.sum(), 20)
    return replace(city, tiles=city.tiles.assign(population=people, opportunities=people))


DENSE = with_dense_core(accesseq.synthetic_city("town", 0, 70))
HOW = {"fleet": 3, "scorer": "packed", "objective": "poverty", "settings": RULES}


def test_a_zones_driven_times_are_those_of_the_plain_dispatcher():
    boxes = (-9.5, -9.5, -0.5, 9.5), (-0.5, -1.5, 2.5, 0.5)
    table = zones(*boxes, buses=2, service=["door", "feeder"], serve=["hospital", ""])
    result = accesseq.evaluate(SMALL, table, settings=RULES)
    ((*_, trips),) = driven(result, 4000)
    door, feeder = (result.areas.set_index("service").loc[own] for own in ("door", "feeder"))
    expected = trips.wait.mean(), np.quantile(trips.wait, 0.9), trips.whole.mean()
    assert door[DRIVEN].tolist() == pytest.approx(expected, rel=0.06)
    assert feeder[DRIVEN].isna().all()


@pytest.mark.parametrize("refine", [None, "search"])
def test_a_zone_that_the_formula_flatters_is_named_or_else_mended(refine):
    with pytest.warns(AccesseqWarning, match="the formula is over 15% too quick"):
        flattered = accesseq.plan(DENSE, refine=refine, **HOW)
    assert min(trip / trips.whole.mean() for *_, trip, trips in driven(flattered)) < 0.8
    mended = accesseq.plan(DENSE, refine=refine, driven_check=True, **HOW)
    assert min(trip / trips.whole.mean() for *_, trip, trips in driven(mended)) >= 0.8
    assert gain(mended) > (0.9 if refine else 0.5) and mended.areas["load"].max() <= 1
    again = accesseq.evaluate(DENSE, mended.areas, settings=RULES)
    np.testing.assert_allclose(again.areas[DRIVEN], mended.areas[DRIVEN], rtol=0.02)


def test_the_check_leaves_a_kept_zone_and_a_sound_plan_alone():
    flattered = accesseq.evaluate(DENSE, zones((-2.5, -9, 9, 9), buses=3), settings=RULES)
    with pytest.warns(AccesseqWarning, match="too quick"):
        kept = accesseq.plan(DENSE, keep=flattered.areas, driven_check=True, **HOW)
    assert kept.after == pytest.approx(flattered.after)
    assert accesseq.plan(SMALL, driven_check=True, **HOW).after == accesseq.plan(SMALL, **HOW).after
    with pytest.raises(SettingError, match="driven_check"):
        accesseq.plan(SMALL, driven_check="yes", **HOW)
