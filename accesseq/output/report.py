"""report.html for one run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from accesseq.output import cautions, figures, findings
from accesseq.output.drawing import rendered
from accesseq.output.map_data import map_data
from accesseq.output.pages import write_page
from accesseq.output.provenance import Provenance
from accesseq.result import Result


def write_report(result: Result, folder: Path, provenance: Provenance, save_figures: bool) -> None:
    drawn = {"lorenz": figures.lorenz_curve, "deciles": figures.decile_gains}
    if len(result.steps):
        drawn["fleet"] = figures.fleet_curves
    if save_figures:
        drawn["map"] = figures.plan_map
    charts = {
        name: rendered(draw(result), folder / "figures" / name if save_figures else None)
        for name, draw in drawn.items()
    }
    areas, city = _area_rows(result), result.city
    stations = _station_rows(result, areas)
    notes = dict.fromkeys([*city.info.get("notes", ()), *provenance.warnings])
    doubts = cautions.doubts(result)
    read = city.info.get("read")
    write_page(
        "run.html",
        folder / "report.html",
        result=result,
        city=city,
        title=city.name.removesuffix("_streets").replace("_", " ").title()
        if city.name.islower()
        else city.name,
        read=read if isinstance(read, dict) and "date" in read else None,
        settings=result.settings,
        provenance=provenance,
        counted=findings.counted,
        change={n: findings.change_percent(v, result.after[n]) for n, v in result.before.items()},
        objective=findings.label(result, result.objective),
        deciles=findings.decile_gains_percent(result),
        measures=findings.measure_rows(result),
        stations=stations,
        group_header=findings.GROUP_HEADER,
        groups=findings.group_rows(result),
        cost=findings.cost_sentence(result),
        priced=result.settings.drt.cost_per_bus_h is not None,
        left_out=findings.left_out(result),
        strains=[*cautions.strains(result), *doubts],
        distances=findings.distances(city),
        edge=cautions.edge_note(result),
        notes=[note for note in notes if note not in doubts],
        sizes=sorted(set(result.areas["cells"])) or result.settings.areas.sizes,
        charts=charts,
        areas=areas,
        map=map_data(result, areas),
    )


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
            "name": name,
            "count": row["buses"],
            "areas": [area for area in areas if area["station"] == name],
            "residents": f"{row['residents']:,.0f}",
            "perHour": f"{row['drt_trips_per_h']:,.0f}",
            "saved": f"{row['saved'] / row['drt_trips_per_h']:.1f}"
            if row["drt_trips_per_h"]
            else "idle",
            **_costs(result, row),
        }
        for name, row in findings.by_station(result).to_dict("index").items()
    ]


def _area_rows(result: Result) -> list[dict[str, Any]]:
    """Largest first. An area has one number: its `area` in the CSV and GIS files."""
    ranked = result.areas.reset_index(names="row").sort_values(
        "buses", ascending=False, kind="stable"
    )
    return [
        {
            "number": area["area"],
            "row": area["row"],
            "station": area["station"],
            "buses": f"{area['buses']:,}",
            "residents": f"{area['residents']:,.0f}",
            "headway": f"{area['headway_min']:.1f}",
            "perHour": f"{area['drt_trips_per_h']:,.0f}",
            "cells": area["cells"],
            **_costs(result, area),
            "saved": f"{area['saved_min']:.1f}" if area["drt_trips_per_h"] else "idle",
        }
        for area in ranked.to_dict("records")
    ]
