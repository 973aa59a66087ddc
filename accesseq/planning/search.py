"""Improve a finished plan: find the curves again in the plan as it stands, and pack anew."""

from dataclasses import dataclass

import numpy as np

from accesseq.model.curves import Curves
from accesseq.planning.incumbent import Incumbent
from accesseq.planning.packing.program import contenders, pack
from accesseq.planning.reshape import redivide, reshape
from accesseq.support.arrays import Ints
from accesseq.support.checks import check_flag, check_whole
from accesseq.support.progress import progress

_SPARE, _WORST_OFF = 0.005, 0.03  # of the fleet, and of the tiles
_AMPLE = 1.5  # buses a tile
_PERTURBATIONS = 6  # tries that change one neighbourhood alone, once repacking no longer helps


@dataclass(frozen=True)
class Search:
    """Improves a finished plan. A new plan is kept only if its settled objective is better.

    rounds: the most that it makes; it stops sooner when one no longer helps.
    shortlist: try only the candidates that the scorer found likeliest, if it names any. With
        over 1.5 buses a tile, the others are tried once those no longer help.
    """

    rounds: int = 500
    shortlist: bool = False

    def __post_init__(self) -> None:
        check_whole("refine.rounds", self.rounds, 0)
        check_flag("refine.shortlist", self.shortlist)


def search(best: Incumbent, rounds: int, among: Ints | None, seed: int) -> None:
    """Improve the plan in hand. The search may be kept to the candidates `among`."""
    rng = np.random.default_rng(seed)
    among = np.arange(len(best.buses)) if among is None else among
    # With so many buses, a shortlist misses the many small changes that still gain.
    may_widen = len(among) < len(best.buses) and best.fleet > _AMPLE * len(best.problem.population)
    with progress("Searching", None):
        for _ in range(rounds):
            if best.buses.sum() < (1 - _SPARE) * best.fleet:
                among = np.union1d(among, _holding_worst_off(best))
            before, curves = best.gain, best.curves(among)
            best.repack(curves)
            if not best.gained_since(before):
                _perturb(best, curves, rng)
            among = contenders(curves, best.problem.candidates)
            reshape(best)
            redivide(best)
            if not best.gained_since(before):
                if not may_widen:
                    break
                among, may_widen = np.arange(len(best.problem.candidates.on_windows)), False


def _holding_worst_off(best: Incumbent) -> Ints:
    """Candidates for spare buses. A shortlist is older than the plan, and may lack them."""
    problem = best.problem
    counted = np.flatnonzero(problem.objective.share)
    worst_first = counted[np.argsort(best.equilibrium.accessibility[counted], kind="stable")]
    is_worst = np.zeros(len(problem.population) + 1)  # the last stands for an empty cell
    is_worst[worst_first[: 1 + int(_WORST_OFF * len(counted))]] = 1
    return np.flatnonzero(problem.candidates.tiles.sums(is_worst))


def _perturb(best: Incumbent, curves: Curves, rng: np.random.Generator) -> None:
    """Pack with noisy gains around one served area at a time. The others stay where they are."""
    zones, tile_km = best.problem.candidates, best.problem.city.tile_km
    corner_km = best.problem.city.tile_xy_km.min(axis=0) + zones.corner[curves.areas] * tile_km
    for _ in range(_PERTURBATIONS if best.buses.any() else 0):
        in_place = best.buses[curves.areas] > 0
        apart_km = np.hypot(*(corner_km - rng.choice(corner_km[in_place])).T)
        near = apart_km <= np.quantile(apart_km[in_place], rng.uniform(0.1, 0.3)) + tile_km
        free = ~zones.overlapping(curves.areas[in_place & ~near])[curves.areas]
        rows = np.flatnonzero(in_place | (near & free))
        noise = np.exp(rng.normal(0, 0.04, len(rows)) * near[rows])[:, None]
        few = curves.rows(rows)._replace(gains=curves.gains[rows] * noise)
        best.offer(pack(few, best.problem, best.fleet))
