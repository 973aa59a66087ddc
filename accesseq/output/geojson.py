"""The plan for a GIS, in WGS84. Each file holds one kind of shape, so it opens as one layer."""

import json
from collections.abc import Iterable, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from accesseq.inputs.plane import Plane
from accesseq.output.geometry import area_shapes, gain_percent, rings, tile_boxes
from accesseq.result import Result
from accesseq.support.arrays import Floats


def write_geojson(result: Result, folder: Path) -> None:
    city, shapes = result.city, area_shapes(result)
    plane = Plane(str(city.crs))

    def write(name: str, geometries: Iterable[dict[str, Any]], table: pd.DataFrame) -> None:
        rows = json.loads(table.to_json(orient="records"))
        features = [
            {"type": "Feature", "geometry": geometry, "properties": row}
            for geometry, row in zip(geometries, rows, strict=True)
        ]
        text = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
        (folder / f"{name}.geojson").write_text(text, "utf-8")

    write(
        "plan", zone_geometries(result), result.areas.drop(columns=["outline_km", "connections_km"])
    )
    is_linked = np.array([len(link) > 0 for link in shapes.links], bool)
    links = in_degrees(plane, list(compress(shapes.links, is_linked)))
    write(
        "links",
        ({"type": "LineString", "coordinates": line.tolist()} for line in links),
        result.areas.loc[is_linked, ["area", "stop_id", "station", "buses", "zone"]],
    )
    connections = [(row, own) for row, found in enumerate(shapes.connections) for own in found]
    if connections:
        lines = in_degrees(plane, [own.line_km for _, own in connections])
        table = result.areas.iloc[[row for row, _ in connections]][["area", "zone"]]
        write(
            "connections",
            ({"type": "LineString", "coordinates": line.tolist()} for line in lines),
            table.assign(destination=[own.name for _, own in connections]),
        )
    tiles, squares = result.tiles, rings(tile_boxes(city.tile_xy_km, city.tile_km))
    write(
        "tiles",
        (
            {"type": "Polygon", "coordinates": [ring.tolist()]}
            for ring in in_degrees(plane, list(squares))
        ),
        tiles.assign(
            gain=tiles["accessibility_after"] - tiles["accessibility_before"],
            gain_percent=gain_percent(tiles),
            reach_gain=tiles["reach_after"] - tiles["reach_before"],
        ),
    )


def zone_geometries(result: Result) -> list[dict[str, Any]]:
    """In the order of the result's areas."""
    shapes = area_shapes(result)
    every = [ring for row in range(len(shapes.polygons)) for ring in shapes.rings(row)]
    degrees, found = iter(in_degrees(Plane(str(result.city.crs)), every)), []
    for polygon in shapes.polygons:
        parts = [[next(degrees).tolist() for _ in part] for part in polygon]
        kind, coordinates = ("Polygon", parts[0]) if len(parts) == 1 else ("MultiPolygon", parts)
        found.append({"type": kind, "coordinates": coordinates})
    return found


def in_degrees(plane: Plane, lines_km: Sequence[Floats]) -> list[Floats]:
    if not lines_km:
        return []
    lon_lat = plane.to_crs(np.vstack(lines_km)).round(6)
    return np.split(lon_lat, np.cumsum([len(line) for line in lines_km])[:-1])
