"""A light base map from an extract: water, main roads and place names."""

from typing import Any

import numpy as np
import shapely

from accesseq.inputs.osm.extract import Extract
from accesseq.inputs.plane import Bounds
from accesseq.support.arrays import Floats

CREDIT = "Streets and base map: © OpenStreetMap contributors (ODbL, openstreetmap.org/copyright)."
_DETAIL_KM = 0.02
_SMALLEST_WATER_KM2 = 0.02
_MOST_PLACES = 400


def base_map(extract: Extract, frame_km: Bounds) -> dict[str, Any]:
    """Lines and rings as lists of points, in the city's kilometres."""
    frame = shapely.box(*frame_km)
    lines = {
        layer: shapely.multilinestrings([shapely.linestrings(line) for line in found])
        for layer, found in extract.shapes.items()
    }
    base: dict[str, Any] = {
        "places": extract.places[:_MOST_PLACES],
        "credit": "© OpenStreetMap contributors",
    }
    water = [_sea(extract.shapes["coast"], lines["coast"], frame)] if "coast" in lines else []
    if "water" in lines:
        rings = shapely.get_parts(shapely.line_merge(lines["water"]))
        closed = shapely.is_closed(rings) & (shapely.get_num_points(rings) > 3)
        water += _lakes(shapely.make_valid([shapely.Polygon(ring) for ring in rings[closed]]))
        # A shore that the extract cuts cannot be filled, and is drawn as a line.
        lines["rivers"] = shapely.MultiLineString(
            [*rings[~closed], *shapely.get_parts(lines.get("rivers"))]
        )
    parts = shapely.get_parts(shapely.intersection(shapely.union_all(water), frame))
    parts = shapely.simplify(parts[shapely.area(parts) > _SMALLEST_WATER_KM2], _DETAIL_KM)
    base["water"] = _listed(shapely.get_rings(parts))
    for layer in ("coast", "rivers", "highways", "roads"):
        merged = shapely.clip_by_rect(shapely.line_merge(lines.get(layer)), *frame_km)
        base[layer] = _listed(shapely.simplify(shapely.get_parts(merged), _DETAIL_KM))
    return base


def _lakes(rings: Any) -> list[Any]:
    """A ring within an odd number of others is an island."""
    if not len(rings):
        return []
    inner, outer = shapely.STRtree(rings).query(rings, "within")
    proper = shapely.area(rings[inner]) < shapely.area(rings[outer])
    island = np.bincount(inner[proper], minlength=len(rings)) % 2 == 1
    return [shapely.difference(shapely.union_all(rings[~island]), shapely.union_all(rings[island]))]


def _sea(coasts: list[Floats], lines: Any, frame: Any) -> Any:
    """OpenStreetMap draws a coast with the water on its right."""
    edges = shapely.get_parts(shapely.union(shapely.intersection(lines, frame), frame.boundary))
    faces = shapely.get_parts(shapely.polygonize(edges))
    start, end = (np.vstack([line[part] for line in coasts]) for part in (np.s_[:-1], np.s_[1:]))
    right = (end - start)[:, ::-1] * [1, -1] * 1e-3
    tree = shapely.STRtree(faces)
    wet, dry = (
        np.bincount(
            tree.query(shapely.points((start + end) / 2 + side), "within")[1], None, len(faces)
        )
        for side in (right, -right)
    )
    return shapely.union_all(faces[wet > 4 * dry])


def _listed(lines: Any) -> list[list[list[float]]]:
    return [shapely.get_coordinates(line).round(3).tolist() for line in lines if not line.is_empty]
