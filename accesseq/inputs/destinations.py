"""Places of one kind, such as hospitals, on a built city's tiles."""

import numpy as np
import pandas as pd
import shapely

from accesseq.city import DESTINATION_PREFIX
from accesseq.errors import InputError, counted
from accesseq.inputs.counts.spread import read_counts
from accesseq.inputs.recipe import Counts, paths_of
from accesseq.inputs.study_area import StudyArea
from accesseq.model.areas import nearest
from accesseq.model.windows import numbered

_FARTHEST_KM = 60.0  # from the study area
_NEAR_TILES_KM, _NEAR_STOP_KM = 5.0, 1.5  # a place farther from both is hardly anyone's nearest


def with_destinations(
    tiles: pd.DataFrame,
    name: str,
    places: Counts,
    area: StudyArea,
    stops: pd.DataFrame,
    notes: list[str],
) -> pd.DataFrame:
    """A place on land without a tile gets one: the town's hospital may well lie outside it."""
    key, column, side_km = f"destinations.{name}", DESTINATION_PREFIX + name, area.tile_km
    west, south, east, north = np.add(area.bounds_km, np.repeat([-_FARTHEST_KM, _FARTHEST_KM], 2))
    read = read_counts(places, key, area.plane, (west, south, east, north), side_km, notes)
    shapes = np.concatenate([own.geometry[own.value > 0] for own in read])
    parts, place = shapely.get_parts(shapes[~shapely.is_empty(shapes)], return_index=True)
    parts_km = shapely.get_coordinates(shapely.point_on_surface(parts))
    # A place in several parts, such as a hospital's sites, counts once in each tile that has one.
    once = np.unique(np.column_stack([place, parts_km // side_km]), axis=0, return_index=True)[1]
    places_km = np.unique(parts_km[once], axis=0)
    if not len(places_km):
        raise InputError(
            f"city.{key}: {paths_of(places.path)[0]} has no place within {_FARTHEST_KM:g} km of "
            f"the study area. Lon and lat may be swapped, or city.{key}.crs may be wrong."
        )
    tiles_km = np.array(tiles[["x_km", "y_km"]], order="C")
    apart_km = nearest(places_km, np.ascontiguousarray(tiles_km[tiles["population"] > 0]))[1]
    is_near = apart_km <= max(_NEAR_TILES_KM, apart_km.min() + _NEAR_TILES_KM)
    if len(stops):
        is_near |= (
            nearest(places_km, np.array(stops[["x_km", "y_km"]], order="C"))[1] <= _NEAR_STOP_KM
        )
    if not is_near.all():
        notes.append(
            f"city.{key}: left out {counted((~is_near).sum(), 'place')} far from all residents and "
            "stops."
        )
    if apart_km.min() > _NEAR_TILES_KM:
        notes.append(f"city.{key}: the nearest lies {apart_km.min():.0f} km from any resident.")

    cells, count = np.unique(
        np.floor(places_km[is_near] / side_km).astype(np.int64), axis=0, return_counts=True
    )
    known = numbered(np.floor(tiles_km / side_km).astype(np.int64))
    new = cells[~np.isin(numbered(cells), known)]
    added = pd.DataFrame(((new + 0.5) * side_km).round(6), columns=["x_km", "y_km"])
    added["inside"] = False  # no zone may hold it, or it would steer the plan
    tiles = pd.concat([tiles.assign(inside=tiles.get("inside", True)), added], ignore_index=True)
    by_cell = pd.Series(count, numbered(cells))
    tiles[column] = by_cell.reindex(np.append(known, numbered(new))).to_numpy()
    tiles = tiles.fillna(0).sort_values(["x_km", "y_km"], kind="stable")
    return tiles.drop(columns="inside") if tiles["inside"].all() else tiles
