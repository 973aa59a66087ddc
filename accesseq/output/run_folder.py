"""The run folder: tables for programs, a report for people, and the city to repeat it with."""

import json
import math
import shutil
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from accesseq import __version__
from accesseq.inputs.archives import unreadable
from accesseq.inputs.folder import fill_city_folder
from accesseq.inputs.packing import COMPRESSED
from accesseq.inputs.tables import write_table
from accesseq.output.findings import MORE_IS_BETTER, decile_gains_percent, reach_of
from accesseq.output.provenance import Provenance
from accesseq.result import Result
from accesseq.settings import flattened
from accesseq.support.shell import shell_word
from accesseq.support.storage import PathLike, new_folder, with_companions, write_json

FORMAT = 1
SUMMARY = "summary.json"


def write_run(
    result: Result, path: PathLike, *, name: str = "python", figures: bool = True
) -> None:
    """Write a run folder, whole or not at all.

    result: from `plan` or `evaluate`.
    path: a folder that is new or empty.
    name: stands for the method in comparisons.
    figures: whether to save the report's figures as PNG and SVG too.
    """
    changed, usual = flattened(asdict(result.settings)), flattened(asdict(type(result.settings)()))
    changed["areas.forbid"] = stored_forbid(result)
    settings = "".join(
        " " + shell_word(f"{key}={json.dumps(value, separators=(',', ':'))}".replace('"', ""))
        for key, value in changed.items()
        if value != usual[key]
    )
    if result.routes:
        factors = ",".join(f"{route}:{factor!r}" for route, factor in result.routes.items())
        settings += " " + shell_word(f"routes.frequency={{{factors}}}")
    if result.route_riders and result.route_riders.counts:
        counts = ",".join(f"{route}:{n!r}" for route, n in result.route_riders.counts.items())
        settings += " " + shell_word(f"routes.riders={{{counts}}}")
    provenance = Provenance(
        scorer=name, command_from_folder=Provenance.command_from_folder + settings
    )
    with new_folder(Path(path), last=SUMMARY) as folder:
        fill_run_folder(result, folder, provenance, figures)


def stored_forbid(result: Result) -> str | None:
    """The name of the run folder's copy of `areas.forbid`."""
    given = result.settings.areas.forbid
    return _as_stored(Path(str(given))) if given else None


def _as_stored(file: Path) -> str:
    endings = file.suffixes[-2 if file.suffix.lower() in COMPRESSED else -1 :]
    return f"forbid{''.join(endings)}"


def fill_run_folder(result: Result, folder: Path, provenance: Provenance, figures: bool) -> None:
    from accesseq.output.report import write_report

    for name in ("tiles", "areas", "steps"):
        write_table(getattr(result, name), folder / f"{name}.csv")
    if result.areas["kept"].any():
        write_table(result.areas[result.areas["kept"]], folder / "kept.csv")
    if stored_forbid(result):
        given = Path(str(result.settings.areas.forbid)).expanduser()
        for file in with_companions(given) if given.is_file() else ():
            if file.stem.casefold() == given.stem.casefold():
                shutil.copyfile(file, folder / _as_stored(file))
    (folder / "city").mkdir()
    fill_city_folder(result.city, folder / "city")
    if result.city.crs:
        from accesseq.output.flex import write_flex
        from accesseq.output.geojson import write_geojson

        write_geojson(result, folder)
        write_flex(result, folder / "gtfs-flex.zip")
    write_report(result, folder, provenance, figures)
    everyone = reach_of(result, result.tiles["population"].to_numpy())
    ranged = result.by_demand
    summary = {
        "format": FORMAT,
        "version": __version__,
        "city": result.city.name,
        "fleet": result.fleet,
        "spare_buses": result.spare_buses,
        "idle_buses": result.idle_buses,
        "objective": result.objective,
        "before": _finite(result.before),
        "after": _finite(result.after),
        "poverty_line": result.poverty_line,
        "reach": {when: getattr(everyone, when) for when in ("before", "after")},
        "focus": result.focus,
        "worst_served_tenth_gain_percent": _finite(float(decile_gains_percent(result)[0])),
        "gainers": result.gainers,
        "losers": result.losers,
        "routes": dict(result.routes),
        "same_money": result.same_money and _finite(result.same_money._asdict()),
        "destinations": _finite(result.destinations),
        "groups": _finite(result.groups),
        "costs": result.costs,
        "route_riders": result.route_riders and result.route_riders._asdict(),
        "by_demand": [] if ranged is None else list(map(_finite, ranged.to_dict("records"))),
        "rides_per_h_range": result.rides_range,
        "seconds": dict(result.seconds),
        "settings": asdict(result.settings),
    }
    write_json(folder / SUMMARY, summary | asdict(provenance))


def objective_in(folder: Path) -> float:
    """A stored run's objective, signed so that less is better."""
    with unreadable(folder / SUMMARY, "a run's summary"):
        summary = json.loads((folder / SUMMARY).read_bytes())
    whose = summary["groups"][summary["focus"]] if summary.get("focus") else summary
    value = whose["after"][summary["objective"]]
    return (
        math.inf if value is None else value * (-1 if summary["objective"] in MORE_IS_BETTER else 1)
    )


def _finite(node: Any) -> Any:
    """JSON has no NaN, which an index is where it is undefined."""
    if isinstance(node, Mapping):
        return {name: _finite(value) for name, value in node.items()}
    return None if isinstance(node, float) and not math.isfinite(node) else node
