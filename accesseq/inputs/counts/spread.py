"""Putting counts on the tiles of the study area, with none made or lost on the way."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from accesseq.errors import InputError
from accesseq.inputs import gis
from accesseq.inputs.archives import require_file
from accesseq.inputs.counts import rasters, rows
from accesseq.inputs.counts.rates import members_by_rate
from accesseq.inputs.counts.shapes import Request, Shapes
from accesseq.inputs.plane import Bounds, Plane, great_circle_km
from accesseq.inputs.recipe import Counts, Group, paths_of
from accesseq.inputs.study_area import StudyArea
from accesseq.support.arrays import Floats

_COARSE_TILES = 2.0  # a source is "much coarser" beyond this many tile sides
_COARSE_SHARE = 0.2
_DUST = 1e-6


class NoOverlapError(InputError):
    """No count lies in the study area."""


class OnTiles(NamedTuple):
    counts: Floats  # by cell of the study area
    in_files: float | None  # the files' total, if it is known
    coarse_points: float  # the share that came as points coarser than the tiles, if it matters
    unplaced: float
    shapes: list[Shapes]  # what lies near the city, by file


def _read(
    area: StudyArea, counts: Counts, role: str, notes: list[str], shares_file: bool
) -> list[Shapes]:
    return read_counts(counts, role, area.plane, area.bounds_km, area.tile_km, notes, shares_file)


def read_counts(
    counts: Counts,
    role: str,
    plane: Plane,
    bounds_km: Bounds,
    tile_km: float,
    notes: list[str],
    shares_file: bool = False,
) -> list[Shapes]:
    """What each file holds within the bounds."""
    read = []
    for path in paths_of(counts.path):
        require_file(path)
        request = Request(path, counts, role, plane, bounds_km, tile_km, notes, shares_file)
        if _is_street_map(path):
            raise request.fault(
                "this is an OpenStreetMap file, which only city.streets takes. Export the places "
                "to count as GeoJSON or CSV first."
            )
        if rasters.is_raster(path):
            if getattr(counts, "whole", None):
                raise request.fault("rates cannot be read from a raster. Give counts, or polygons.")
            read.append(rasters.read_raster(request))
        elif gis.is_gis_file(path):
            read.append(rows.read_vectors(request))
        else:
            read.append(rows.read_points(request))
        side_km = _resolution_km(read[-1])
        if side_km > _COARSE_TILES * tile_km and role == "population":
            request.note(
                f"it is much coarser (about {side_km:.1f} km) than the {tile_km:g} km tiles, "
                "so single tiles mean little. Use a finer source, or raise city.tile_km."
            )
    return read


def _is_street_map(path: Path) -> bool:
    with path.open("rb") as stream:
        head = stream.read(1000)
    named = path.name.lower().endswith((".osm", ".osm.pbf", ".osm.gz", ".osm.bz2"))
    return named or b"OSMHeader" in head[:20] or b"<osm " in head


def rate_on_tiles(
    area: StudyArea, group: Group, role: str, people: OnTiles, notes: list[str], shares_file: bool
) -> Floats:
    """By cell: the members of a group whose zones each give a rate among the residents."""
    zones = _read(area, group, role, notes, shares_file)
    geometry, value = (
        np.concatenate([getattr(z, name) for z in zones]) for name in ("geometry", "value")
    )
    parts = [
        members_by_rate(own, replace(zones[0], geometry=geometry, value=value))
        for own in people.shapes
    ]
    members, covered = (
        np.sum([_spread(part[n], area) for part in parts], axis=0) for n in range(2)
    )
    residents, missed = people.counts @ area.inside, (people.counts - covered) @ area.inside
    if missed > _DUST + 0.99 * residents:
        raise NoOverlapError(
            _no_overlap(area, zones[0], f"{role} in {paths_of(group.path)[0]}", role)
        )
    if missed > 0.01 * residents:
        notes.append(
            f"{missed:,.0f} of {residents:,.0f} residents live in no zone of city.{role}, and none "
            "of them counts as a member."
        )
    return np.where(members > _DUST, members.round(6), 0.0)


def count_on_tiles(
    area: StudyArea, counts: Counts, role: str, notes: list[str], shares_file: bool = False
) -> OnTiles:
    paths, read = paths_of(counts.path), _read(area, counts, role, notes, shares_file)
    on_tiles = np.sum([_spread(shapes, area) for shapes in read], axis=0)
    on_tiles = np.where(on_tiles > _DUST, on_tiles.round(6), 0.0)
    if not on_tiles.any() and not shares_file:
        raise NoOverlapError(_no_overlap(area, read[0], f"{role} in {paths[0]}", role))
    totals = [shapes.total for shapes in read if shapes.total is not None]
    coarse = sum(_spread(_coarse_points(shapes, area.tile_km), area).sum() for shapes in read)
    coarse = float(coarse / on_tiles.sum()) if role == "population" else 0.0
    if coarse > _COARSE_SHARE:
        notes.append(
            f"{paths[0].name}: {coarse:.0%} of the residents come as points that each stand "
            f"for more "
            "than a tile, and land in one. That flatters small areas. Give the zones as "
            "polygons or "
            "a grid, or raise city.tile_km."
        )
    in_files = sum(totals) if len(totals) == len(read) else None
    return OnTiles(
        on_tiles,
        in_files,
        coarse * (coarse > _COARSE_SHARE),
        sum(s.unplaced for s in read),
        read,
    )


def _coarse_points(shapes: Shapes, tile_km: float) -> Shapes:
    """A point stands for its share of the circle that reaches its fourth neighbour."""
    lone = (shapely.get_type_id(shapes.geometry) == 0) & shapes.counted
    xy_km, place = np.unique(
        shapely.get_coordinates(shapes.geometry[lone]), axis=0, return_inverse=True
    )
    if len(xy_km):
        area_km2 = np.pi * np.ravel(KDTree(xy_km).query(xy_km, [5])[0]) ** 2 / 4
        lone[lone] = (area_km2 > 1.1 * tile_km**2)[place.ravel()]
    return replace(shapes, geometry=shapes.geometry[lone], value=shapes.value[lone])


def _spread(shapes: Shapes, area: StudyArea) -> Floats:
    geometry, value = shapes.geometry[shapes.value > 0], shapes.value[shapes.value > 0]
    area_km2, extent = shapely.area(geometry), shapely.bounds(geometry)
    first, last = np.floor(extent[:, :2] / area.tile_km), np.floor(extent[:, 2:] / area.tile_km)
    split = (area_km2 > 0) & (first != last).any(axis=1)

    # Points, and polygons within one tile, go whole; the parts of a multipoint share its count.
    parts, owner = shapely.get_parts(geometry[~split], return_index=True)
    parts, owner = parts[~shapely.is_empty(parts)], owner[~shapely.is_empty(parts)]
    cells = np.floor(shapely.get_coordinates(shapely.centroid(parts)) / area.tile_km)
    tile = pd.MultiIndex.from_arrays(list(area.cells.T)).get_indexer(
        pd.MultiIndex.from_arrays(cells.astype(np.int64).T)
    )
    share = value[~split][owner] / np.bincount(owner)[owner]
    on_tiles = np.bincount(tile[tile >= 0], share[tile >= 0], len(area.cells))

    boxes = shapely.box(*(area.cells * area.tile_km).T, *((area.cells + 1) * area.tile_km).T)
    shape, tile = shapely.STRtree(boxes).query(geometry[split])
    overlap_km2 = shapely.area(shapely.intersection(geometry[split][shape], boxes[tile]))
    share = (value[split] / area_km2[split])[shape] * overlap_km2
    return np.asarray(on_tiles + np.bincount(tile, share, len(area.cells)), dtype=np.float64)


def _resolution_km(shapes: Shapes) -> float:
    """The size of the zone, or the distance to the next points, of the median resident."""
    if not shapes.counted or not shapes.value.any():
        return 0.0
    side_km = np.sqrt(shapely.area(shapes.geometry))
    if not side_km.any():
        xy_km = shapely.get_coordinates(shapely.centroid(shapes.geometry))
        side_km = np.ravel(KDTree(xy_km).query(xy_km, [2])[0]).clip(max=100)
    return float(np.quantile(side_km, 0.5, weights=shapes.value, method="inverted_cdf"))


def _no_overlap(area: StudyArea, shapes: Shapes, what: str, role: str) -> str:
    stops = area.plane.to_crs(np.median(area.hubs_km, axis=0)[None])[0]
    where = f"the stops lie around lon {stops[0]:.2f}, lat {stops[1]:.2f}"
    if shapes.middle is not None and np.isfinite(shapes.middle).all():
        apart_km = great_circle_km(stops, shapes.middle)
        where += f", the {role} around lon {shapes.middle[0]:.2f}, lat {shapes.middle[1]:.2f}"
        where += f", {apart_km:,.0f} km away"
    return (
        f"The stops and the {what} do not overlap: {where}. Lon and lat may be swapped in "
        f"stops.txt or in that file, city.{role}.crs may be wrong, or every count there is 0."
    )
