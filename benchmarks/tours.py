"""The loop formula of a drawn zone, against buses driven round random riders.

python -m benchmarks.tours

A bus starts and ends at the zone's entry, drives on a grid of streets that stays within the zone,
and takes a good (2-opt) order through the stops.
"""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from accesseq import City, Drt
from accesseq.model.feeder.timetable import drawn_loop, timetable
from accesseq.model.zones import draw_zone
from accesseq.support.arrays import Floats, Ints
from benchmarks.tables import markdown

_GRID = np.mgrid[0:6, 0:6].reshape(2, -1).T
SHAPES = {  # 20 cells of 1 km each
    "compact": _GRID[(_GRID[:, 0] < 5) & (_GRID[:, 1] < 4)],
    "L-shaped": _GRID[_GRID.min(axis=1) < 2],
}
_BLOCKS_PER_KM = 4


def _streets(cells: Ints) -> tuple[Floats, Floats]:
    """The junctions [n, 2] within the zone, and the kilometres [n, n] between them."""
    block = np.mgrid[0 : _BLOCKS_PER_KM + 1, 0 : _BLOCKS_PER_KM + 1].reshape(2, -1).T
    nodes = np.unique((cells[:, None] * _BLOCKS_PER_KM + block).reshape(-1, 2), axis=0)
    a, b = np.nonzero(np.abs(nodes[:, None] - nodes).sum(axis=2) == 1)
    km = shortest_path(coo_array((np.full(len(a), 1 / _BLOCKS_PER_KM), (a, b))).tocsr())
    return nodes / _BLOCKS_PER_KM - 0.5, km


def _tour_km(km: Floats) -> float:
    """Through all rows of `km`, from the first and back."""
    order, improved = [*range(len(km)), 0], True
    while improved:
        improved = False
        for i, j in zip(*np.triu_indices(len(km), 1), strict=True):
            a, b, c, d = order[i], order[i + 1], order[j], order[j + 1]
            if km[a, c] + km[b, d] < km[a, b] + km[c, d] - 1e-9:
                order[i + 1 : j + 1], improved = order[j:i:-1], True
    return float(km[order[:-1], order[1:]].sum())


def formula_over_driven(cells: Ints, stops: int, tours: int = 400) -> float:
    tiles = pd.DataFrame({"x_km": cells[:, 0], "y_km": cells[:, 1], "population": 1})
    hubs = pd.DataFrame({"stop_id": ["a", "b"], "x_km": [-3, -9], "y_km": 1.5})
    line = {"line": "x", "stop_id": ["a", "b"], "arrival_min": [0, 5], "departure_min": [0, 5]}
    city = City(tiles, hubs, pd.DataFrame(line | {"headway_min": 5}))
    zone = draw_zone(city, cells, np.array([0]), 1)[0]
    # At a kilometre a minute and with no dwell, the cycle's minutes are its kilometres.
    drt = Drt(speed_kmh=60, stop_s=0, terminal_min=0)
    loop = drawn_loop(drt, zone.length_km, len(cells) / zone.length_km, 0.0)
    formula_km = timetable(loop, 1, float(stops))[0]

    (junctions, km), rng = _streets(cells), np.random.default_rng(0)
    riders = (
        cells[rng.integers(len(cells), size=(tours, stops))] + rng.random((tours, stops, 2)) - 0.5
    )
    points = np.concatenate([np.tile(zone.entry_km, (tours, 1, 1)), riders], axis=1)
    nearest = np.abs(points[:, :, None] - junctions).sum(axis=3).argmin(axis=2)
    return formula_km / float(np.mean([_tour_km(km[np.ix_(own, own)]) for own in nearest]))


def main() -> None:
    counts = (2, 4, 8, 16, 24)
    rows = [
        (name, *(f"{formula_over_driven(cells, stops) - 1:+.0%}" for stops in counts))
        for name, cells in SHAPES.items()
    ]
    print(markdown(("The formula's error, by stops in a cycle", *map(str, counts)), rows))


if __name__ == "__main__":
    main()
