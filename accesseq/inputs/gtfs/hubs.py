"""Which stops DRT may feed, and around which stops the study area lies."""

import difflib
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from accesseq.errors import SettingError, some
from accesseq.inputs.gtfs.feed import Feed
from accesseq.inputs.gtfs.modes import RAIL, chosen_modes
from accesseq.inputs.plane import Plane, great_circle_km
from accesseq.inputs.recipe import Clip, Files
from accesseq.inputs.text import column_key
from accesseq.support.arrays import Bools, Floats, Ints

_TOKEN_STATIONS, _STATION_KM = 2, 0.15  # a people mover is no backbone
ALL_STOPS = "all stops"


def hub_modes(recipe: Files) -> Sequence[str]:
    return RAIL if recipe.hubs is None else chosen_modes(recipe.hubs, "city.hubs")


def choose_hubs(
    served: pd.DataFrame, named: Ints, lon_lat: Floats, recipe: Files, notes: list[str]
) -> tuple[Ints, str]:
    """The stops that DRT may feed, and that in words. `served` has `stop` and `mode`."""
    if len(named) and recipe.hubs is None:
        return named, "as city.hub_stops says"
    modes, used = hub_modes(recipe), np.unique(served["stop"])
    hubs = np.unique(served["stop"][served["mode"].isin(modes)])
    if recipe.hubs is not None:
        if not len(hubs):
            raise SettingError(
                f"city.hubs={some(modes)}: only {some(served['mode'].unique())} lines run."
            )
        return np.union1d(hubs, named), f"as city.{'hub_stops' if len(named) else 'hubs'} says"
    if not len(hubs):
        return used, f"{ALL_STOPS}, as no rail runs"
    rest = lon_lat[hubs]
    for _ in range(_TOKEN_STATIONS):
        rest = rest[great_circle_km(rest, rest[0]) > _STATION_KM] if len(rest) else rest
    if len(rest) or len(hubs) >= len(used) / 2:
        return hubs, "rail stops"
    notes.append(
        "The only rail has two stations, so every stop is a hub. city.hubs=rail feeds those alone."
    )
    return used, f"{ALL_STOPS}, as hardly any rail runs"


def named_stops(recipe: Files, stops: pd.DataFrame, ever_served: Bools) -> list[Ints]:
    """For each of city.hub_stops. A name or a station's id stands for all its platforms."""
    ids, found = stops["stop_id"], []
    ways = (ids, ids.str.partition(":")[2], stops["parent_station"], stops["stop_name"])
    for name in map(str, np.atleast_1d(recipe.hub_stops)):
        fits = [way == name for way in ways]
        fits.append(ways[-1].map(column_key) == (column_key(name) or None))
        own = next((o for fit in fits if (o := fit.to_numpy() & ever_served).any()), None)
        if own is None:
            names = stops["stop_name"][ever_served].unique().tolist()
            near = difflib.get_close_matches(name, names, 3)
            raise SettingError(
                f"city.hub_stops: no stop with service has the id or name {name!r}."
                + (f" Did you mean {some(near)}?" if near else "")
            )
        found.append(np.flatnonzero(own))
    return found


def platforms_in_use(named: Sequence[Ints], stands_for: Ints, served: pd.DataFrame) -> Ints:
    """Of each named station, the stops that have service; all of them where none has."""
    in_use = [np.intersect1d(stands_for[own], served["stop"]) for own in named]
    chosen = (used if len(used) else own for used, own in zip(in_use, named, strict=True))
    return np.unique(np.concatenate([np.empty(0, np.int64), *chosen]))


def dropped_hubs(
    feeds: Sequence[Feed], clip: Clip | None, modes: Collection[str], plane: Plane
) -> pd.DataFrame:
    if clip is None:
        return pd.DataFrame(columns=["name", "x_km", "y_km"])
    stops = pd.concat([feed.stops_beyond(clip, modes) for feed in feeds])
    x_km, y_km = plane.from_crs(stops[["lon", "lat"]].to_numpy()).T
    names = stops["stop_name"].mask(stops["stop_name"] == "", stops["stop_id"])
    return pd.DataFrame({"name": names.to_numpy(), "x_km": x_km, "y_km": y_km})
