"""Small, awkward cities and allocations, from a seed."""

import numpy as np
import pandas as pd

from accesseq import Areas, City, Demand, Drt, Settings
from accesseq.model.areas import window_zones
from accesseq.model.windows import ORIENTATIONS
from accesseq.model.zones import Zones
from accesseq.planning.packing.duals import first_fit


def random_city(seed, columns=8, rows=6, stops=7, lines=3):
    """With holes, lines that share stops and revisit them, and bans on boarding and alighting."""
    rng = np.random.default_rng(seed)
    side = rng.choice([0.5, 1.0, 1.0, 1.5])
    cells = np.array([(x, y) for x in range(columns) for y in range(rows) if rng.random() < 0.85])
    people = np.round(rng.lognormal(7.5, 1, len(cells))) * (rng.random(len(cells)) < 0.95)
    tiles = pd.DataFrame(
        {"x_km": cells[:, 0] * side - 3.2, "y_km": cells[:, 1] * side, "population": people}
    )
    if rng.random() < 0.5:
        tiles["opportunities"] = rng.lognormal(5, 1.5, len(cells))
    xy = rng.uniform(0, 1, (stops, 2)) * [columns * side, rows * side / 2] - [3.2, 1]
    hub = (rng.random(stops) < 0.7) | (np.arange(stops) == 0)
    table = []
    for line in range(lines):
        calls = [
            *rng.permutation(stops)[: rng.integers(3, min(stops, 12) + 1)],
            rng.integers(stops),
        ]
        for way, order in (("out", calls), ("back", calls[::-1])):
            clock, headway = 0.0, rng.uniform(2, 15)
            for place, stop in enumerate(order):
                clock += (
                    np.hypot(*(xy[stop] - xy[order[place - 1]])) * rng.uniform(1, 2.5) * (place > 0)
                )
                allowed = rng.random(2) < 0.9 if place > 1 else (True, True)
                table.append(
                    (
                        f"{line} {way}",
                        f"s{stop}",
                        clock,
                        clock + 0.3,
                        headway * rng.uniform(1, 1.2),
                        *allowed,
                    )
                )
                clock += 0.3
    names = ["line", "stop_id", "arrival_min", "departure_min", "headway_min", "board", "alight"]
    stop_table = {
        "stop_id": [f"s{n}" for n in range(stops)],
        "x_km": xy[:, 0],
        "y_km": xy[:, 1],
        "hub": hub,
    }
    return City(
        tiles,
        pd.DataFrame(stop_table),
        pd.DataFrame(table, columns=names),
        tile_km=float(side),
        detour=float(rng.choice([1, 1.3])),
    )


def random_settings(seed):
    rng = np.random.default_rng([seed, 1])
    cells = int(rng.choice([2, 4, 6, 6, 6, 8]))
    return Settings(
        demand=Demand(
            transit_share=rng.choice([0.02, 0.124, 1]),
            beta_per_min=rng.choice([0, 0.03, 0.12, 0.4]),
        ),
        areas=Areas(tiles=cells, min_tiles=int(rng.integers(1, cells // 2 + 1))),
        drt=Drt(speed_kmh=rng.uniform(18, 40)),
        walk_kmh=rng.uniform(3, 5),
    )


def random_allocation(seed, city, settings):
    rng, areas = np.random.default_rng([seed, 2]), window_zones(city, settings)
    order = rng.permutation(len(areas))[:25]
    chosen = order[first_fit(Zones(areas).cells, order)[order]]
    return as_allocation(areas, chosen, rng.choice([1, 2, 5, 12, 40], len(chosen)))


def as_allocation(areas, chosen, buses):
    return pd.DataFrame(
        {
            "x_km": areas.corner_km[chosen, 0],
            "y_km": areas.corner_km[chosen, 1],
            "orientation": [ORIENTATIONS[o] for o in areas.windows.orientation[chosen]],
            "buses": buses,
        }
    )
