"""report.html for one run."""

from pathlib import Path
from typing import Any

from accesseq.output import figures, findings
from accesseq.output.drawing import rendered
from accesseq.output.map_data import map_data
from accesseq.output.pages import write_page
from accesseq.output.provenance import Provenance
from accesseq.result import Result

_STATIONS_NAMED = 3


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
    by_station = (
        result.areas.groupby("station")["buses"].sum().sort_values(ascending=False, kind="stable")
    )
    notes = dict.fromkeys([*city.info.get("notes", ()), *provenance.warnings])
    doubts = findings.doubts(result)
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
        stations=list(by_station.head(_STATIONS_NAMED).items()),
        station_count=len(by_station),
        strains=[*findings.strains(result), *doubts],
        distances=findings.distances(city),
        edge=findings.edge_note(result),
        notes=[note for note in notes if note not in doubts],
        sizes=sorted(set(result.areas["cells"])) or result.settings.areas.sizes,
        charts=charts,
        areas=areas,
        map=map_data(result, areas),
    )


def _area_rows(result: Result) -> list[dict[str, Any]]:
    """Largest first, and numbered in that order for the map."""
    ranked = result.areas.reset_index(names="row").sort_values(
        "buses", ascending=False, kind="stable"
    )
    return [
        {
            "number": number,
            "row": area["row"],
            "station": area["station"],
            "buses": f"{area['buses']:,}",
            "residents": f"{area['residents']:,.0f}",
            "headway": f"{area['headway_min']:.1f}",
            "perHour": f"{area['drt_trips_per_h']:,.0f}",
            "perCycle": f"{area['riders_per_cycle']:.1f}",
            "saved": f"{area['saved_min']:.1f}" if area["drt_trips_per_h"] else "idle",
        }
        for number, area in enumerate(ranked.to_dict("records"), start=1)
    ]
