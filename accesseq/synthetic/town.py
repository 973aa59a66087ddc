"""An invented small town: a centre with villages around it, and a few rare buses."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from accesseq.city import COLUMNS
from accesseq.support.arrays import Floats

_STOP_SPACING_KM = 0.8
_BUS_KMH = 32.0


def town(
    rng: Generator, tiles: int, tile_km: float
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The tables of its tiles, stops and lines."""
    radius_km = tile_km * (tiles / np.pi / rng.uniform(0.45, 0.9)) ** 0.5  # the rest is empty land
    side = np.arange(-int(radius_km / tile_km) - 1, int(radius_km / tile_km) + 2) * tile_km
    cells_km = np.dstack(np.meshgrid(side, side, indexing="ij")).reshape(-1, 2)
    count = max(3, round(rng.uniform(0.6, 1.2) * radius_km))
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.8, count)) / count
    away_km = radius_km * rng.uniform(0.3, 0.95, count)
    villages_km = away_km[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    sizes = np.sort(rng.lognormal(-2.3, 0.8, count).clip(max=0.6))[::-1]
    villages_km = villages_km[rng.permutation(count)]

    density = np.exp(-np.hypot(*cells_km.T) / rng.uniform(0.9, 1.6)) + 0.004
    for at_km, size in zip(villages_km, sizes, strict=True):
        density += size * np.exp(-np.hypot(*(cells_km - at_km).T) / 0.7)
    density *= rng.lognormal(0, 0.7, len(cells_km))
    luck = (
        np.log(density)
        + rng.normal(0, 0.7, len(cells_km))
        - 9 * (np.hypot(*cells_km.T) > radius_km)
    )
    kept = np.sort(np.argsort(-luck, kind="stable")[:tiles])
    residents = tiles * tile_km**2 * np.exp(rng.uniform(np.log(40), np.log(300)))
    population = np.ceil(density[kept] / density[kept].sum() * residents)
    table = pd.DataFrame(
        {"x_km": cells_km[kept, 0], "y_km": cells_km[kept, 1], "population": population}
    )
    return table, *_routes(rng, villages_km[: max(2, round(count * rng.uniform(0.3, 0.6)))])


def _routes(rng: Generator, villages_km: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One from the centre to each of the larger villages."""
    stops, rows = [("Centre", 0.0, 0.0)], []
    for number, end_km in enumerate(villages_km, start=1):
        hops = max(2, round(np.hypot(*end_km) / _STOP_SPACING_KM))
        ids = ["Centre", *(f"Route {number} stop {stop + 1}" for stop in range(hops))]
        places_km = (np.linspace(0, 1, hops + 1)[1:, None] * end_km).round(3)
        stops += zip(ids[1:], *places_km.T, strict=True)
        minutes = np.linspace(0, 60 * 1.3 * np.hypot(*end_km) / _BUS_KMH, hops + 1).round(2)
        headway_min = rng.choice([30, 60, 60, 120])
        for way, order in (("out", 1), ("back", -1)):
            calls = zip(ids[::order], minutes, strict=True)
            rows += [(f"{number} {way}", stop, at, at, headway_min) for stop, at in calls]
    return (
        pd.DataFrame(stops, columns=["stop_id", "x_km", "y_km"]),
        pd.DataFrame(rows, columns=list(COLUMNS["lines"][:5])),
    )
