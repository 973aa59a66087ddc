"""What the report's map draws, as plain values. Kilometres from the north-west, y downward."""

from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex

from accesseq.output import geometry
from accesseq.output.base_map import LAYERS, base_credit, base_lines, base_places
from accesseq.result import Result
from accesseq.support.arrays import Floats

_CLASSES = 7
_GAIN_BREAKS_PERCENT = (0.5, 2, 5, 10, 20, 40)


def map_data(result: Result, areas: list[dict[str, Any]]) -> dict[str, Any]:
    """`areas` are the rows of the report's table; each has the `row` of the result it shows."""
    city, tiles, shapes = result.city, result.tiles, geometry.area_shapes(result)
    boxes = np.vstack([geometry.tile_boxes(city.tile_xy_km, city.tile_km), shapes.boxes])
    west, south = boxes[:, :2].min(axis=0) - city.tile_km
    east, north = boxes[:, 2:].max(axis=0) + city.tile_km
    south -= 0.05 * (north - south)  # room for the scale bar

    def on_page(points_km: Floats) -> Any:
        return ((points_km - [west, north]) * [1, -1]).round(3).tolist()

    def path(lines: Iterable[Floats]) -> str:
        return "".join("M" + " ".join(f"{x:g} {y:g}" for x, y in on_page(line)) for line in lines)

    before, after = (tiles[f"accessibility_{when}"].to_numpy() for when in ("before", "after"))
    people = tiles["population"].to_numpy()
    access_breaks = _breaks(np.append(before, after))  # shared, so that the two maps compare
    reach = "opportunities per hour of travel"
    hubs = city.stops[city.stops["hub"]]
    hubs = hubs.assign(name=hubs["name"].where(hubs["name"] != "", hubs["stop_id"]))
    fed = hubs["name"].map(result.areas.groupby("station")["buses"].sum())
    hubs = hubs.assign(buses=fed.where(hubs["stop_id"].isin(result.areas["stop_id"]), 0))
    hubs = hubs.sort_values("buses", ascending=False, kind="stable")
    rail, other = geometry.track_segments(city)
    return {
        "size": [east - west, north - south],
        "tileKm": city.tile_km,
        "tiles": on_page(city.tile_xy_km),
        "layers": {
            "gain": _layer(
                geometry.gain_percent(tiles),
                _GAIN_BREAKS_PERCENT,
                "YlGnBu",
                "Gain in accessibility (%)",
            ),
            "before": _layer(before, access_breaks, "viridis", f"Accessibility before ({reach})"),
            "after": _layer(after, access_breaks, "viridis", f"Accessibility after ({reach})"),
            "residents": _layer(people, _breaks(people), "Purples", "Residents per tile"),
        },
        "outside": np.flatnonzero(~city.inside).tolist(),
        "base": {layer: path(base_lines(city, layer)) for layer in LAYERS},
        "places": [
            {"name": str(p["name"]), "at": on_page(np.array(p["at"]))} for p in base_places(city)
        ],
        "credit": base_credit(city),
        "rail": path(rail),
        "other": path(other),
        "stations": [
            {"name": row.name, "at": on_page(np.array([row.x_km, row.y_km])), "buses": row.buses}
            for row in hubs.itertuples()
        ],
        "areas": [
            area
            | {"corners": on_page(geometry.corners(shapes.boxes)[area["row"]])}
            | {"link": path([shapes.links[area["row"]]])}
            for area in areas
        ],
    }


def _breaks(values: Floats) -> list[float]:
    """Round numbers that split the tiles about evenly."""
    cuts = np.quantile(values, np.arange(1, _CLASSES) / _CLASSES)
    return sorted({float(f"{cut:.2g}") for cut in cuts})


def _layer(values: Floats, breaks: Any, palette: str, title: str) -> dict[str, Any]:
    # Not to the darkest end, on which lines would not show.
    low, high = (0.25, 1.0) if palette == "viridis" else (0.06, 0.85)
    colours = mpl.colormaps[palette](np.linspace(low, high, len(breaks) + 1))
    return {
        "title": title,
        "values": [float(f"{value:.6g}") for value in values],
        "breaks": list(breaks),
        "colours": [to_hex(colour) for colour in colours],
    }
