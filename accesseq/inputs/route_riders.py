"""Where the riders of a fixed route travel. A count says only how many they are."""

from collections.abc import Collection, Mapping

import numpy as np

from accesseq.city import City
from accesseq.errors import SettingError, warn
from accesseq.model.fixed_routes import changed
from accesseq.model.route_names import calls_by_route, route_called
from accesseq.model.travel import Travel
from accesseq.settings import Routes, Settings
from accesseq.support.arrays import Floats32

_WITHOUT_WAITS = 100.0  # times as often


def displaced_riders(city: City, routes: Routes, factors: Mapping[str, float]) -> dict[str, float]:
    """By cut route that has a count: the riders an hour of the departures that it loses."""
    displaced: dict[str, float] = {}
    for name, per_h in routes.riders.items():
        if (route := route_called(city, name, "routes.riders")) in displaced:
            raise SettingError(f"routes.riders: route {route} is counted twice. Name it once.")
        if factors.get(route, 1) < 1:
            displaced[route] = per_h * (1 - factors[route])
        else:
            warn(
                f"routes.riders of {name} has no effect, since that route is not cut. Add it to "
                "routes.drop."
            )
    return displaced


def counted_trips(city: City, settings: Settings, riders_per_h: Mapping[str, float]) -> Floats32:
    """[M, M] trips an hour, of the riders of all those routes of today's city."""
    total, walk_min = np.zeros((len(city.tiles),) * 2, np.float32), minutes_by(city, settings, ())
    for route in filter(riders_per_h.get, riders_per_h):
        if not (shares := trip_shares(city, settings, [route], walk_min)).any():
            raise SettingError(
                f"routes.riders: between no two tiles of the study area is route {route} quicker "
                "than walking, so its riders cannot be placed. Widen the area, use a smaller "
                "city.tile_km, or leave its count out."
            )
        total += riders_per_h[route] * shares
    return total


def trip_shares(
    city: City, settings: Settings, routes: Collection[str], walk_min: Floats32
) -> Floats32:
    """[M, M] by Eq. 7, over the trips for which those routes alone are quicker than walking.

    If there is no such trip, as for a short route that runs once, waits are left out. If there
    is still none, all shares are 0.
    """
    people, sigma = (np.array(city.tiles[own]) for own in ("population", "opportunities"))
    for often in (1.0, _WITHOUT_WAITS):
        ride_min = minutes_by(city, settings, routes, often).astype(np.float64)
        appeal = people[:, None] * sigma * np.exp(-settings.demand.beta_per_min * ride_min)
        appeal *= ride_min < walk_min * (1 - 1e-4)
        if appeal.any():
            break
    return np.asarray(appeal / max(appeal.sum(), 1e-300), np.float32)


def minutes_by(
    city: City, settings: Settings, routes: Collection[str], often: float = 1.0
) -> Floats32:
    """[M, M] on foot and by those routes alone."""
    factors = {own: often * (own in routes) for own in calls_by_route(city)["route"].unique()}
    return Travel(changed(city, factors), settings).search(city.tile_xy_km, city.tile_xy_km)
