"""The outcome of an allocation, as tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.model.areas import ORIENTATIONS
from accesseq.model.problem import Problem
from accesseq.model.service import timetable
from accesseq.model.trips import NEVER_MIN, OUT, Flow, links, trips_from
from accesseq.settings import Settings
from accesseq.support.arrays import Floats, Ints

_AREA_COLUMNS = (
    *("area", "x_km", "y_km", "orientation", "buses", "stop_id", "access_km", "headway_min"),
    *("cycle_min", "drt_trips_per_h", "station", "residents", "riders_per_cycle", "saved_min"),
)


@dataclass(frozen=True, eq=False)
class Result:
    """`tiles`, `areas` and `steps` are the tables of the run folder; see docs/reference.md."""

    city: City
    settings: Settings = field(repr=False)
    objective: str
    fleet: int
    before: Mapping[str, float] = field(repr=False)
    after: Mapping[str, float]
    tiles: pd.DataFrame = field(repr=False)
    areas: pd.DataFrame = field(repr=False)
    steps: pd.DataFrame = field(repr=False)
    seconds: Mapping[str, float] = field(repr=False)

    @property
    def idle_buses(self) -> int:
        return int(self.areas["buses"][self.areas["drt_trips_per_h"] == 0].sum())


def tile_table(problem: Problem, flow: Flow, buses: Ints) -> pd.DataFrame:
    served = flow.area >= 0
    visit_order = np.zeros(len(served), np.int64)
    for tiles in problem.areas.tiles[buses > 0]:
        visit_order[tiles[tiles >= 0]] = 1 + np.flatnonzero(tiles >= 0)
    return problem.city.tiles.assign(
        accessibility_before=problem.no_drt.accessibility,
        accessibility_after=flow.accessibility,
        area=pd.Series(flow.area, dtype="Int64").where(served),
        visit_order=pd.Series(visit_order, dtype="Int64").where(served),
        drt_min=np.where(flow.drt_min < NEVER_MIN, flow.drt_min, np.nan),
        drt_trips_per_h=np.where(served, flow.drt_trips_per_h, np.nan),
    )


def area_table(problem: Problem, flow: Flow, buses: Ints) -> pd.DataFrame:
    areas, world, rows = problem.areas, problem.world, []
    for area in np.flatnonzero(buses).tolist():
        tiles, stop = areas.tiles[area], problem.city.stops.iloc[areas.stop[area]]
        stops = flow.cycle_stops[tiles.max()]
        cycle_min, headway_min, trips_per_h = timetable(
            world.loop, world.access_min[area], buses[area], stops
        )
        rows.append(
            (
                *(area, *areas.corner_km[area].round(6), ORIENTATIONS[areas.orientation[area]]),
                *(buses[area], stop["stop_id"], areas.access_km[area], headway_min, cycle_min),
                *(trips_per_h, stop["name"] or stop["stop_id"]),
                *(problem.population[tiles[tiles >= 0]].sum(), stops),
                _saved_min(problem, flow, area) if stops else np.nan,
            )
        )
    return pd.DataFrame(rows, columns=list(_AREA_COLUMNS))


def _saved_min(problem: Problem, flow: Flow, area: int) -> float:
    """Mean minutes saved, against no DRT anywhere, on the trips that leave the area by its DRT."""
    without_min = links(problem.world, flow, area).without_min[OUT]
    trips, saved = 0.0, 0.0
    for k, tile in enumerate(problem.areas.tiles[area].tolist()):
        if tile >= 0:
            minutes, trips_per_h = trips_from(problem.world, flow, tile)
            riding: Floats = trips_per_h * (minutes < without_min[k])
            trips += riding.sum()
            saved += float(riding @ (problem.world.minutes[OUT, tile, : len(minutes)] - minutes))
    return saved / trips if trips else 0.0
