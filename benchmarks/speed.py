"""Time and peak memory, beside networkx in the same run.

python -m benchmarks.speed [STUDY_MONTREAL_FOLDER]

Each row runs in a process of its own, so that its peak memory is its own. Kernels are compiled
beforehand. Without the study's Montreal, the demo city stands in, and the targets do not apply.
"""

import argparse
import math
import os
import tempfile
import time
from itertools import product
from pathlib import Path

import networkx as nx

import accesseq
from accesseq import Areas, City, Demand, Search, Settings
from benchmarks.measuring import apart, command_seconds, metropolis, peak_mb
from benchmarks.tables import markdown
from tests.reference import Reference, ride_minutes

STUDY = Path("../shared/study/montreal")
# Work, its target, scorer, search, transit share and min_tiles; all with 1,500 buses.
PLANS = (
    ("`paper`", "0.5 passes", "paper", False, 1, 6),
    ("`lookahead`", "5 passes, 19.0%", "lookahead", False, 1, 6),
    ("`lookahead`, search", "60 s, 22.5%", "lookahead", True, 1, 6),
    ("`paper`, search", "60 s, 22.5%", "paper", True, 1, 6),
    ("`lookahead`, search, `min_tiles=3`", "60 s, 30.5%", "lookahead", True, 1, 3),
    ("`paper`, search, `min_tiles=3`", "60 s, 30.5%", "paper", True, 1, 3),
    ("`lookahead`, `transit_share=0.124`", "36.6%", "lookahead", False, 0.124, 6),
)


def networkx_pass(city: City) -> float:
    """Seconds for all-pairs Dijkstra, with walks to 8 neighbours and to stations within 3 km."""
    tiles = dict(enumerate(map(tuple, city.tile_xy_km)))
    stops = dict(zip(city.stops["stop_id"], map(tuple, city.stop_xy_km), strict=True))
    graph = nx.DiGraph()
    for others, reach_km in ((tiles, 1.5 * city.tile_km), (stops, 3)):
        for (a, at_a), (b, at_b) in product(tiles.items(), others.items()):
            if (km := math.dist(at_a, at_b)) <= reach_km:
                graph.add_weighted_edges_from([(a, b, 60 * km / 4.5), (b, a, 60 * km / 4.5)])
    graph.add_weighted_edges_from(
        (*pair, minutes) for pair, minutes in ride_minutes(city.lines).items()
    )
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        dict(nx.all_pairs_dijkstra_path_length(graph))
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def planned(
    source: str | Path, scorer: str, search: bool, share: float, min_tiles: int
) -> tuple[float, ...]:
    """Seconds, the reduction of the Atkinson index, and seconds for networkx to confirm it."""
    settings = Settings(demand=Demand(transit_share=share), areas=Areas(min_tiles=min_tiles))
    refine = Search() if search else None
    result = accesseq.plan(source, fleet=1500, scorer=scorer, refine=refine, settings=settings)
    start = time.perf_counter()
    Reference(result.city, settings).confirm(result)
    reduction = 1 - result.after["atkinson"] / result.before["atkinson"]
    return result.seconds["plan"], reduction, time.perf_counter() - start


def scaled(tiles: int) -> tuple[float, ...]:
    """Seconds for travel times, planning and the whole call; and the peak before it, in MB."""
    accesseq.plan("demo", fleet=5)
    city, idle_mb, start = metropolis(tiles), peak_mb(), time.perf_counter()
    seconds = accesseq.plan(city, fleet=tiles).seconds
    return seconds["travel_times"], seconds["plan"], time.perf_counter() - start, idle_mb


def built(name: str) -> tuple[float, ...]:
    """Seconds to build a catalogue city with an empty cache, and to find its travel times."""
    with tempfile.TemporaryDirectory() as os.environ["ACCESSEQ_CACHE"]:
        start = time.perf_counter()
        city = accesseq.load_city(name)
        return time.perf_counter() - start, accesseq.plan(city, fleet=0).seconds["travel_times"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("city", nargs="?", default=STUDY if STUDY.exists() else "demo")
    source = parser.parse_args().city
    accesseq.plan(source, fleet=20, scorer="lookahead", refine=Search(4))
    pass_s = networkx_pass(accesseq.load_city(source))
    print(f"City: {source}. One networkx pass: {pass_s:.2f} s.\n")
    rows: list[tuple[str, ...]] = []
    for work, target, *how in PLANS:
        seconds, reduction, confirm_s, most_mb = apart(planned, source, *how)
        times = f"{seconds:.2f}", f"{seconds / pass_s:.2f}"
        rows.append(
            (work, target, *times, f"{reduction:.2%}", f"{most_mb:.0f}", f"{confirm_s:.1f}")
        )
    header = ("Work", "Target", "Seconds", "Passes", "Reduction", "Peak MB", "networkx confirms, s")
    print(markdown(header, rows), flush=True)

    rows = []
    for tiles in (500, 1500, 5000):
        travel_s, plan_s, whole_s, idle_mb, most_mb = apart(scaled, tiles)
        step_us, own_mb = 1e6 * plan_s / tiles, most_mb - idle_mb
        times_us = f"{step_us:.0f}", f"{1e3 * step_us / (tiles * math.log2(tiles)):.0f}"
        memory = f"{most_mb:.0f}", f"{1e6 * own_mb / tiles**2:.1f}"
        rows.append((f"{tiles:,}", f"{travel_s:.2f}", f"{whole_s:.1f}", *times_us, *memory))
    header = (
        "Tiles and buses",
        "Travel times, s",
        "In all, s",
        "Step, µs",
        "ns / (M log2 M)",
        "Peak MB",
        "Added bytes / M²",
    )
    print(markdown(header, rows), flush=True)

    commands = (("plan",), ("plan", "figures=false"), ("plan", "--help"))
    rows = [
        (f"`accesseq {' '.join(words)}`", f"{command_seconds(*words):.2f}") for words in commands
    ]
    print(markdown(("Whole process", "Seconds"), rows), flush=True)
    if os.environ.get("ACCESSEQ_DATA"):
        figures = {name: apart(built, name) for name in ("paris", "mexico_city")}
        rows = [(n, f"{b:.1f}", f"{t:.1f}", f"{mb:.0f}") for n, (b, t, mb) in figures.items()]
        print(markdown(("City", "Build, s", "Travel times, s", "Peak MB"), rows))


if __name__ == "__main__":
    main()
