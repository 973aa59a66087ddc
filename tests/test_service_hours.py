"""`drt.hours`: how it is written, what it costs, and the export's calendar."""

import json
import zipfile
from dataclasses import asdict, replace

import pandas as pd
import pytest

from accesseq import Drt, SettingError, Settings
from accesseq.settings import settings_from
from tests import feeds
from tests.test_cli import summary
from tests.test_doors import FILES
from tests.test_takeaway import errors


@pytest.mark.parametrize(
    ("text", "a_week"),
    [
        ("Mo-Fr 06:00-19:00; Sa 09:00-17:00", 73),
        ("mon - fri 6:00 – 19:00;Saturday: 9:00-17:00;", 73),
        ("Mo,We, Fr 07:00-09:00, 15:30-18:00", 13.5),
        ("Fr-Mo 22:00-02:00", 16),
        ("Fr,Sa 20:00-26:00; Su 02:00-03:00", 13),
        ("06:00-20:00; Su off", 84),
        ("24/7", 168),
    ],
)
def test_hours_make_the_year(text, a_week):
    assert Drt(hours=text).hours_per_year == pytest.approx(a_week * 365 / 7)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (4000, "set drt.hours_per_year"),
        ("Mo-Fr", "'Mo-Fr' has no times"),
        ("Mo-Fx 06:00-19:00", "'Mo-Fx' is no day"),
        ("S 06:00-19:00", "'S' is no day"),
        ("Mo-Fr 06:00-19:00; PH off", "'PH' is no day"),
        ("Mo 6-19", "'6-19' is no span"),
        ("Mo 06:00-06:00", "no span"),
        ("Mo 06:60-19:00", "no span"),
        ("Mo 06:00-31:00", "no span"),
        ("Mo 06:00-19:00 Sa 09:00-12:00", "no span"),
        ("Mo-Sa 06:00-19:00; Sa 09:00-17:00", "overlap on Saturday"),
        ("Su 22:00-07:00; Mo 06:00-09:00", "overlap on Monday"),
        ("", "no hour of service"),
    ],
)
def test_wrong_hours_are_named(text, said):
    with pytest.raises(SettingError, match=f"drt.hours=.*{said}"):
        Drt(hours=text)


def test_hours_and_hours_per_year_exclude_each_other_but_settings_can_be_stored():
    with pytest.raises(SettingError, match="Give only one"):
        Drt(hours="Mo 06:00-13:00", hours_per_year=4000)
    drt = Drt(hours="Mo 06:00-13:00")
    assert replace(drt, capacity=8).periods == drt.periods
    assert replace(drt, hours="Mo 06:00-20:00").hours_per_year == pytest.approx(730)
    assert settings_from(json.loads(json.dumps(asdict(Settings(drt=drt))))).drt == drt
    assert drt != Drt(hours="Tu 06:00-13:00")


def test_hours_give_the_cost_the_budget_and_the_exports_calendar(cli, here):
    hours = "drt.hours=Mo-We,Th,Fr 06:00-09:00,15:00-19:00; Sa 18:00-01:00"
    words = [*FILES, "drt.cost_per_bus_h=50", "budget=500000", "figures=false"]
    cli("plan", *words, hours, "out=run")
    ran = summary(here / "run")
    assert (ran["fleet"], ran["costs"]["cost_per_year"]) == (4, pytest.approx(4 * 50 * 6 * 365))
    assert errors(here / "run/gtfs-flex.zip") == set()
    with zipfile.ZipFile("run/gtfs-flex.zip") as archive:
        calls, trips, calendar, rules = (
            pd.read_csv(archive.open(f"{name}.txt"), dtype=str)
            for name in ("stop_times", "trips", "calendar", "booking_rules")
        )
    calendar["days"] = calendar[feeds.DAYS].agg("".join, axis=1)
    pickups = calls.query("pickup_type == '2'").merge(trips).merge(calendar)
    windows = ["days", "start_pickup_drop_off_window", "end_pickup_drop_off_window"]
    assert set(pickups.value_counts(windows).items()) == {
        (own, len(pickups) // 3)
        for own in (
            ("1111100", "06:00:00", "09:00:00"),
            ("1111100", "15:00:00", "19:00:00"),
            ("0000010", "18:00:00", "25:00:00"),
        )
    }
    assert set(rules["booking_type"]) == {"0"}
    said = cli("plan", *words, "drt.hours='Sa 09:00-17:00'", "drt.hours_per_year=9", ok=False)
    assert "Give only one" in said.err
