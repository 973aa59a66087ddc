"""Time and peak memory, beside networkx in the same run.

python -m benchmarks.speed [STUDY_MONTREAL_FOLDER]

A row with a peak of memory runs in a process of its own. Kernels are compiled
beforehand. Without the study's Montreal, the demo city stands in.
"""

import argparse
import math
import os
import tempfile
import time
import warnings
from itertools import product
from pathlib import Path

import networkx as nx

import accesseq
from accesseq import Areas, City, Demand, Search, Settings
from benchmarks.measuring import apart, command_seconds, metropolis
from benchmarks.tables import markdown
from tests.reference import Reference, ride_minutes

STUDY = Path("../shared/study/montreal")
FREE = Areas(tiles=[2, 4, 6], hubs=4)
DESIGNS = {"Whole windows": Areas(min_tiles=6), "Default": Areas(), "Free": FREE}
METHODS = (("paper", False), ("lookahead", False), ("packed", False), ("packed", True))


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


def timed_plan(source: str | Path, scorer: str, search: bool, areas: Areas) -> tuple[float, ...]:
    """Seconds, the reduction of the Atkinson index, and seconds for networkx to confirm it."""
    settings = Settings(demand=Demand(transit_share=1), areas=areas)
    refine = Search() if search else None
    result = accesseq.plan(source, fleet=1500, scorer=scorer, refine=refine, settings=settings)
    start = time.perf_counter()
    Reference(result.city, settings).confirm(result)
    reduction = 1 - result.after["atkinson"] / result.before["atkinson"]
    return result.seconds["plan"], reduction, time.perf_counter() - start


def scaled(tiles: int, scorer: str, areas: Areas) -> tuple[float, ...]:
    """Seconds for travel times and for planning."""
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    accesseq.plan("demo", fleet=5, scorer=scorer)
    with tempfile.TemporaryDirectory() as os.environ["ACCESSEQ_CACHE"]:
        city, settings = metropolis(tiles), Settings(areas=areas)
        result = accesseq.plan(city, fleet=tiles, scorer=scorer, settings=settings)
    return result.seconds["travel_times"] + result.seconds["prepare"], result.seconds["plan"]


def built(name: str) -> tuple[float, ...]:
    """Seconds to build a catalogue city with an empty cache, and to find its travel times twice."""
    with tempfile.TemporaryDirectory() as os.environ["ACCESSEQ_CACHE"]:
        start = time.perf_counter()
        city = accesseq.load_city(name)
        built_s = time.perf_counter() - start
        return built_s, *(accesseq.plan(city, fleet=0).seconds["travel_times"] for _ in range(2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("city", nargs="?", default=STUDY if STUDY.exists() else "demo")
    source = parser.parse_args().city
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    accesseq.plan(source, fleet=20, scorer="lookahead", refine=Search(4))
    pass_s = networkx_pass(accesseq.load_city(source))
    print(f"City: {source}. One networkx pass: {pass_s:.2f} s.\n")
    rows: list[tuple[str, ...]] = []
    for (design, areas), (scorer, search) in product(DESIGNS.items(), METHODS):
        seconds, reduction, _ = timed_plan(source, scorer, search, areas)
        times = f"{seconds:.2f}", f"{seconds / pass_s:.2f}"
        rows.append((design, f"`{scorer}`" + ", search" * search, f"{reduction:.1%}", *times))
    print(markdown(("Design", "Method", "Reduction", "Seconds", "Passes"), rows), flush=True)

    rows = []
    for tiles, (scorer, design) in product((500, 5000), (("paper", "Default"), ("packed", "Free"))):
        travel_s, plan_s, most_mb = apart(scaled, tiles, scorer, DESIGNS[design])
        rows.append(
            (
                f"{tiles:,}",
                design,
                f"`{scorer}`",
                f"{travel_s:.2f}",
                f"{plan_s:.1f}",
                f"{most_mb:.0f}",
            )
        )
    header = ("Tiles and buses", "Design", "Method", "Travel times, s", "Plan, s", "Peak MB")
    print(markdown(header, rows), flush=True)

    commands = (
        ("plan",),
        ("plan", "figures=false"),
        ("plan", "experiment=best"),
        ("plan", "--help"),
    )
    rows = [
        (f"`accesseq {' '.join(words)}`", f"{command_seconds(*words):.2f}") for words in commands
    ]
    print(markdown(("Whole process", "Seconds"), rows), flush=True)
    if os.environ.get("ACCESSEQ_DATA"):
        figures = {name: apart(built, name) for name in ("paris", "mexico_city")}
        rows = [(name, *(f"{value:.2f}" for value in own)) for name, own in figures.items()]
        print(markdown(("City", "Build, s", "Travel times, s", "Again, s", "Peak MB"), rows))


if __name__ == "__main__":
    main()
