"""A plan at half to three times its demand, and the buses that it would then need."""

from dataclasses import replace

import numpy as np
import pytest

import accesseq
from accesseq import Demand
from accesseq.output import first_screen
from benchmarks.towns import TOWN
from tests.test_cli import summary
from tests.test_doors import CITY, zones

WEST, EAST = (-6.5, -6.5, -0.5, 6.5), (-0.5, -4.5, 5.5, 4.5)
PLANS = {
    "doors": zones(WEST, EAST, buses=[2, 3]),
    "both": zones(WEST, (0.5, -1.5, 4.5, 0.5), buses=[2, 1], service=["door", "feeder"]),
}


def evaluated(table, factor=1, rules=TOWN, **how):
    demand = replace(rules.demand, transit_share=factor * rules.demand.transit_share)
    rules = replace(rules, demand=demand)
    return accesseq.evaluate(CITY, table, settings=rules, objective="poverty", **how)


def breaks_a_standard(areas):
    """By zone, from the figures that a run states."""
    return (areas["wait_min"] > 20) | (areas["load"] > 1) | (areas["peak_riders"] > 8)


@pytest.mark.parametrize(
    ("plan", "routes"),
    [("doors", {}), ("both", {"drop": 3, "riders": {3: 2}})],
)
def test_each_row_is_evaluate_at_that_demand_and_its_buses_keep_the_standards(
    plan, routes, monkeypatch
):
    result = evaluated(PLANS[plan], routes=routes)
    assert result.by_demand["factor"].tolist() == [0.5, 1, 2, 3]
    monkeypatch.setattr(accesseq.api, "demand_table", lambda *_: None)  # no range of each row
    for row in result.by_demand.itertuples():
        again = evaluated(result.areas, row.factor, routes=routes)
        rides = again.areas["drt_trips_per_h"]
        assert (row.after, row.riders_per_h, row.wait_min) == pytest.approx(
            (again.after["poverty"], rides.sum(), np.average(again.areas["wait_min"], 0, rides))
        )
        enough = result.areas.assign(buses=row.buses_by_zone)
        assert row.buses_needed == enough["buses"].sum()
        assert not breaks_a_standard(evaluated(enough, row.factor, routes=routes).areas).any()
    for zone in np.flatnonzero(enough["buses"] > 1):  # at the highest demand, none is too many
        fewer = enough.assign(buses=enough["buses"] - (np.arange(len(enough)) == zone))
        areas = evaluated(fewer, 3, routes=routes).areas
        assert (breaks_a_standard(areas) | (areas["drt_trips_per_h"] == 0)).iloc[zone]


def test_a_plans_range_is_that_of_its_own_map_and_is_stored(tmp_path):
    rules = replace(TOWN, drt=replace(TOWN.drt, cost_per_bus_h=50, hours="Mo-Su 08:00-18:00"))
    result = accesseq.plan(CITY, fleet=3, scorer="packed", objective="poverty", settings=rules)
    accesseq.write_run(result, tmp_path / "run", figures=False)
    stored, again = summary(tmp_path / "run")["by_demand"], evaluated(result.areas).by_demand
    for key in ("factor", "after", "wait_min", "driven_wait_min", "riders_per_h", "buses_needed"):
        assert [row[key] for row in stored] == pytest.approx(again[key].tolist(), rel=1e-4)
    assert stored[1]["after"] == pytest.approx(result.after["poverty"])
    header, *rows = first_screen.range_table(result)
    shown = dict(zip(header, rows[-1], strict=True))
    assert shown["Demand"] == "Three times (overloaded)" and stored[-1]["buses_needed"] > 3
    assert shown["Their cost a year"] == f"{stored[-1]['buses_needed'] * 50 * 3650:,}"
    assert float(shown["Rides a day"]) == pytest.approx(10 * stored[-1]["riders_per_h"], abs=0.5)


def test_a_standard_that_no_fleet_can_keep_has_no_number():
    strict = replace(TOWN, drt=replace(TOWN.drt, max_wait_min=0.01, min_headway_min=None))
    result = evaluated(PLANS["doors"], rules=strict)
    assert result.by_demand["buses_needed"].isna().all()
    assert "A dash means that no number does" in first_screen.range_note(result)


def test_the_papers_demand_has_no_range():
    assert evaluated(PLANS["both"], rules=replace(TOWN, demand=Demand())).by_demand is None
