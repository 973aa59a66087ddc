"""The zones among which a planner chooses."""

from collections.abc import Iterable, Iterator

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError
from accesseq.model.areas import WindowZones, window_zones
from accesseq.model.ground import Ground, Shape, require_destinations
from accesseq.model.windows import numbered
from accesseq.model.zones import NO_HUB, Zone, Zones
from accesseq.settings import DOOR, FEEDER, Settings
from accesseq.support.arrays import Ints


def candidates_of(city: City, settings: Settings, barred: Ints | None = None) -> Zones:
    """Of each kind that `areas.service` offers, clear of the cells `barred` [N, 2]."""
    services, regular = settings.areas.services, WindowZones.none()
    barred = np.empty((0, 2), np.int64) if barred is None else barred
    require_destinations(city, settings.areas.serve)
    if settings.areas.serve and DOOR not in services:
        raise SettingError(
            "areas.serve needs door-to-door zones, since a feeder goes only to its hub. Add "
            "experiment=town or areas.service=door."
        )
    try:
        if FEEDER in services and not settings.areas.serve:
            regular = window_zones(city, settings)
    except SettingError:  # no window or no hub: vans may still do
        if DOOR not in services:
            raise
    if len(barred):
        clear = ~np.isin(numbered(regular.windows.cells()), numbered(barred)).any(axis=1)
        regular = regular.rows(np.flatnonzero(clear))
    zones = Zones(regular)
    if DOOR in services:
        ground = Ground(city, settings, barred)
        zones = Zones(regular, tuple(door_zones(ground, ground.discs())), ground)
    if not len(zones):
        raise SettingError("keep and areas.forbid leave no candidate area to plan with.")
    return zones


def door_zones(ground: Ground, shapes: Iterable[Shape]) -> Iterator[Zone]:
    """Each with its best hub. One that has none is left out where it needs one."""
    zones = (Zone.door(shape, (*ground.best_hubs(shape.tiles), NO_HUB)[0]) for shape in shapes)
    return (zone for zone in zones if zone.stop != NO_HUB or not ground.needs_hub)
