"""The zones among which a planner chooses."""

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError
from accesseq.model.areas import WindowZones, window_zones
from accesseq.model.ground import Ground
from accesseq.model.windows import numbered
from accesseq.model.zones import NO_HUB, Zone, Zones
from accesseq.settings import DOOR, FEEDER, Settings
from accesseq.support.arrays import Ints


def candidates_of(city: City, settings: Settings, barred: Ints | None = None) -> Zones:
    """Of each kind that `areas.service` offers, clear of the cells `barred` [N, 2]."""
    services, regular = settings.areas.services, WindowZones.none()
    barred = np.empty((0, 2), np.int64) if barred is None else barred
    try:
        regular = window_zones(city, settings) if FEEDER in services else regular
    except SettingError:  # no window or no hub: vans may still do
        if DOOR not in services:
            raise
    if len(barred):
        clear = ~np.isin(numbered(regular.windows.cells()), numbered(barred)).any(axis=1)
        regular = regular.rows(np.flatnonzero(clear))
    zones = Zones(regular)
    if DOOR in services:
        ground = Ground(city, settings, barred)
        doors = (
            Zone.door(disc, (*ground.best_hubs(disc.tiles), NO_HUB)[0]) for disc in ground.discs()
        )
        zones = Zones(regular, tuple(doors), ground)
    if not len(zones):
        raise SettingError("keep and areas.forbid leave no candidate area to plan with.")
    return zones
