"""Giving a city its streets, and saying where they do not reach."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from accesseq.city import City
from accesseq.errors import InputError, counted, some
from accesseq.inputs.osm.base import base_map
from accesseq.inputs.osm.extract import Extract, read_extract, within_boxes
from accesseq.inputs.osm.tags import Use
from accesseq.inputs.plane import Bounds, Plane, great_circle_km
from accesseq.model.stranded import stranded
from accesseq.streets.contraction import contract, farthest_leg_km
from accesseq.streets.network import Network, joins
from accesseq.support.arrays import Bools, Floats

_MARGIN_KM = 8.0  # a way may leave the city to reach a bridge


def with_streets(city: City, paths: Sequence[Path], notes: list[str]) -> City:
    plane, size = Plane(str(city.crs)), len(city.tiles)
    places_km = np.vstack([city.tile_xy_km, city.stop_xy_km])
    extract = read_extract(paths, plane, _around(places_km, _MARGIN_KM))
    foot, roads = _networks(extract)
    on_foot = joins(foot, places_km, farthest_leg_km(city.tile_km)) if len(foot.ends) else None
    if on_foot is None or not len(roads.ends):
        raise InputError(_elsewhere(city, plane, extract, paths))
    # A street at the very edge of the extract says nothing about a place beyond it.
    covered = _covered(extract, foot, plane, places_km) | (on_foot.leg_km < city.tile_km / 4)
    covered &= np.isfinite(on_foot.leg_km)
    people = city.tiles["population"].to_numpy()
    if not people[covered[:size]].any():
        raise InputError(_elsewhere(city, plane, extract, paths))

    fallback = f"Their walks are straight lines times {city.detour:g} (city.detour)."
    if not covered.all():
        missed, stops = ~covered[:size], (~covered[size:]).sum()
        who = f"{people[missed].sum():,.0f} of {city.residents:,.0f} residents, in "
        parts = [who * bool(people[missed].any()) + counted(missed.sum(), "tile")] * bool(
            missed.any()
        )
        parts += [f"{stops:,} stops"] * bool(stops)
        notes.append(
            f"The streets in {some(path.name for path in paths)} do not cover "
            f"{' and '.join(parts)}, which lie outside the extract or far from any street. "
            f"{fallback}"
        )
    notes += _out_of_reach_by_road(city, plane, roads)
    cut_off = stranded(city, np.where(covered, on_foot.piece, -1))
    if cut_off[:size].any():
        where = plane.to_crs(city.tile_xy_km[cut_off[:size]])
        notes.append(
            f"{cut_off[:size].sum():,} tiles with {people[cut_off[:size]].sum():,.0f} "
            f"residents are "
            "stranded: no walk or line joins their streets to the rest of the city, at "
            f"{some((f'(lon {lon:.4f}, lat {lat:.4f})' for lon, lat in where), 4)}. {fallback}"
        )
    on_foot = replace(on_foot, leg_km=np.where(covered & ~cut_off, on_foot.leg_km, np.inf))
    base = base_map(extract, _around(city.tile_xy_km, _MARGIN_KM - 1))
    hub = np.array(city.stops["hub"])
    streets = contract(
        foot, on_foot, roads, city.tile_xy_km, city.stop_xy_km, hub, city.tile_km, base
    )
    return replace(city, streets=streets)


def _around(points_km: Floats, margin_km: float) -> Bounds:
    west, south = points_km.min(axis=0) - margin_km
    east, north = points_km.max(axis=0) + margin_km
    return west, south, east, north


def _networks(extract: Extract) -> tuple[Network, Network]:
    """On foot and by bus. Nodes that lie together are numbered together, for the cache's sake."""
    nodes = np.unique(extract.ends)
    nodes = nodes[np.lexsort(np.floor(extract.xy_km[nodes] * 2).T)]
    number = np.zeros(len(extract.xy_km), np.int64)
    number[nodes] = np.arange(len(nodes))
    xy_km, ends = extract.xy_km[nodes], number[extract.ends]
    foot, forward, backward, sealed = (extract.use & int(flag) > 0 for flag in Use)
    driven = np.where(forward[:, None], ends, ends[:, ::-1])[forward | backward]
    return (
        Network(xy_km, ends[foot], foot[foot], ~sealed[foot]),
        Network(
            xy_km, driven, (forward & backward)[forward | backward], ~sealed[forward | backward]
        ),
    )


def _covered(extract: Extract, foot: Network, plane: Plane, places_km: Floats) -> Bools:
    within = (places_km >= foot.xy_km.min(axis=0)) & (places_km <= foot.xy_km.max(axis=0))
    if not extract.boxes:
        return np.asarray(within.all(axis=1))
    return within_boxes(plane.to_crs(places_km), extract.boxes)


def _out_of_reach_by_road(city: City, plane: Plane, roads: Network) -> list[str]:
    """A note on the residents between whose roads and every hub's no bus can drive."""
    size, people = len(city.tiles), city.tiles["population"].to_numpy()
    places_km = np.vstack([city.tile_xy_km, city.stop_xy_km[city.stops["hub"].to_numpy()]])
    joined = joins(roads, places_km, farthest_leg_km(city.tile_km))
    on_roads = np.isfinite(joined.leg_km)
    fed = joined.piece[size:][on_roads[size:]]
    cut_off = on_roads[:size] & ~np.isin(joined.piece[:size], fed) & (people > 0)
    if not (cut_off.any() and len(fed)):
        return []
    where = plane.to_crs(city.tile_xy_km[cut_off][np.argsort(-people[cut_off])])
    return [
        f"No road joins {people[cut_off].sum():,.0f} of {people.sum():,.0f} residents to a hub, "
        f"so no bus can serve them: {counted(cut_off.sum(), 'tile')}, at "
        f"{some((f'(lon {lon:.4f}, lat {lat:.4f})' for lon, lat in where), 3)}. If the extract's "
        "edge cuts their road, give a larger one in city.streets."
    ]


def _elsewhere(city: City, plane: Plane, extract: Extract, paths: Sequence[Path]) -> str:
    names, middle = some(paths), plane.to_crs(np.median(city.tile_xy_km, axis=0)[None])[0]
    if extract.has_bare_ways and (extract.elsewhere is None or len(extract.xy_km)):
        return (
            f"{names} holds streets, but neither their nodes nor their positions. In Overpass, "
            "end the query with `(._;>;); out;` or `out geom;`."
        )
    if extract.elsewhere is None or (len(extract.xy_km) and not len(extract.ends)):
        return f"{names} holds no street. It may be cut short, or an extract of other things."
    if len(extract.ends) and not (extract.use & int(Use.FORWARD | Use.BACKWARD)).any():
        return f"{names} holds paths, but no road that a bus may use."
    lon, lat = extract.elsewhere
    return (
        f"{names} does not cover {city.name}, and may be an extract of another place: the "
        f"city lies "
        f"around lon {middle[0]:.2f}, lat {middle[1]:.2f}, and the extract around lon {lon:.2f}, "
        f"lat {lat:.2f}, {great_circle_km(middle, extract.elsewhere):,.0f} km away."
    )
