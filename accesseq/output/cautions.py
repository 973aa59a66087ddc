"""Where a plan deserves a second look, and what to do about it."""

import numpy as np
import pandas as pd

from accesseq.errors import some
from accesseq.model.areas import nearest
from accesseq.model.windows import numbered
from accesseq.output.findings import counted
from accesseq.result import Result

_SHORT_HEADWAY_MIN = 3.0
_BUSY_PER_BUS_H = 15
_VOID_KM = 2.0


def strains(result: Result) -> list[str]:
    """Where the plan leans on the model harder than the model deserves."""
    areas, capacity = result.areas, result.settings.drt.capacity
    idle = areas["drt_trips_per_h"] == 0
    frequent = ~idle & (areas["headway_min"] < _SHORT_HEADWAY_MIN)
    crowded = areas["riders_per_cycle"] > capacity
    found = []
    if idle.any():
        found.append(
            f"Idle: {counted(result.idle_buses, 'bus', 'buses')} in {counted(idle.sum(), 'area')} "
            "would carry nobody, because other ways are faster."
        )
    busy = areas["drt_trips_per_h"] >= _BUSY_PER_BUS_H * areas["buses"]
    if (wasted := frequent & ~busy).any():
        buses = areas["buses"][wasted].sum()
        found.append(
            f"{_under(areas[wasted])}, with only "
            f"{areas['drt_trips_per_h'][wasted].sum() / buses:.1f} "
            f"riders per bus-hour. Set drt.min_headway_min={_SHORT_HEADWAY_MIN:g} to send "
            f"such buses "
            "elsewhere or keep them spare, or plan a smaller fleet."
        )
    if (frequent & busy).any():
        found.append(
            f"{_under(areas[frequent & busy])}, and the buses are well used. A fixed bus line may "
            "serve such demand better."
        )
    if result.fleet >= 10 and len(areas) and areas["buses"].max() > result.fleet / 2:
        found.append(
            f"One area has {areas['buses'].max():,} of the {result.fleet:,} buses. experiment=best "
            "shares them out by what each would gain, with a least headway."
        )
    if result.spare_buses:
        found.append(
            f"Spare: {counted(result.spare_buses, 'bus', 'buses')} found no place that keeps a "
            f"headway of {result.settings.drt.min_headway_min:g} minutes and does any good."
        )
    read = result.city.info.get("read")
    if isinstance(read, dict) and read.get("coarse_points") and (areas["cells"] < 6).any():
        found.append(
            f"{read['coarse_points']:.0%} of the residents came as points that stand for "
            f"more than a "
            "tile. That flatters small areas; give the population as polygons or a grid."
        )
    if crowded.any():
        found.append(
            f"More riders in a cycle (up to {areas['riders_per_cycle'].max():.0f}) than the "
            f"{capacity} that a bus holds, in {counted(crowded.sum(), 'area')}. "
            "The model lets them all board."
        )
    return found


def _under(areas: pd.DataFrame) -> str:
    return (
        f"Headways under {_SHORT_HEADWAY_MIN:g} minutes in {counted(len(areas), 'area')} "
        f"({counted(areas['buses'].sum(), 'bus', 'buses')})"
    )


def doubts(result: Result) -> list[str]:
    """Where the plan may rest on something that the data cannot tell."""
    city, areas = result.city, result.areas
    if city.streets or areas.empty:
        return []
    start = areas[["entry_x_km", "entry_y_km"]].to_numpy(np.float64)
    end = city.stop_xy_km[city.stop_rows(areas["stop_id"])]
    lived_in = numbered(city.tile_cells[(city.tiles["population"] > 0) | ~city.inside])
    origin_km, empty_km = city.tile_xy_km.min(axis=0), []
    for a, b in zip(start, end, strict=True):
        points, step = np.linspace(a, b, 200, retstep=True)
        # A drive along the side of an inhabited tile is not in the void.
        nudged = points[:, None] + [(1e-6, 1e-6), (-1e-6, -1e-6), (1e-6, -1e-6), (-1e-6, 1e-6)]
        cells = numbered(np.rint((nudged - origin_km) / city.tile_km).astype(np.int64))
        inhabited = np.flatnonzero(np.r_[True, np.isin(cells, lived_in).any(axis=1), True])
        empty_km.append(np.diff(inhabited).max() * np.hypot(*step))
    crossing = areas[np.array(empty_km) >= _VOID_KM]
    if crossing.empty:
        return []
    return [
        f"{counted(crossing['buses'].sum(), 'bus', 'buses')} in {counted(len(crossing), 'area')} "
        f"(to {some(crossing['station'].unique(), 3)}) would drive straight across {_VOID_KM:g} km "
        "or more where nobody lives. That may be water; give city.streets to follow the roads."
    ]


def edge_note(result: Result) -> str | None:
    """For a study area whose edge the user has not drawn."""
    city, read = result.city, result.city.info.get("read")
    read = read if isinstance(read, dict) else {}
    if read.get("boundary") or result.areas.empty:
        return None
    hub_km = nearest(city.tile_xy_km, city.stop_xy_km[city.stops["hub"].to_numpy()])[1]
    edge = hub_km > (read.get("radius_km") or hub_km[city.inside].max()) - 1
    at_edge = result.areas["area"].isin(result.tiles["area"][edge].dropna())
    share = result.areas["buses"][at_edge].sum() / result.areas["buses"].sum()
    return (
        f"{share:.0%} of the buses serve the edge: the outermost kilometre of the study area. The "
        "worst served live wherever that area stops, so the plan depends on where it is "
        "drawn. Draw "
        "it yourself with city.boundary, or try other values of city.radius_km."
    )
