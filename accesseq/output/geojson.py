"""The plan for a GIS, in WGS84. Each file holds one kind of shape, so it opens as one layer."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from accesseq.inputs.plane import Plane
from accesseq.output.geometry import area_shapes, corners, tile_boxes
from accesseq.result import Result
from accesseq.support.arrays import Floats


def write_geojson(result: Result, folder: Path) -> None:
    city, shapes = result.city, area_shapes(result)
    plane = Plane(str(city.crs))

    def write(name: str, kind: str, lines_km: Iterable[Floats], table: pd.DataFrame) -> None:
        lines = [line.tolist() for line in in_degrees(plane, list(lines_km))]
        rows = json.loads(table.to_json(orient="records"))
        features = [
            {
                "type": "Feature",
                "geometry": {"type": kind, "coordinates": [line] if kind == "Polygon" else line},
                "properties": row,
            }
            for line, row in zip(lines, rows, strict=True)
        ]
        text = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
        (folder / f"{name}.geojson").write_text(text, "utf-8")

    write("plan", "Polygon", rings(shapes.boxes), result.areas)
    write(
        "links", "LineString", shapes.links, result.areas[["area", "stop_id", "station", "buses"]]
    )
    write("tiles", "Polygon", rings(tile_boxes(city.tile_xy_km, city.tile_km)), result.tiles)


def rings(boxes: Floats) -> Floats:
    return np.asarray(corners(boxes)[:, [0, 1, 2, 3, 0]])


def in_degrees(plane: Plane, lines_km: Sequence[Floats]) -> list[Floats]:
    if not lines_km:
        return []
    lon_lat = plane.to_crs(np.vstack(lines_km)).round(6)
    return np.split(lon_lat, np.cumsum([len(line) for line in lines_km])[:-1])
