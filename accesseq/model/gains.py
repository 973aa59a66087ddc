"""What an area would do for the objective with more buses, the other areas' times held fixed."""

import numpy as np

from accesseq.model.demand import riders
from accesseq.model.equilibrium import fixed_point
from accesseq.model.measures import Objective, cost
from accesseq.model.trips import IN, OUT, Flow, Links, World, copied, links, loop_of, withdraw
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import in_threads, kernel


def ladder(most: int) -> Ints:
    """Numbers of buses to try: 0, each small number, then ever wider steps up to `most`."""
    rungs = [0]
    while rungs[-1] < most:
        last = rungs[-1]
        rungs.append(min(most, last + max(1, last // 3 if last < 100 else last)))
    return np.array(rungs, dtype=np.int64)


def gain_curves(
    world: World, flow: Flow, objective: Objective, areas: Ints, base: Ints, rungs: Ints
) -> Floats:
    """[areas, rungs] the fall in cost when an area goes from base[area] buses to that plus a rung.

    Served areas that hold any of its tiles are withdrawn first.
    """
    gains = np.empty((len(areas), len(rungs)))
    order = np.argsort(flow.accessibility)

    def fill(part: slice) -> None:
        _curves(world, flow, objective, order, areas[part], base, rungs, gains[part])

    in_threads(fill, len(areas), chunk=32)
    return gains


@kernel
def _curves(
    world: World,
    flow: Flow,
    objective: Objective,
    order: Ints,
    areas: Ints,
    base: Ints,
    rungs: Ints,
    gains: Floats,
) -> None:
    cells = world.area_tiles.shape[1]
    load, drt_min = np.empty(cells), np.empty(cells)
    opportunities = world.opportunities.astype(np.float32)
    for row, area in enumerate(areas):
        tiles, cleared, ranking = world.area_tiles[area], copied(flow), order.copy()
        for tile in tiles:
            if tile >= 0 and cleared.area[tile] >= 0:
                withdraw(world, cleared, cleared.area[tile])
        link = links(world, cleared, area)
        demand, access_min = riders(world, cleared, area, link), world.access_min[area]
        idle = start = cost(objective, cleared.accessibility, ranking)
        for column, rung in enumerate(rungs):
            buses, now = base[area] + rung, idle
            if buses and fixed_point(
                demand, loop_of(world, area), access_min, buses, 0.0, load, drt_min
            ):
                after = _raised(cleared.accessibility, opportunities, tiles, link, drt_min)
                now = cost(objective, after, ranking)
            if rung == 0:
                start = now
            gains[row, column] = 0.0 if start == now else min(start - now, 1e12)


@kernel
def _raised(
    accessibility: Floats, opportunities: Floats32, tiles: Ints, link: Links, drt_min: Floats
) -> Floats:
    """[M] accessibility once an unserved area's tiles get the times `drt_min` [K]."""
    rise = np.zeros(len(accessibility), np.float32)
    to_hub_min = link.beyond_min[IN]
    for k, tile in enumerate(tiles):
        if tile >= 0:
            minutes, weight = np.float32(drt_min[k]), opportunities[tile]
            without_min = link.without_min[IN, k]
            for i in range(len(rise)):
                rise[i] += weight * _closer(without_min[i], to_hub_min[i] + minutes)
            rise[tile] += reach(
                opportunities, link.without_min[OUT, k], link.beyond_min[OUT], minutes
            )
    after = np.empty(len(rise))
    for i in range(len(rise)):
        after[i] = accessibility[i] + rise[i]
    return after


@kernel
def reach(
    weights: Floats32, without_min: Floats32, beyond_min: Floats32, drt_min: np.float32
) -> np.float32:
    """The weighted rise in 1/T, per hour, over one tile's trips when DRT takes `drt_min`."""
    total = np.float32(0)
    for j in range(len(weights)):
        total += weights[j] * _closer(without_min[j], beyond_min[j] + drt_min)
    return total


@kernel
def _closer(was_min: np.float32, by_drt_min: np.float32) -> np.float32:
    return np.float32(60) * max(was_min - by_drt_min, np.float32(0)) / (was_min * by_drt_min)
