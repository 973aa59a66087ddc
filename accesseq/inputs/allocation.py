"""A user's own zones, from a table or a map: windows among the candidates, and drawn zones."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from accesseq.city import LATTICE_TOLERANCE, City
from accesseq.errors import InputError, SettingError, some, warn
from accesseq.inputs.archives import require_exists
from accesseq.inputs.coverage import beyond_study_area
from accesseq.inputs.hub_names import is_called, named_hubs
from accesseq.inputs.tables import Table, read_table
from accesseq.inputs.text import column_key
from accesseq.model.areas import WindowZones, window_zones
from accesseq.model.ground import Ground, require_destinations
from accesseq.model.travel import ways_of
from accesseq.model.windows import ORIENTATIONS, Windows, numbered, tiles_in
from accesseq.model.zones import DRAWN, NO_HUB, Zone, draw_zone
from accesseq.settings import DOOR, MAX_CELLS, SERVICES, Settings
from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.storage import PathLike

if TYPE_CHECKING:
    from accesseq.inputs.gis import Features

MAX_FLEET = 1_000_000
MAX_ZONE_CELLS = 2_000
_COLUMNS = ("x_km", "y_km", "orientation", "buses")
_TABLES = (".csv", ".txt", ".tsv", ".xlsx", ".xls", ".parquet", "")


def read_allocation(
    source: PathLike | pd.DataFrame, key: str = "allocation", has_fleet: bool = False
) -> "Table | Features":
    """As far as it can be read without its city."""
    if isinstance(source, pd.DataFrame):
        cells = source.rename(columns=column_key).set_axis(range(1, len(source) + 1))
        table = Table(f"The table of {key}", cells)
    elif not isinstance(source, str | os.PathLike):
        raise InputError(
            f"{key} must be a DataFrame of zones or a file, not {type(source).__name__}. For an "
            "array of buses by candidate, use accesseq.Evaluator(city).gains(buses) or its "
            "evaluate(buses)."
        )
    else:
        path = Path(source).expanduser()
        require_exists(path)
        if path.is_dir() and (path / "areas.csv").is_file():  # a run folder
            path /= "areas.csv"
        if path.is_dir() or path.suffix.lower() not in _TABLES:
            from accesseq.inputs import gis, zone_map  # slow to import, and a table needs neither

            if path.is_dir() or gis.is_gis_file(path) or gis.is_other_map(path):
                return zone_map.read_zone_map(path, key, has_fleet)
        table = read_table(path, _COLUMNS)
        if "x_km" not in table:
            from accesseq.inputs import gis, zone_map
            from accesseq.inputs.counts.places import shapes_in

            if found := shapes_in(table, needs_most=False):
                features = gis.Features(found.geometry, table, found.crs)
                return zone_map.as_zones(features, path, key, has_fleet)
    table.require(_COLUMNS)
    return table


class Matched(NamedTuple):
    areas: WindowZones  # those of the settings, and the windows that the allocation names
    rows: list[int]  # for each zone, its row of those; -1 for a drawn zone
    zones: list[Zone]  # those that have buses


def match_allocation(
    given: "Table | Features", city: City, settings: Settings, fleet: int | None = None
) -> Matched:
    """The `fleet` is for zones that state no buses."""
    if not isinstance(given, Table):
        from accesseq.inputs.zone_map import as_table

        given = as_table(given, city)
    table, is_door = given, _is_door(given, settings)
    require_destinations(city, settings.areas.serve)
    hubs, rides_per_h = named_hubs(table, city, is_door), _rides_per_h(table)
    names = table.text("name").tolist() if "name" in table else [""] * len(is_door)
    were_kept = table.flags("kept", 0) if "kept" in table else np.zeros(len(is_door))
    options, shapes = _windows(table, city, settings, is_door)
    buses = (
        _buses(table, fleet) if "buses" in table else _shared_out(table, shapes, city, fleet or 0)
    )
    stops = [_nearest_platform(own, hubs[row], city) for row, own in enumerate(options)]
    ground = Ground(city, settings, _NONE.corner) if is_door.any() else None
    sized = table.text("cells").to_numpy() != "" if "cells" in table else np.zeros(len(buses), bool)
    # One that states its size or hub need not be a window that the settings offer.
    free = [row for row in range(len(buses)) if sized[row] or len(hubs[row]) or row in shapes]
    stated = Windows(
        *(np.concatenate([_NONE[part], *(options[row][part] for row in free)]) for part in range(3))
    )
    stated_stops = np.concatenate([_NONE.size, *(stops[row] for row in free)])
    areas = WindowZones.none()
    if not is_door.all():
        areas = window_zones(city, settings, (stated, stated_stops) if len(stated_stops) else None)

    rows, zones, keys, taken = [], [], areas.windows.keys(), dict[int, int]()
    for row, name in enumerate(names):
        area = _candidate(areas, keys, options[row], stops[row])
        if area >= 0:
            zone = Zone.on_window(areas, area, buses[row], city.tile_km, name)
        elif ground and is_door[row]:
            zone = _door(table, row, shapes[row], hubs[row], ground, int(buses[row]))
        elif row in shapes:
            zone = _drawn(table, row, shapes[row], hubs[row], city, buses[row])
        else:
            raise _no_candidate(table, row, row in free, city, settings)
        _check_station(table, row, zone, city)
        if buses[row] and not is_door[row] and (settings.areas.serve or _serve(table, row, city)):
            warn(
                f"{table.name}: {_called(table, row)} is a feeder, which goes only to its hub and "
                "to no destination. Draw it as a polygon with service=door."
            )
        if buses[row]:  # a row with none is checked and then ignored
            for cell in numbered(zone.cells).tolist():
                if taken.setdefault(cell, row) != row:
                    raise InputError(
                        f"{table.name}: {_called(table, taken[cell])} and {_called(table, row)} "
                        "overlap. Zones may not share a cell."
                    )
            rows.append(area)
            own = replace(zone, name=name, rides_per_h=rides_per_h[row], number=_number(table, row))
            zones.append(replace(own, was_kept=bool(were_kept[row])))
    return Matched(areas, rows, zones)


_NONE = Windows(np.empty((0, 2), np.int64), np.empty(0, np.int64), np.empty(0, np.int64))


def _is_door(table: Table, settings: Settings) -> Bools:
    """A drawn zone that states no `service` is door-to-door if `areas.service` offers that."""
    drawn = table.text("orientation").str.casefold().to_numpy() == DRAWN
    if "service" not in table:
        return np.asarray(drawn & (DOOR in settings.areas.services))
    words = table.text("service").map(column_key).replace("door_to_door", DOOR).to_numpy()
    if (bad := ~np.isin(words, ("", *SERVICES))).any():
        table.refuse("service", bad, "but must be feeder or door")
    if (bad := (words == DOOR) & ~drawn).any():
        table.refuse("service", bad, "which needs a polygon; a window can only be a feeder")
    return np.asarray((words == DOOR) | (drawn & (words == "") & (DOOR in settings.areas.services)))


def _rides_per_h(table: Table) -> Floats:
    if "rides_per_h" not in table:
        return np.full(len(table.cells), np.nan)
    counts = table.numbers("rides_per_h", blanks=True)
    if (counts <= 0).any():
        table.refuse("rides_per_h", counts <= 0, "but must be above 0, or blank")
    return counts


def _number(table: Table, row: int) -> int:
    """0 unless `zone` is a number as a report gives it. In other maps it may be a name."""
    text = table.text("zone").iloc[row] if "zone" in table else ""
    return int(found[1]) if (found := re.fullmatch(r"([0-9]{1,6})(?:[.,]0*)?", text)) else 0


def _shared_out(table: Table, shapes: dict[int, Ints], city: City, fleet: int) -> Ints:
    """One bus each, and the others by residents."""
    people = np.append(city.tiles["population"], 0)
    residents = np.array([people[tiles_in(city, cells)].sum() for cells in shapes.values()]) + 1e-9
    if fleet < len(residents):
        raise SettingError(
            f"fleet={fleet} is too few for the {len(residents)} zones of {table.name}."
        )
    ends = np.rint(np.cumsum(residents) / residents.sum() * (fleet - len(residents)))
    buses = 1 + np.diff(np.append(0, ends)).astype(np.int64)
    if len(buses) > 1:
        warn(
            f"{table.name} states no buses, so its zones share the fleet by residents: "
            f"{some(buses)}."
        )
    return buses


def _buses(table: Table, fleet: int | None) -> Ints:
    counts = table.numbers("buses", count=True)
    bad = (counts < 0) | (counts > MAX_FLEET) | (counts % 1 != 0)
    if bad.any():
        table.refuse("buses", bad, f"but must be a whole number from 0 to {MAX_FLEET:,}")
    if fleet not in (None, counts.sum()):
        raise SettingError(
            f"fleet={fleet}, but the zones of {table.name} have {counts.sum():,.0f} buses. Leave "
            "fleet out, or change theirs."
        )
    return counts.astype(np.int64)


def _windows(
    table: Table, city: City, settings: Settings, is_door: Bools
) -> tuple[list[Windows], dict[int, Ints]]:
    """For each row, the windows that it may be; and by row, the cells of those with an outline."""
    words = table.text("orientation").str.casefold().to_numpy()
    if (
        bad := ~np.isin(words, (*ORIENTATIONS, DRAWN) if "outline_km" in table else ORIENTATIONS)
    ).any():
        table.refuse("orientation", bad, "but must be ew or ns")
    table.require_spelled(("cells", "hub"))
    options, drawn = [_NONE] * len(words), words == DRAWN
    shapes = {
        row: _cells_of(table, row, city, MAX_ZONE_CELLS * (10 if is_door[row] else 1))
        for row in np.flatnonzero(drawn).tolist()
    }
    for row in np.flatnonzero(drawn & ~is_door).tolist():
        options[row] = _as_windows(
            shapes[row], table.text("window").iloc[row] if "window" in table else ""
        )
    if drawn.all():
        return options, shapes

    size = np.full(len(words), float(settings.areas.sizes[-1]))
    if "cells" in table:
        stated = table.text("cells").to_numpy() != ""
        size = np.where(stated, table.numbers("cells", blanks=True), size)
        if (bad := ~drawn & ~np.isin(size, range(2, MAX_CELLS + 1, 2))).any():
            table.refuse("cells", bad, f"but must be an even number from 2 to {MAX_CELLS}")
    corners_km = np.column_stack([table.numbers("x_km"), table.numbers("y_km")])
    steps = ((corners_km - city.tile_xy_km.min(axis=0)) / city.tile_km).clip(-1e6, 1e6)
    is_north_south = (words == ORIENTATIONS[1]).astype(np.int64)
    windows = Windows(
        np.rint(steps).astype(np.int64), is_north_south, np.where(drawn, 2, size).astype(np.int64)
    )
    fits = np.abs(steps - windows.corner).max(axis=1) < 2 * LATTICE_TOLERANCE
    for row in np.flatnonzero(~drawn & fits & (windows.tiles(city) >= 0).any(axis=1)).tolist():
        options[row] = windows.rows(np.array([row]))
    return options, shapes


def _cells_of(table: Table, row: int, city: City, most: int) -> Ints:
    import shapely

    from accesseq.inputs.polygons import cells_within

    shape = shapely.from_wkt(table.text("outline_km").iloc[row], on_invalid="ignore")
    if shape is None or shape.is_empty:
        raise InputError(f"{table.name}: {_called(table, row)} has no polygon.")
    if shape.area > most * city.tile_km**2:
        raise InputError(
            f"{table.name}: {_called(table, row)} covers {shape.area:,.0f} km², more than the "
            f"{most:,} tiles that a zone may have. Check its coordinates."
        )
    cells = cells_within(shape, city)
    held = city.tiles["population"] + city.tiles["opportunities"]
    if not np.append(held, 0)[tiles_in(city, cells)].any():
        plane = "" if city.crs else " This city has no CRS, so a map must be in its own kilometres."
        raise InputError(
            f"{table.name}: {_called(table, row)} holds nobody. It covers {shape.area:,.2f} km², "
            f"and no centre of an inhabited tile ({city.tile_km:g} km) of the study area.{plane}"
        )
    if left_out := beyond_study_area(cells, city):
        warn(
            f"{table.name}: {_called(table, row)} reaches beyond the study area. {left_out} Widen "
            "city.boundary, city.radius_km or city.clip to count them."
        )
    return cells


def _as_windows(cells: Ints, orientation: str) -> Windows:
    """Those that have just these cells: none, one, or for a square two."""
    span, size = np.ptp(cells, axis=0) + 1, len(cells)
    whole = span.prod() == size <= MAX_CELLS
    ways = [way for way in range(2) if whole and span[1 - way] == 2]
    ways = [way for way in ways if ORIENTATIONS[way] == orientation] or ways
    return Windows(
        np.tile(cells.min(axis=0), (len(ways), 1)),
        np.array(ways, np.int64),
        np.full(len(ways), size),
    )


def _nearest_platform(windows: Windows, platforms: Ints, city: City) -> Ints:
    """[windows] the stop that each feeds; -1 for the nearest of all hubs."""
    if len(platforms) < 2 or not len(windows.size):
        return np.full(len(windows.size), platforms[0] if len(platforms) else -1)
    sides_km = city.tile_xy_km.min(axis=0) + windows.sides().reshape(-1, 2) * city.tile_km
    km = ways_of(city).drive_km(sides_km, city.stop_xy_km[platforms])
    return np.asarray(platforms[km.reshape(-1, 2, len(platforms)).min(axis=1).argmin(axis=1)])


def _candidate(areas: WindowZones, keys: Ints, windows: Windows, stops: Ints) -> int:
    """Of several, the one with the shortest drive; -1 if there is none."""
    found: list[int] = []
    for key, stop in zip(windows.keys(), stops, strict=True):
        same = np.arange(*np.searchsorted(keys, [key, key + 1]))
        found += same[areas.is_nearest[same] if stop < 0 else areas.stop[same] == stop].tolist()
    return min(found, key=lambda area: round(float(areas.access_km[area]), 9), default=-1)


def _drawn(table: Table, row: int, cells: Ints, platforms: Ints, city: City, buses: int) -> Zone:
    hubs = platforms if len(platforms) else np.flatnonzero(city.stops["hub"])
    if not len(hubs):
        raise InputError(f"{table.name}: {_called(table, row)} is a feeder, but no stop is a hub.")
    zone, is_joined = draw_zone(city, cells, hubs, int(buses))
    if not np.isfinite(zone.access_km):
        raise InputError(f"{table.name}: no road leads from {_called(table, row)} to its hub.")
    if not is_joined:
        warn(
            f"{table.name}: within {_called(table, row)}, roads join some tiles only by a long "
            "way round. Its buses would take longer than is reported."
        )
    return replace(
        zone, outline_km=table.text("outline_km").iloc[row], hub_was_chosen=bool(len(platforms))
    )


def _door(table: Table, row: int, cells: Ints, platforms: Ints, ground: Ground, vans: int) -> Zone:
    """Unless it names a hub, or none, it has the one by which its residents would reach most."""
    city = ground.city
    tiles = np.setdiff1d(tiles_in(city, cells), [-1])
    stop = (*platforms, *ground.best_hubs(tiles), NO_HUB)[0]
    if not ground.is_joined(ground.centre_of(tiles), tiles).all():
        warn(
            f"{table.name}: within {_called(table, row)}, roads join some tiles only by a long way "
            "round."
        )
    if stop == NO_HUB and ground.needs_hub and vans:
        why = "Leave its hub blank to give it one" if len(platforms) else "No road leads to one"
        warn(f"{table.name}: {_called(table, row)} has no hub, against areas.connect. {why}.")
    zone = Zone.door(ground.connected(tiles, cells, _serve(table, row, city)), stop, vans)
    return replace(zone, outline_km=table.text("outline_km").iloc[row])


def _serve(table: Table, row: int, city: City) -> list[str]:
    """The kinds of destination that a zone names, as a list or with `;` or `,` between them."""
    text = table.text("serve").iloc[row] if "serve" in table else ""
    known, kinds = {column_key(kind): kind for kind in city.destinations}, []
    for word in filter(None, (own.strip(" []'\"") for own in re.split("[;,]", text))):
        if column_key(word) in known:
            kinds.append(known[column_key(word)])
        else:
            warn(
                f"{table.name}: {_called(table, row)} is to serve {word}, but the city has no such "
                f"destination, so its vans go to none. It has {some(known.values()) or 'no other'}."
            )
    return kinds


def _check_station(table: Table, row: int, zone: Zone, city: City) -> None:
    station = table.text("station").iloc[row] if "station" in table else ""
    if station and zone.stop != NO_HUB and not is_called(station, city, zone.stop):
        used: Any = city.stops.iloc[zone.stop]
        warn(
            f"{table.name}: {_called(table, row)} feeds {used['name']} ({used['stop_id']}), though "
            f"its station is given as {station}. To send it there, write that in its hub column."
        )


def _called(table: Table, row: int) -> str:
    if table.row_word == "zone" or table.text("orientation").iloc[row].casefold() == DRAWN:
        return table.row_name(row)
    x_km, y_km = (table.numbers(column)[row] for column in _COLUMNS[:2])
    orientation = table.text("orientation").iloc[row].casefold()
    return f"the area at ({x_km:g}, {y_km:g}) {orientation} on line {table.cells.index[row]}"


def _no_candidate(table: Table, row: int, free: bool, city: City, settings: Settings) -> InputError:
    roads = ", and whose tiles and hub are joined by road" if city.streets else ""
    rules = settings.areas
    holds = f"at least {rules.min_tiles} tiles (areas.min_tiles), under areas.layout={rules.layout}"
    return InputError(
        f"{table.name}: {_called(table, row)} is not a candidate. x_km and y_km must be the centre "
        f"of the south-west cell of a window that holds {'a tile' if free else holds}{roads}."
    )
