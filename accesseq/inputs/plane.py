"""The flat kilometre plane of a city, and the way to and from it."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from accesseq.errors import InputError
from accesseq.support.arrays import Floats

WGS84 = "EPSG:4326"
EARTH_RADIUS_KM = 6371.0088
Bounds = tuple[float, float, float, float]  # west, south, east, north


@dataclass(frozen=True)
class Plane:
    """A projected CRS, measured in kilometres."""

    crs: str

    @classmethod
    def around(cls, lon: float, lat: float) -> "Plane":
        """The UTM zone: true to 0.1%, known to every GIS, unmoved by small changes to a feed."""
        zone = int((lon + 180) // 6) % 60 + 1
        return cls(f"EPSG:{(32600 if lat >= 0 else 32700) + zone}")

    def from_crs(self, xy: Floats, crs: object = WGS84) -> Floats:
        """[N, 2] kilometres."""
        return _transformed(xy, crs, self.crs) * self._km_per_unit()

    def to_crs(self, xy_km: Floats, crs: object = WGS84) -> Floats:
        return _transformed(xy_km / self._km_per_unit(), self.crs, crs)

    def bounds_in(self, bounds_km: Bounds, crs: object) -> Bounds:
        west, south, east, north = bounds_km
        grid = np.meshgrid(np.linspace(west, east, 21), np.linspace(south, north, 21))
        xy = self.to_crs(np.stack(grid, axis=-1).reshape(-1, 2), crs)
        if CRS.from_user_input(crs).is_geographic:  # across the 180th meridian, count on past it
            xy[:, 0] = (xy[:, 0] - xy[0, 0] + 180) % 360 - 180 + xy[0, 0]
        return xy[:, 0].min(), xy[:, 1].min(), xy[:, 0].max(), xy[:, 1].max()

    def _km_per_unit(self) -> float:
        return float(CRS.from_user_input(self.crs).axis_info[0].unit_conversion_factor) / 1000


def _transformed(xy: Floats, source: object, target: object) -> Floats:
    transformer = Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(transformer.transform(*(xy.T.tolist() if len(xy) == 1 else xy.T)))


def parse_crs(crs: object, where: object) -> CRS:
    try:
        parsed = CRS.from_user_input(crs)
        Transformer.from_crs(parsed, WGS84)
    except ProjError as error:
        raise InputError(f"{where}: {crs!r} is no known CRS. Write it like EPSG:3035.") from error
    return parsed


def check_plane(crs: object, where: object) -> None:
    if not parse_crs(crs, where).is_projected:
        raise InputError(f"{where}: crs {crs!r} is in degrees; x_km and y_km need a projected CRS.")


def great_circle_km(a: Floats, b: Floats) -> Floats:
    """Between [..., 2] longitudes and latitudes."""
    (lon_a, lat_a), (lon_b, lat_b) = np.radians(a).T, np.radians(b).T
    half = np.sin((lat_b - lat_a) / 2) ** 2
    half = half + np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_b - lon_a) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(half.clip(0, 1))))
