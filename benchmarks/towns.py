"""The real towns: what each kind of zone gains, and planned zones against driven vans.

python -m benchmarks.towns [gains] [hubs] [vans] [time]
"""

import contextlib
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import accesseq
from accesseq import City, Result, Search
from accesseq.judging.cases import TEST_TOWNS, TOWN
from benchmarks.dispatcher import Trips, drive
from benchmarks.measuring import apart, command_seconds
from benchmarks.tables import markdown
from tests.reference import Reference

CITIES = {"alicante": 20, "riga": 8, "porto": 12}


def planned(
    city: City,
    fleet: int,
    service: str = "both",
    waits: str = "timed",
    connect: bool = False,
    driven_check: bool = False,
) -> Result:
    areas = TOWN.areas if service == "both" else replace(TOWN.areas, service=service)
    return accesseq.plan(
        city,
        fleet=fleet,
        scorer="checked",
        refine=Search(shortlist=True),
        objective="poverty",
        settings=replace(TOWN, areas=replace(areas, connect=connect), waits=waits),
        driven_check=driven_check,
    )


as_the_experiment = partial(planned, connect=True, driven_check=True)


def gain(result: Result) -> float:
    return 1 - result.after["poverty"] / result.before["poverty"]


def driven(result: Result, riders: int = 1500) -> Iterator[tuple[float, float, float, Trips]]:
    """For each door-to-door zone: its stated wait, delay and trip time, and its driven trips."""
    model, drt = Reference(result.city, result.settings), result.settings.drt
    service = model.service(result)
    for zone in result.areas.query("service == 'door'").to_dict("records"):
        tiles = model.tiles_within(zone["outline_km"])
        rides = model.door_rides(tiles, zone["stop_id"], zone["delay_min"], *service)
        rides *= zone["drt_trips_per_h"] / rides.sum()
        trips = drive(
            rides, model.van_minutes(), zone["buses"], drt.stop_s / 60, drt.capacity, riders
        )
        yield zone["wait_min"], zone["delay_min"], zone["trip_min"], trips


def gains() -> None:
    rows = []
    for name, fleet in (TEST_TOWNS | CITIES).items():
        city = accesseq.load_city(name)
        results = [planned(city, fleet, kind, "random") for kind in ("feeder", "door", "both")]
        if name in TEST_TOWNS:
            Reference(city, results[1].settings).confirm(results[1])
        town = as_the_experiment(city, fleet)
        shares = (f"{gain(result):.1%}" for result in (*results, town))
        rows.append((name, fleet, *shares, f"{town.costs['riders_per_bus_h']:.1f}"))
    header = ("Place", "Buses", "Feeders", "Door", "Both", "experiment=town", "Rides a bus-hour")
    print(markdown(header, rows), flush=True)


def hubs() -> None:
    """What it costs to give every zone a hub, and then to hold the zones to driven vans."""
    rows = []
    for name, fleet in TEST_TOWNS.items():
        city = accesseq.load_city(name)
        steps = (planned, partial(planned, connect=True), as_the_experiment)
        results = [step(city, fleet) for step in steps]
        cells = (
            f"{gain(own):.1%}; {(own.areas['stop_id'] != '').sum()} of {len(own.areas)}"
            for own in results
        )
        rows.append((name, *cells))
    header = ("Gain; zones with a hub", "Neither", "areas.connect", "And driven_check")
    print(markdown(header, rows), flush=True)


def vans() -> None:
    results = (as_the_experiment(accesseq.load_city(own), n) for own, n in TEST_TOWNS.items())
    ratios = np.array(
        [
            (
                trip / t.whole.mean(),
                wait / t.wait.mean(),
                np.quantile(t.whole - t.direct, 0.95) / delay,
            )
            for result in results
            for wait, delay, trip, t in driven(result, 6000)
        ]
    )
    labels = (
        "Trip time, stated over driven",
        "Wait, likewise",
        "Driven delay at 95%, over the stated mean",
    )
    rows = [
        (label, *np.quantile(own, [0, 0.5, 1]).round(2))
        for label, own in zip(labels, ratios.T, strict=True)
    ]
    print(markdown((f"In {len(ratios)} zones", "Least", "Median", "Most"), rows))
    print(f"Median error of a trip's time: {np.median(np.abs(ratios[:, 0] - 1)):.1%}\n", flush=True)


def _large_town() -> tuple[float, ...]:
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    from accesseq.cli.main import main

    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(None):
        city = ["city=synthetic", "city.family=town", "city.tiles=5000"]
        assert main(["plan", "experiment=town", *city, "fleet=20", f"out={folder}"]) == 0
    return (time.perf_counter() - start,)


def times() -> None:
    rows = []
    for name, fleet in TEST_TOWNS.items():
        service, town = (
            command_seconds("plan", f"city={name}", f"fleet={fleet}", f"experiment={own}", runs=1)
            for own in ("service", "town")
        )
        routes = command_seconds("routes", f"city={name}", "experiment=town", runs=1)
        figures = (service, town, town / service, routes, routes / town)
        rows.append((name, *(f"{figure:.1f}" for figure in figures)))
    print(
        markdown(
            ("Whole command", "service, s", "town, s", "Ratio", "routes, s", "Over town"), rows
        ),
        flush=True,
    )
    print(f"routes for Riga: {command_seconds('routes', 'city=riga', runs=1):.0f} s")
    print("5,000 tiles and 20 vans: {:.0f} s and {:.0f} MB".format(*apart(_large_town)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    parts = {"gains": gains, "hubs": hubs, "vans": vans, "time": times}
    for part in sys.argv[1:] or parts:
        parts[part]()
