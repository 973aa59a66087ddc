"""A city from GTFS and counts, cached by the content of its files."""

import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accesseq.city import City
from accesseq.errors import AccesseqError, InputError, warn
from accesseq.inputs.archives import require_exists
from accesseq.inputs.folder import fill_city_folder, read_city
from accesseq.inputs.recipe import Counts, Files, as_counts, paths_of
from accesseq.model.areas import nearest
from accesseq.support.progress import progress
from accesseq.support.storage import cache_folder, content_digest, digest, new_folder, sha256

_CHECKSUM = "checksum"
_ROLES = ("population", "opportunities")
_ANY_FILE = re.compile(
    r"([\W\d_]|gtfs|google|transit|feed|latest|boundary|zone|people|population)*"
)
_UNCOVERED_KM, _UNCOVERED_SHARE = 3.0, 0.25


def build_city(recipe: Files, ghs_folder: str = "ghs_pop") -> City:
    sources = _sources(recipe)
    package = Path(__file__).parent.parent
    code = [
        sha256(f) for part in ("inputs", "streets") for f in sorted(package.glob(f"{part}/**/*.py"))
    ]
    cached = (
        cache_folder()
        / "cities"
        / digest(
            [asdict(recipe), [*recipe.groups, *recipe.destinations], recipe.reach_km, sources, code]
        )[:32]
    )
    city = None
    if cached.exists():
        with suppress(AccesseqError, OSError):
            if (cached / _CHECKSUM).read_bytes() == _checksum(cached):
                city = read_city(cached)
        if city is None:
            shutil.rmtree(cached, ignore_errors=True)
    if city is None:
        city = _build(recipe, sources, ghs_folder)
        # Another process may come first, or the cache may be read-only.
        with suppress(AccesseqError, OSError), new_folder(cached) as folder:
            fill_city_folder(city, folder)
            (folder / _CHECKSUM).write_bytes(_checksum(folder))
    for note in city.info["notes"]:
        warn(note)
    return city


def _checksum(folder: Path) -> bytes:
    return digest({p.name: sha256(p) for p in folder.iterdir() if p.name != _CHECKSUM}).encode()


def _sources(recipe: Files) -> list[dict[str, str]]:
    paths = {role: paths_of(as_counts(getattr(recipe, role)).path) for role in _ROLES}
    paths |= {role: paths_of(getattr(recipe, role)) for role in ("streets", "boundary")}
    paths |= {f"groups.{name}": paths_of(group.path) for name, group in recipe.groups.items()}
    paths |= {
        f"destinations.{name}": paths_of(as_counts(own).path)
        for name, own in recipe.destinations.items()
    }
    sources = []
    for role, files in {"gtfs": paths_of(recipe.gtfs), **paths}.items():
        seen: dict[str, Path] = {}
        for path in files:
            require_exists(path)
            checksum = content_digest(path)
            if checksum in seen and role != "gtfs":
                raise InputError(f"{seen[checksum]} and {path} are the same {role} file.")
            seen[checksum] = path
            sources.append({"role": role, "file": path.name, "sha256": checksum})
    return sources


def _build(recipe: Files, sources: list[dict[str, str]], ghs_folder: str) -> City:
    # The geographic libraries are slow to import, and a cached city needs none of them.
    from accesseq.inputs import ghs
    from accesseq.inputs.destinations import with_destinations
    from accesseq.inputs.gtfs.network import read_network
    from accesseq.inputs.no_timetable import locate
    from accesseq.inputs.study_area import StudyArea
    from accesseq.inputs.tiling import tiles_of

    notes: list[str] = []
    credits = list(recipe.credits)
    feeds = paths_of(recipe.gtfs)
    network, extent = (read_network(feeds, recipe, notes), None) if feeds else locate(recipe, notes)
    area = StudyArea.of(network, recipe, notes, extent)

    population = as_counts(recipe.population)
    if not paths_of(population.path):
        if replace(population, density=population.density or None) != Counts(population.path):
            raise InputError("city.population has settings, but no city.population.path.")
        population = Counts(ghs.sheets(network.plane, area.bounds_km, ghs_folder, notes))
        sources = sources + [
            {"role": "population", "file": path.name, "sha256": sha256(path)}
            for path in paths_of(population.path)
        ]
        credits.append(ghs.CREDIT)

    tiles, counted = tiles_of(area, recipe, population, notes)
    facts = (
        network.facts | {"radius_km": recipe.reach_km, "boundary": bool(recipe.boundary)} | counted
    )
    facts["radius_from"] = "hubs" if feeds and recipe.radius_from == "hubs" else "stops"
    if not recipe.boundary and len(network.stops):
        notes += _doubts(tiles, network.all_stops, counted["residents"], recipe)
    for name, places in recipe.destinations.items():
        tiles = with_destinations(
            tiles, str(name), as_counts(places), area, network.all_stops, notes
        )
    city = City(
        tiles,
        network.stops,
        network.lines,
        name=str(recipe.name or _name(recipe, network.facts.get("agency"))),
        tile_km=float(recipe.tile_km),
        crs=network.plane.crs,
        info={"read": facts},
        detour=float(recipe.detour),
        routes=network.routes,
        all_stops=network.all_stops,
    )
    if paths_of(recipe.streets):
        from accesseq.inputs.osm import attach, base

        with progress("Reading streets", None):
            city = attach.with_streets(city, paths_of(recipe.streets), notes)
        credits.append(base.CREDIT)
    notes = list(dict.fromkeys(notes))
    return replace(
        city, info={"read": facts, "sources": sources, "credits": credits, "notes": notes}
    )


def _name(recipe: Files, agency: str | None) -> str:
    """The feed's file, unless that is called what any feed is; then its agency, or its folder."""
    files = (recipe.gtfs, recipe.boundary, as_counts(recipe.population).path)
    path = next((path.resolve() for paths in files for path in paths_of(paths)), Path("town"))
    if not _ANY_FILE.fullmatch(path.stem.casefold()):
        return path.stem
    return agency or path.parent.name or "town"


def _doubts(
    tiles: pd.DataFrame, stops: pd.DataFrame, residents: dict[str, Any], recipe: Files
) -> Iterator[str]:
    """Signs that the hubs and the residents are not of the same town."""
    inhabited_km = np.array(tiles.loc[tiles["population"] > 0, ["x_km", "y_km"]], order="C")
    stops_km = np.array(stops[["x_km", "y_km"]], order="C")
    apart_km = nearest(stops_km, inhabited_km)[1]
    uncovered, hub = apart_km > max(_UNCOVERED_KM, 2 * recipe.tile_km), stops["centre"].to_numpy()
    if uncovered[hub].mean() > _UNCOVERED_SHARE:
        yield (
            f"{uncovered[hub].sum():,} of {hub.sum():,} hub stops have no resident within "
            f"{_UNCOVERED_KM:g} km. The population file may cover only part of the network."
        )
    beyond = nearest(stops_km, stops_km[hub])[1] > recipe.radius_km
    share = residents["counted"] / max(residents["in_files"], 1)
    if share < 0.5 and beyond.mean() > _UNCOVERED_SHARE and recipe.radius_from == "hubs":
        yield (
            f"The study area holds only {share:.0%} of the file's {residents['in_files']:,} "
            f"residents, and "
            f"{beyond.sum():,} of {len(hub):,} stops lie outside it. To take "
            f"them in, set "
            "city.radius_from=stops or city.hubs=all, raise city.radius_km, or give city.boundary."
        )
