"""The paper's random baseline."""

from dataclasses import dataclass

import numpy as np

from accesseq.city import City
from accesseq.model.hubs import SAME_STATION_KM
from accesseq.planning.state import PlanState
from accesseq.support.arrays import Floats, Ints


@dataclass(frozen=True)
class RandomScorer:
    """One random area for each end of a line; each bus goes to one of those at random."""

    follows_objective = False

    def score_areas(self, state: PlanState) -> Floats:
        if "drawn" not in state.memo:
            hubs = np.flatnonzero(state.city.stops["hub"])
            ends = np.intersect1d(_line_ends(state.city), hubs)
            state.memo["drawn"] = _one_area_each(state, ends) or _one_area_each(state, hubs)
        drawn = [area for area in state.memo["drawn"] if state.open[area]]
        scores = np.full(len(state.buses), -np.inf)
        if drawn:
            scores[drawn[state.rng.integers(len(drawn))]] = 1
        return scores


def _line_ends(city: City) -> Ints:
    """First and last stops of the lines that do not come back on themselves."""
    stop = city.line_stops
    lines = (stop[rows] for rows in city.lines.groupby("line", sort=False).indices.values())
    return np.array([s[[0, -1]] for s in lines if s[-1] not in s[:-1]], dtype=np.int64).ravel()


def _one_area_each(state: PlanState, stops: Ints) -> list[int]:
    areas, stops_km = state.problem.candidates, state.city.stop_xy_km
    free = np.ones(len(areas), bool)
    drawn = []
    for stop in state.rng.permutation(stops):
        feeds = np.hypot(*(stops_km[areas.stop] - stops_km[stop]).T) < SAME_STATION_KM
        if np.any(feeds & free):
            drawn.append(int(state.rng.choice(np.flatnonzero(feeds & free))))
            free &= ~feeds & ~areas.overlapping(np.array(drawn[-1:]))
    return drawn
