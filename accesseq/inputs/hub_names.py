"""The hub that a row of an allocation names, by a stop's id or by its name."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.errors import AccesseqWarning, some, warn
from accesseq.inputs.tables import Table
from accesseq.inputs.text import column_key
from accesseq.model.hubs import by_position
from accesseq.model.zones import NO_HUB
from accesseq.support.arrays import Bools, Ints

WITHOUT_HUB = "none"
_ONE_STATION_KM = 0.6  # platforms of one name that lie no farther apart are one station


def named_hubs(table: Table, city: City, is_door: Bools) -> list[Ints]:
    """For each row, the platforms that it may feed, as rows of the stops; none for the nearest.

    `station` counts where `hub` is blank, unless it only repeats what a plan wrote for `stop_id`:
    a zone that was moved by hand is to find its own nearest hub. A door-to-door zone may say
    `none`, which gives NO_HUB.
    """
    blank = pd.Series("", table.cells.index)
    hub, station, stop_id = (
        table.text(column) if column in table else blank for column in ("hub", "station", "stop_id")
    )
    found = []
    for row in range(len(blank)):
        column, text = "hub", hub.iloc[row]
        if is_door[row] and text.casefold() == WITHOUT_HUB and not len(_stops_called(text, city)):
            found.append(np.array([NO_HUB]))
            continue
        if not text and stop_id.iloc[row]:
            written = _stops_called(stop_id.iloc[row], city)
            edited = len(written) and not is_called(station.iloc[row], city, int(written[0]))
            column, text = "station", station.iloc[row] if edited else ""
        elif not text:
            column, text = "station", station.iloc[row]
        found.append(_platforms(table, column, row, text, city) if text else np.empty(0, np.int64))
    return found


def with_idle_hubs(city: City, table: Table) -> City:
    """The city with the hubs that `table` names, though no line calls there in this window.

    A zone then keeps its hub on a Sunday, and its riders find no bus there.
    """
    idle = city.all_stops[
        city.all_stops["hub"] & ~city.all_stops["stop_id"].isin(city.stops["stop_id"])
    ]
    # A zone that leaves `hub` blank takes the nearest, if the window has any.
    columns = ("hub",) if len(city.stops) else ("hub", "stop_id")
    names = {name for column in columns if column in table for name in table.text(column)}
    lacking = [name for name in sorted(names - {""}) if not len(_stops_called(name, city))]
    if idle.empty or not lacking:
        return city
    with warnings.catch_warnings(action="ignore", category=AccesseqWarning):  # said of `city`
        elsewhen = replace(city, stops=idle, lines=pd.DataFrame())
        rows = np.unique(np.concatenate([_stops_called(name, elsewhen) for name in lacking]))
        added = elsewhen.stops.iloc[rows]
        if added.empty:
            return city
        city = replace(city, stops=pd.concat([city.stops, added]) if len(city.stops) else added)
    warn(
        f"No line calls at the hub {some(added['name'].unique())} in this window. Its zone still "
        "takes riders there, and they go on by foot."
    )
    return city


def is_called(text: str, city: City, stop: int) -> bool:
    return stop in _stops_called(text, city) or stop in _by_name(text, city)


def _platforms(table: Table, column: str, row: int, text: str, city: City) -> Ints:
    stops, this = _stops_called(text, city), np.arange(len(table.cells)) == row
    if not len(stops):
        table.refuse(column, this, "but the city has no such stop_id, and no stop of that name")
    hubs = stops[city.stops["hub"].to_numpy()[stops]]
    if not len(hubs):
        table.refuse(column, this, "a stop that is no hub")
    if np.hypot(*np.ptp(city.stop_xy_km[hubs], axis=0)) > _ONE_STATION_KM:
        ids = some(city.stops["stop_id"].iloc[hubs])
        table.refuse(column, this, f"which names several stations. Give one of the ids {ids}")
    return by_position(city, hubs)


def _stops_called(text: str, city: City) -> Ints:
    ids, read = city.stops["stop_id"], city.info.get("read")
    if len(exact := np.flatnonzero(ids == text)):
        return exact
    # With several feeds, our ids have the feed's name before the feed's own.
    feeds = read.get("feeds", ()) if isinstance(read, dict) else ()
    own = ids.str.replace(
        f"^(?:{'|'.join(re.escape(f'{feed}:') for feed in feeds)})", "", regex=True
    )
    # A spreadsheet or pandas turns the id 0042 into 42 or 42.0.
    alike = pd.to_numeric(own, errors="coerce") == pd.to_numeric(text, errors="coerce")
    for stops in (np.flatnonzero(own == text), np.flatnonzero(alike)):
        if len(stops):
            return stops
    return _by_name(text, city)


def _by_name(text: str, city: City) -> Ints:
    names = city.stops["name"]
    exact = np.flatnonzero(names == text)
    if len(exact) or not column_key(text):
        return exact
    return np.flatnonzero(names.map(column_key) == column_key(text))
