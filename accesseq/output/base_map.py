"""The base map that a city's streets bring, as far as it has one.

Its layers hold lists of points in the city's kilometres: `water` (rings, filled even-odd), `coast`,
`rivers`, `roads` and `highways` (lines). `places` have a `name`, a `rank` and a position `at`.
"""

from typing import Any

import numpy as np

from accesseq.city import City
from accesseq.support.arrays import Floats

LAYERS = ("water", "coast", "rivers", "roads", "highways")


def base_lines(city: City, layer: str) -> list[Floats]:
    lines = city.streets.base.get(layer, ()) if city.streets else ()
    return [np.array(line, np.float64) for line in lines]


def base_places(city: City) -> list[dict[str, Any]]:
    return list(city.streets.base.get("places", ())) if city.streets else []


def base_credit(city: City) -> str:
    return str(city.streets.base.get("credit", "")) if city.streets else ""
