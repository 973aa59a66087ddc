"""report.html for one run."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from accesseq.errors import counted
from accesseq.output import against_today, cautions, figures, findings, first_screen, published
from accesseq.output.drawing import rendered
from accesseq.output.geometry import area_shapes
from accesseq.output.map_data import map_data
from accesseq.output.pages import write_page
from accesseq.output.provenance import Provenance
from accesseq.result import Result
from accesseq.settings import DOOR

_MOST_TILES_DRAWN = 1500


def write_report(result: Result, folder: Path, provenance: Provenance, save_figures: bool) -> None:
    drawn: dict[str, Any] = {"lorenz": figures.lorenz_curve, "deciles": figures.decile_gains}
    if len(result.steps):
        drawn["fleet"] = figures.fleet_curves
    if save_figures:
        drawn["map"] = figures.plan_map
    score_name = None
    if "score" in result.tiles and not np.allclose(
        result.tiles["score"], figures.paper_score(result)
    ):
        names = {
            "learned": "The learned score",
            "python": "The scorer's score",
            "paper": "This run's score",
        }
        score_name = names.get(provenance.scorer, f"The score of {provenance.scorer}")
        drawn["scores"] = partial(figures.score_maps, name=score_name)
    charts = {
        name: rendered(draw(result), folder / "figures" / name if save_figures else None)
        for name, draw in drawn.items()
        if save_figures or name != "scores" or len(result.tiles) <= _MOST_TILES_DRAWN
    }
    if len(result.tiles) > _MOST_TILES_DRAWN:  # the map's layers show them, in a smaller page
        charts.pop("scores", None)
    areas, city, read = _area_rows(result), result.city, findings.facts_read(result.city)
    stations, found = _station_rows(result, areas), cautions.cautions(result)
    notes = dict.fromkeys([*city.info.get("notes", ()), *provenance.warnings])
    edge = cautions.edge_note(result) if result.areas["at_edge"].any() else None
    gist = findings.gist(result)
    write_page(
        "run.html",
        folder / "report.html",
        result=result,
        city=city,
        title=findings.title(city),
        today=against_today,
        read=read if "date" in read else None,
        settings=result.settings,
        provenance=provenance,
        counted=counted,
        objective=findings.label(result, result.objective),
        deciles=[findings.change(*means) for means in findings.decile_means(result)],
        measures=findings.measure_rows(result),
        stations=stations,
        group_header=findings.GROUP_HEADER,
        groups=findings.group_rows(result),
        cost=findings.cost_sentence(result),
        priced=result.settings.drt.cost_per_bus_h is not None,
        left_out=findings.left_out(result),
        cautions=found,
        gist=gist,
        first=first_screen,
        day_h=findings.service_hours(result.settings.drt).a_day,
        published_header=published.HEADER,
        published=published.rows(result, gist) if gist else [],
        kinds=set(result.areas["service"]),
        rounded=findings.rounded,
        reached=findings.reached(city),
        unit=findings.accessibility_unit(result),
        costs=result.costs,
        score_name=score_name,
        tested="still_served" in result.areas,
        group_reach=[
            (name, findings.reach_of(result, city.group(name)[0]), fared)
            for name, fared in result.groups.items()
        ],
        distances=findings.distances(city),
        edge=edge if edge not in found else None,
        notes=[note for note in notes if note not in map(str, found)],
        sizes=result.settings.areas.sizes,
        charts=charts,
        areas=areas,
        map=map_data(result, areas, score_name),
    )


def _figure(value: float, decimals: int) -> str:
    return "–" if np.isnan(value) else f"{value:.{decimals}f}"


def _costs(result: Result, row: Mapping[Any, Any]) -> dict[str, str]:
    price, riders = result.settings.drt.cost_per_bus_h or 0, row["drt_trips_per_h"]
    return {
        "km": f"{row['bus_km_per_h']:,.0f}",
        "perBusHour": f"{riders / row['buses']:.1f}",
        "cost": f"{price * row['buses'] / riders:,.2f}" if riders else "–",
    }


def _station_rows(result: Result, areas: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [
        {
            "name": name or "No station",
            "count": row["buses"],
            "areas": [area for area in areas if area["station"] == name],
            "residents": f"{row['residents']:,.0f}",
            "perHour": findings.rounded(row["drt_trips_per_h"]),
            "saved": f"{row['saved'] / row['drt_trips_per_h']:.1f}"
            if row["drt_trips_per_h"]
            else "idle",
            **_costs(result, row),
        }
        for name, row in findings.by_station(result).to_dict("index").items()
    ]


def _area_rows(result: Result) -> list[dict[str, Any]]:
    """By their numbers, which in a new plan give the zones with most buses first."""
    ranked = result.areas.reset_index(names="row").sort_values("zone")
    connections = area_shapes(result).connections
    return [
        {
            "number": area["zone"],
            "name": area["name"],
            "drawn": bool(area["outline_km"]),
            "marks": [
                word for word, key in (("kept", "kept"), ("at the edge", "at_edge")) if area[key]
            ]
            + ["door to door"] * (area["service"] == DOOR),
            "door": area["service"] == DOOR,
            "wait": _figure(area["wait_min"], 0),
            "drivenWait": findings.minutes(area["driven_wait_min"]),
            "drivenWait90": findings.minutes(np.ceil(area["driven_wait_90_min"])),
            "drivenTrip": findings.minutes(area["driven_trip_min"]),
            "alsoTo": [own.name for own in connections[area["row"]]],
            "trip": f"{area['trip_min']:.0f}" if area["drt_trips_per_h"] else "idle",
            "stillServed": f"{area.get('still_served', 1):.0%}",
            "fragile": bool(area.get("still_served", 1) < cautions.FIRM),
            "row": area["row"],
            "station": area["station"],
            "buses": f"{area['buses']:,}",
            "residents": f"{area['residents']:,.0f}",
            "headway": _figure(area["headway_min"], 1),
            "perHour": findings.rounded(area["drt_trips_per_h"]),
            "cells": area["cells"],
            **_costs(result, area),
            "saved": f"{area['saved_min']:.1f}" if area["drt_trips_per_h"] else "idle",
        }
        for area in ranked.to_dict("records")
    ]
