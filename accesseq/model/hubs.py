"""Which hubs a window is offered: the nearest, and those from which its riders would reach most.

`km` [entries, hubs] holds the drives, and `entry` [W, 2] each window's two rows of it.
"""

import numpy as np

from accesseq.city import City
from accesseq.model.accessibility import TimeWeight, trip_weight
from accesseq.model.travel import Travel
from accesseq.settings import Settings
from accesseq.support.arrays import Floats, Floats32, Ints
from accesseq.support.jit import kernel

TIE_KM = 1e-9
SAME_STATION_KM = 0.15  # a feed gives each platform its own stop
_INSIDE_MIN = 8.0  # a usual wait, and ride within the area
DRIVES_MIN = np.arange(0.0, 61, 2)


def nearest_hubs(km: Floats, entry: Ints) -> Ints:
    """[W] on a tie the first hub, from the west or south side; -1 if none can be reached."""
    hub = np.argmax(km <= km.min(axis=1, keepdims=True) + TIE_KM, axis=1)[entry]
    near_km, far_km = km[entry, hub].T
    found = np.where(far_km < near_km - TIE_KM, hub[:, 1], hub[:, 0])
    return np.where(np.minimum(near_km, far_km) < np.inf, found, -1)


def best_connected(
    city: City, settings: Settings, hubs: Ints, km: Floats, entry: Ints, nearest: Ints
) -> Ints:
    """[W, areas.hubs] the nearest first, at distinct stations; -1 where there are too few."""
    are_many = len(hubs) > 2 * np.count_nonzero(~city.only_marks_a_place)  # every bus stop is one
    eligible = np.searchsorted(
        hubs, busiest_of_each_cell(city) if are_many else by_position(city, hubs)
    )
    hubs_km = city.stop_xy_km[hubs]
    minutes = Travel(city, settings).minutes(hubs_km[eligible], city.tile_xy_km)
    opportunities = np.array(city.tiles["opportunities"])
    reach = hub_accessibility(
        TimeWeight.of(settings.accessibility), minutes, opportunities, _INSIDE_MIN + DRIVES_MIN
    )
    steps_per_km = 60 / settings.drt.speed_kmh / DRIVES_MIN[1]
    choice = np.full((len(entry), min(settings.areas.hubs, len(hubs))), -1)
    choice[:, 0] = nearest
    _choose(km, entry, eligible, reach, steps_per_km, hubs_km, choice)
    return choice


def by_position(city: City, stops: Ints) -> Ints:
    """From the south-west, and then by id, so that no tie depends on the order of the stops."""
    x_km, y_km = city.stop_xy_km[stops].T
    return np.asarray(stops[np.lexsort((city.stops["stop_id"].to_numpy(str)[stops], y_km, x_km))])


def busiest_of_each_cell(city: City) -> Ints:
    """The hubs that are worth a longer drive, as rows of the stops, `by_position`."""
    hubs = by_position(city, np.flatnonzero(city.stops["hub"]))
    per_h = np.where(city.lines["board"], 60 / city.lines["headway_min"].clip(1e-3), 0)
    departures = np.bincount(city.line_stops, per_h, len(city.stops))[hubs].round(9)
    order = np.argsort(-departures, kind="stable")
    cells = np.floor(city.stop_xy_km[hubs[order]] / city.tile_km)
    return hubs[np.sort(order[np.unique(cells, axis=0, return_index=True)[1]])]


@kernel
def hub_accessibility(
    time_weight: TimeWeight, minutes: Floats32, opportunities: Floats, before_min: Floats
) -> Floats:
    """[hubs, times] the accessibility of someone who takes that long to get to the hub."""
    reach = np.zeros((len(minutes), len(before_min)))
    for hub in range(len(minutes)):
        for step in range(len(before_min)):
            total = 0.0
            for j in range(len(opportunities)):
                total += opportunities[j] * trip_weight(
                    time_weight, minutes[hub, j] + before_min[step]
                )
            reach[hub, step] = total
    return reach


@kernel
def _choose(
    km: Floats,
    entry: Ints,
    eligible: Ints,
    reach: Floats,
    steps_per_km: float,
    hubs_km: Floats,
    choice: Ints,
) -> None:
    value = np.empty(len(eligible))
    for window in range(len(entry)):
        for i, hub in enumerate(eligible):
            steps = min(km[entry[window, 0], hub], km[entry[window, 1], hub]) * steps_per_km
            value[i] = 0.0
            if steps < reach.shape[1] - 1:
                low = int(steps)
                value[i] = reach[i, low] + (steps - low) * (reach[i, low + 1] - reach[i, low])
        for rank in range(1, choice.shape[1]):
            last, best = choice[window, rank - 1], 0.0
            for i, hub in enumerate(eligible):
                dx, dy = hubs_km[hub, 0] - hubs_km[last, 0], hubs_km[hub, 1] - hubs_km[last, 1]
                if last < 0 or dx * dx + dy * dy < SAME_STATION_KM**2:
                    value[i] = 0.0
                if value[i] > best:
                    choice[window, rank], best = hub, value[i]
