"""What the report's map draws, as plain values. Kilometres from the north-west, y downward."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex

from accesseq.output import findings, geometry
from accesseq.output.base_map import LAYERS, base_credit, base_lines, base_places
from accesseq.output.figures import paper_score
from accesseq.result import Result
from accesseq.support.arrays import Floats

_CLASSES = 7
_GAIN_BREAKS_PERCENT = (0.5, 2, 5, 10, 20, 40)
_CHANGE_BREAKS_PERCENT = (-40, -10, -1, 1, 10, 40)
_TRIP_BREAKS_MIN = (15, 30, 45, 60, 90)


def map_data(result: Result, areas: list[dict[str, Any]], score_name: str | None) -> dict[str, Any]:
    """`areas` are the rows of the report's table; each has the `row` of the result it shows."""
    city, tiles, shapes = result.city, result.tiles, geometry.area_shapes(result)
    outlines = [shapes.rings(row) for row in range(len(result.areas))]
    tile_corners = geometry.tile_boxes(city.tile_xy_km, city.tile_km).reshape(-1, 2)
    points_km = np.vstack([tile_corners, *(ring for rings in outlines for ring in rings)])
    west, south = points_km.min(axis=0) - city.tile_km
    east, north = points_km.max(axis=0) + city.tile_km
    zone_cells = tiles.dropna(subset="zone").groupby("zone")[["x_km", "y_km"]]
    south -= 0.05 * (north - south)  # room for the scale bar

    def on_page(points_km: Floats) -> Any:
        return ((points_km - [west, north]) * [1, -1]).round(3).tolist()

    def path(lines: Iterable[Floats]) -> str:
        drawn = (on_page(line) for line in lines if len(line))
        return "".join("M" + " ".join(f"{x:g} {y:g}" for x, y in line) for line in drawn)

    before, after = (tiles[f"accessibility_{when}"].to_numpy() for when in ("before", "after"))
    people = tiles["population"].to_numpy()
    access_breaks = _breaks(np.append(before, after))  # shared, so that the two maps compare
    reach = findings.accessibility_unit(result)
    within = f"{findings.reached(city)} within {result.settings.accessibility.minutes:g} minutes"
    further = (tiles["reach_after"] - tiles["reach_before"]).to_numpy().clip(0)
    steps = _breaks(further[further > 0.02 * further.max()]) if further.any() else [1.0]
    scores = {}
    if "score" in tiles:
        own = np.nan_to_num(tiles["score"].to_numpy(), posinf=1e30, neginf=-1e30)
        # Most tiles of a learned score are near 0, which would waste the colours.
        shown = own[own > 0.02 * own.max()] if own.min() >= 0 < own.max() else own
        scores["score"] = _layer(own, _breaks(shown), "YlOrRd", score_name or "The paper's score")
    if score_name:
        paper = paper_score(result)
        scores["paper"] = _layer(paper, _breaks(paper), "YlOrRd", "The paper's score")
    if result.routes:
        was, now = (tiles[f"reach_{when}"].to_numpy() for when in ("before", "after"))
        percent = np.where(
            was > 0, 100 * (now - was) / np.where(was > 0, was, 1), 100.0 * (now > 0)
        )
        scores["change"] = _layer(
            percent, _CHANGE_BREAKS_PERCENT, "RdBu", f"Change in the {within} (%)"
        )
    for name, when in product(city.destinations, ("before", "after")):
        minutes = tiles[f"to_{name}_{when}"].to_numpy().clip(max=1e4)
        said = f"Minutes to the nearest {name}, {'today' if when == 'before' else 'with the plan'}"
        scores[f"to {name} {when}"] = _layer(minutes, _TRIP_BREAKS_MIN, "YlOrRd", said)
    hubs = city.stops.assign(name=city.stop_names)[city.stops["hub"]]
    fed = hubs["name"].map(result.areas.groupby("station")["buses"].sum())
    hubs = hubs.assign(buses=fed.where(hubs["stop_id"].isin(result.areas["stop_id"]), 0))
    hubs = hubs.sort_values("buses", ascending=False, kind="stable")
    connections = {own.tile: own.name for found in shapes.connections for own in found}
    lines_km = [[own.line_km for own in found] for found in shapes.connections]
    rail, other = geometry.track_segments(city)
    return {
        "size": [east - west, north - south],
        "tileKm": city.tile_km,
        "tiles": on_page(city.tile_xy_km),
        "layers": scores
        | {
            "reach": _layer(further, steps, "YlGnBu", f"Further {within}"),
            "gain": _layer(
                np.nan_to_num(geometry.gain_percent(tiles)) + 100 * ((before == 0) & (after > 0)),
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
        "connections": [
            {"name": name, "at": on_page(city.tile_xy_km[tile])}
            for tile, name in connections.items()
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
            | {"outline": path(outlines[area["row"]])}
            | {"middle": on_page(_middle(outlines[area["row"]][0], zone_cells, area))}
            | {"across": float(np.ptp(outlines[area["row"]][0][:, 0]))}
            | {"link": path([shapes.links[area["row"]], *lines_km[area["row"]]])}
            for area in areas
        ],
    }


def _middle(ring: Floats, zone_cells: Any, area: dict[str, Any]) -> Floats:
    """Where its number goes. The middle of a drawn zone may lie outside it, so a tile stands in."""
    middle: Floats = (ring.min(axis=0) + ring.max(axis=0)) / 2
    if not area["drawn"]:
        return middle
    centres = zone_cells.get_group(area["number"]).to_numpy()
    return np.asarray(centres[np.argmin(np.hypot(*(centres - middle).T))])


def _breaks(values: Floats) -> list[float]:
    """Round numbers that split the tiles about evenly."""
    cuts = np.quantile(values, np.arange(1, _CLASSES) / _CLASSES)
    return sorted({float(f"{cut:.2g}") for cut in cuts})


def _layer(values: Floats, breaks: Any, palette: str, title: str) -> dict[str, Any]:
    # Not to the darkest end, on which lines would not show.
    low, high = (
        (0.25, 1.0) if palette == "viridis" else (0.1, 0.9) if palette == "RdBu" else (0.06, 0.85)
    )
    colours = mpl.colormaps[palette](np.linspace(low, high, len(breaks) + 1))
    return {
        "title": title,
        "values": [float(f"{value:.6g}") for value in values],
        "breaks": list(breaks),
        "colours": [to_hex(colour) for colour in colours],
    }
