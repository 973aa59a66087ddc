"""The plan for a GIS, in WGS84. Each file holds one kind of shape, so it opens as one layer."""

import json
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

    def write(name: str, kind: str, points_km: Floats, table: pd.DataFrame) -> None:
        lon_lat: Floats = plane.to_crs(points_km.reshape(-1, 2)).round(6).reshape(points_km.shape)
        rows = json.loads(table.to_json(orient="records"))
        features = [
            {
                "type": "Feature",
                "geometry": {"type": kind, "coordinates": points},
                "properties": row,
            }
            for points, row in zip(lon_lat.tolist(), rows, strict=True)
        ]
        text = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
        (folder / f"{name}.geojson").write_text(text, "utf-8")

    write("plan", "Polygon", _rings(shapes.boxes), result.areas)
    write(
        "links", "LineString", shapes.links, result.areas[["area", "stop_id", "station", "buses"]]
    )
    write("tiles", "Polygon", _rings(tile_boxes(city.tile_xy_km, city.tile_km)), result.tiles)


def _rings(boxes: Floats) -> Floats:
    return np.asarray(corners(boxes)[:, None, [0, 1, 2, 3, 0]])
