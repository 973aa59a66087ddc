"""The city folder: three CSV files, and perhaps city.json and more of the feed and streets."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accesseq.city import (
    BASE_PREFIX,
    COLUMNS,
    DESTINATION_PREFIX,
    FEED_COLUMNS,
    FEED_DEFAULTS,
    FILE_NAMES,
    FLAG_COLUMNS,
    GROUP_PREFIX,
    OPTIONAL_COLUMNS,
    ROUTE_COLUMNS,
    TEXT_COLUMNS,
    City,
    further_columns,
)
from accesseq.errors import AccesseqError, InputError, SettingError, warn
from accesseq.inputs import text
from accesseq.inputs.archives import require_exists, unreadable
from accesseq.inputs.tables import Table, read_table, write_table
from accesseq.streets.distances import Streets
from accesseq.support.storage import PathLike, check_format, new_folder, write_json

FORMAT = 4
_STREETS = "streets.npz"
_OWN_KEYS = ("format", "name", "tile_km", "crs", "detour", "streets")


def read_city(path: PathLike | None = None, detour: float | None = None) -> City:
    if path is None:
        raise SettingError("city=folder needs city.path=FOLDER.")
    folder = Path(path).expanduser()
    require_exists(folder)
    if not folder.is_dir():
        raise InputError(
            f"{folder} is a file; a city folder holds tiles.csv, stops.csv, lines.csv."
        )
    files = {file.name.casefold(): file for file in folder.iterdir()}
    about = _read_about(files["city.json"]) if "city.json" in files else {}
    has_transit = "stops.csv" in files or "lines.csv" in files
    tiles, stops, lines = (
        _read(read_table(files.get(f"{name}.csv", folder / f"{name}.csv"), columns), columns)
        if has_transit or name == "tiles"
        else pd.DataFrame()
        for name, columns in COLUMNS.items()
    )
    routes, all_stops = (
        _read(read_table(files[FILE_NAMES[name]], columns), columns)
        if FILE_NAMES[name] in files and about.get("format", FORMAT) >= 4
        else pd.DataFrame()
        for name, columns in FEED_COLUMNS.items()
    )
    streets = _read_streets(folder / _STREETS) if about.get("streets", _STREETS in files) else None
    try:
        city = City(
            tiles,
            stops,
            lines,
            name=str(about.get("name") or folder.resolve().name),
            tile_km=about["tile_km"] if "tile_km" in about else _spacing_km(tiles),
            crs=about.get("crs"),
            info={key: value for key, value in about.items() if key not in _OWN_KEYS},
            detour=about.get("detour", 1.0) if detour is None else detour,
            streets=streets,
            routes=routes,
            all_stops=all_stops,
        )
    except AccesseqError as error:
        raise InputError(f"{folder}: {error}") from error
    if city.lines.empty and "read" not in city.info:  # a built city's notes say why
        warn(f"{folder} has no line, so today people can only walk.")
    places_km = np.vstack([city.tile_xy_km, city.stop_xy_km])
    if streets and (new := (streets.walks.find(places_km) < 0).sum()):
        warn(
            f"{new:,} tiles or stops of {folder} were added or moved since its streets were read. "
            f"Their walks and drives are straight lines times {city.detour:g}."
        )
    return city


def _read_streets(path: Path) -> Streets:
    if not path.exists():
        raise InputError(
            f'{path} is missing. Put it back, or set "streets" to false in city.json to plan with '
            "straight lines."
        )
    with unreadable(path, "a city's streets"), np.load(path, allow_pickle=False) as stored:
        return Streets.from_arrays(stored)


def _read_about(path: Path) -> dict[str, Any]:
    with unreadable(path, "JSON"):
        about = {
            key.casefold(): v for key, v in json.loads(text.decode(path.read_bytes())[0]).items()
        }
    check_format(path, about.get("format", FORMAT), FORMAT)
    for key in ("credits", "notes"):  # a person may well type one as plain text
        if key in about:
            about[key] = [str(v) for v in np.atleast_1d(about[key] or [])]
    if about.get("crs") is not None:
        from accesseq.inputs.plane import check_plane

        check_plane(about["crs"], path)
    return about


def _read(table: Table, columns: tuple[str, ...]) -> pd.DataFrame:
    table.require(column for column in columns if column not in (*OPTIONAL_COLUMNS, *FEED_DEFAULTS))
    if "population" in columns:
        columns = tuple(dict.fromkeys([*columns, "inside", *further_columns(table.cells)]))
    if "line" in columns:
        columns += ROUTE_COLUMNS
    table.require_spelled(columns)
    for note in table.notes:
        warn(note)
    read: dict[str, Any] = {}
    for column in (column for column in columns if column in table):
        if column in TEXT_COLUMNS:
            read[column] = table.text(column).to_numpy()
            if column not in ("name", "long_name", *ROUTE_COLUMNS) and (read[column] == "").any():
                table.refuse(column, read[column] == "", "but must not be blank")
        elif column in FLAG_COLUMNS:  # hubs are ticked, whereas bans on boarding are
            read[column] = table.flags(column, blank=int(column != "hub"))
        elif column.startswith(DESTINATION_PREFIX):  # most rows would be left blank
            read[column] = np.nan_to_num(table.numbers(column, count=True, blanks=True))
        else:
            read[column] = table.numbers(column, count=_is_count(column))
    return pd.DataFrame(read).rename(columns=lambda column: _as_named(column, table))


def _as_named(column: str, table: Table) -> str:
    """A group or destination keeps its name as it was typed, unlike other headers."""
    if column.startswith(DESTINATION_PREFIX):
        return (
            DESTINATION_PREFIX
            + table.headers.get(column, column).strip()[len(DESTINATION_PREFIX) :]
        )
    prefix = next((p for p in (GROUP_PREFIX, BASE_PREFIX) if column.startswith(p)), None)
    if prefix is None:
        return column
    key = GROUP_PREFIX + column.removeprefix(prefix)
    return prefix + table.headers.get(key, key).strip()[len(GROUP_PREFIX) :]


def _is_count(column: str) -> bool:
    return (
        column in ("population", "opportunities")
        or column.startswith((GROUP_PREFIX, BASE_PREFIX, DESTINATION_PREFIX))
        or column.endswith("_per_year")
    )


def _spacing_km(tiles: pd.DataFrame) -> float:
    """The tile size of a folder that states none: 1 km, unless the lattice is plainly another."""
    gaps = np.concatenate([np.diff(np.unique(tiles[axis].round(6))) for axis in ("x_km", "y_km")])
    if len(gaps) < 2:
        return 1.0
    values, counts = np.unique(gaps.round(6), return_counts=True)
    spacing_km = float(values[np.argmax(counts)])
    if spacing_km > 100:
        raise InputError(f"tiles.csv: tiles are {spacing_km:g} km apart. Are x_km, y_km in metres?")
    if counts.max() < 2 or abs(spacing_km - 1) < 0.01 or np.isclose(values, 1).any():
        return spacing_km if spacing_km < 0.99 and counts.max() > len(gaps) / 2 else 1.0
    warn(f"No city.json gives tile_km; it is taken as {spacing_km:g}, the spacing of the tiles.")
    return spacing_km


def write_city(city: City, path: PathLike) -> None:
    """Write `city` as a city folder at `path`, which must be new or empty; whole or not at all."""
    with new_folder(Path(path)) as folder:
        fill_city_folder(city, folder)


def fill_city_folder(city: City, folder: Path) -> None:
    for name, file in FILE_NAMES.items():
        if len(table := getattr(city, name)) or name in COLUMNS:
            counts = {c: table[c].map(_count_text) for c in table if _is_count(c)}
            write_table(table.assign(**counts), folder / file)
    about = {"format": FORMAT, "name": city.name, "tile_km": city.tile_km, "crs": city.crs}
    about |= {"detour": city.detour, "streets": city.streets is not None}
    write_json(folder / "city.json", about | dict(city.info))
    if city.streets:
        np.savez_compressed(folder / _STREETS, **city.streets.arrays())


def _count_text(count: float) -> str:
    """Whole counts without a decimal mark; others never with just three decimals, as 1.234 has."""
    written = repr(count).removesuffix(".0")
    return written + "0" if written[-4:-3] == "." else written
