"""Run folders, read back as one tidy table."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from accesseq.errors import InputError, warn
from accesseq.inputs.archives import require_exists, unreadable
from accesseq.model.measures import NAMES
from accesseq.output.findings import MORE_IS_BETTER, change_percent
from accesseq.output.job import INPUT_KEYS, inputs_in, require_uncut
from accesseq.output.run_folder import FORMAT, SUMMARY
from accesseq.settings import flattened, settings_from
from accesseq.support.partials import is_partial
from accesseq.support.storage import FAILURE_SUFFIX, check_format, digest

_LEADING = ("run", "city", "method", "scorer", "refine", "objective", "fleet", "seed")
_NOT_SETTINGS = ("_target_", "checked", "catalogue", "credits", "window", "name")


@dataclass(frozen=True)
class Runs:
    root: Path
    table: pd.DataFrame  # a row for each run; `run` is its folder below `root`
    failures: list[str]
    accessibility: str  # its kind; empty if the runs differ in it


def failed_jobs(root: Path) -> list[str]:
    return [
        f"{note.name.removesuffix(FAILURE_SUFFIX)}: " + note.read_text("utf-8").partition("\n")[0]
        for note in sorted(root.rglob(f"*{FAILURE_SUFFIX}"))
    ]


def read_runs(root: Path) -> Runs:
    require_exists(root)
    failures = failed_jobs(root)
    rows, settings, inputs = [], [], []
    for summary in sorted(path for path in root.rglob(SUMMARY) if not is_partial(path)):
        try:
            require_uncut(summary.parent)
            row, used = _read(summary)
        except InputError as error:
            failures.append(str(error))
        else:
            rows.append({"run": summary.parent.relative_to(root).as_posix(), **row})
            settings.append(used)
            inputs.append(inputs_in(summary.parent))
    if not rows:
        why = f"that can be read. {failures[0]}" if failures else f"(one with a {SUMMARY})."
        raise InputError(f"{root} holds no run folder {why}")

    table, used_by_run = pd.DataFrame(rows), _with_versions(settings, inputs)
    # Runs may be averaged only if they differ in nothing but the seed, so whatever else differs
    # goes into the name of the city (if it changes the city) or of the method.
    of_city = [key for key in used_by_run if str(key).startswith("city.")]
    of_scorer = [key for key in used_by_run if str(key).startswith(("scorer.", "refine."))]
    of_model = [key for key in used_by_run if key not in of_city + of_scorer]
    table["city"] += differences(pd.DataFrame(settings, dtype=object)[of_city], table["city"])
    # Runs of one name that start from different cities cannot be ranked against each other.
    unlike = table.groupby("city")["today"].transform("nunique") > 1
    number = table.groupby("city")["today"].transform(lambda own: 1 + pd.factorize(own)[0])
    for city in table["city"][unlike].unique():
        warn(
            f"The runs of {city} start from different residents or timetables, so they are not "
            "ranked together. Plan from one city, and change it with routes.drop or "
            "routes.frequency."
        )
    table["city"] += (" (today " + number.astype(str) + ")").where(unlike, "")
    table["city"] += differences(used_by_run[of_city], table["city"])  # other edits of its files
    table["method"] = table["scorer"] + table["refine"].map({"search": " + search"}).fillna("")
    table["method"] += differences(used_by_run[of_scorer], table["method"])
    table["method"] += differences(used_by_run[of_model], table["city"])
    varying = [
        k for k in used_by_run if k not in table and used_by_run[k].astype(str).nunique(False) > 1
    ]
    rest = [column for column in table if column not in _LEADING]
    kinds = used_by_run["accessibility.kind"].unique()
    return Runs(
        root,
        pd.concat([table[list(_LEADING)], used_by_run[varying], table[rest]], axis=1),
        failures,
        kinds[0] if len(kinds) == 1 else "",
    )


def _with_versions(settings: list[dict[str, Any]], inputs: list[dict[str, str]]) -> pd.DataFrame:
    """Each run's settings, in which a file that was edited between runs has a number."""
    table = pd.DataFrame(settings, dtype=object)
    for key in (own for own in table if str(own).rpartition(".")[2] in INPUT_KEYS):
        values = table[key].astype(str)
        contents = pd.Series(
            [
                str([found for path, found in own.items() if path == value or repr(path) in value])
                for value, own in zip(values.fillna(""), inputs, strict=True)
            ]
        ).replace("[]", None)
        by_value = contents.groupby(values)
        if (is_edited := (by_value.transform("nunique") > 1) & contents.notna()).any():
            number = by_value.transform(lambda own: 1 + pd.factorize(own)[0])
            table[key] = table[key].mask(
                is_edited, values + " (version " + number.astype(str) + ")"
            )
    return table


def _read(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """The run's figures, and the settings that it used."""
    with unreadable(path, "a run's summary"):
        summary = json.loads(path.read_bytes())
        check_format(path, summary.get("format"), FORMAT)
        row = {key: summary[key] for key in ("city", *_LEADING[3:], "idle_buses", "version")}
        file = path.with_name("config.yaml")
        with unreadable(file, "a run's settings"):
            config = dict(yaml.safe_load(file.read_text("utf-8"))) if file.exists() else {}
        if (config.get("scorer") or {}).get("checked") and row["scorer"] == "estimated":
            row["scorer"] = "checked"  # as earlier releases should have called it
        row["spare_buses"] = summary.get("spare_buses", 0)
        row |= summary.get("costs") or _older_costs(path.with_name("areas.csv"))
        row |= {key: summary.get(key) for key in ("gainers", "losers")}
        riders = summary.get("route_riders") or {}
        cut = [name for name, by in summary.get("routes", {}).items() if by < 1]
        row["uncounted_routes"] = len(riders.get("uncounted", cut))
        row["riders_left_per_h"] = riders.get("left_per_h", 0.0)
        row["today"] = _today(path.with_name("city"))
        row["seconds"] = summary["seconds"]["plan"]
        for name in NAMES:
            before, after = np.array(
                [summary[when].get(name) for when in ("before", "after")], float
            )
            better = change_percent(before, after) * (1 if name in MORE_IS_BETTER else -1)
            row |= {f"{name}_before": before, f"{name}_after": after}
            row[f"{name}_improvement_percent"] = better
        used = {
            key: config[key]
            for key in ("city", "scorer", "refine", "step", "allocation", "keep")
            if config.get(key) is not None
        }
        if isinstance(refine := used.get("refine"), dict) and not refine.get("shortlist"):
            refine.pop("shortlist", None)
        # An older run lacks the later keys, and had their defaults.
        used |= asdict(settings_from(summary["settings"])) | {"objective": summary["objective"]}
        changes = sorted(summary.get("routes", {}).items())
        used["routes"] = (
            ",".join(f"{name}×{by:g}" if by else f"{name} dropped" for name, by in changes) or None
        )
        used["routes.riders"] = (
            ",".join(f"{name}:{n:g}" for name, n in riders.get("counts", {}).items()) or None
        )
        used["focus"] = summary.get("focus")
        for group, fared in summary.get("groups", {}).items():
            before, after = (fared[when]["mean"] for when in ("before", "after"))
            row[f"group_{group}_gain_percent"] = change_percent(before, after)
    return row, {
        key: str(list(value)) if isinstance(value, list | tuple) else value
        for key, value in flattened(used).items()
        if value not in (None, []) and not set(key.split(".")) & set(_NOT_SETTINGS)
    }


def _today(city: Path) -> str:
    """A digest of the residents and the timetable, the same whichever release wrote them."""
    if not (city / "lines.csv").exists():
        return ""
    tiles, lines = (pd.read_csv(city / f"{name}.csv") for name in ("tiles", "lines"))
    figures = [tiles["population"].sum(), tiles["opportunities"].sum(), len(lines)]
    figures += [lines[column].sum() for column in ("arrival_min", "headway_min")]
    return digest([f"{figure:.7g}" for figure in figures])[:8]


def _older_costs(path: Path) -> dict[str, float | None]:
    """As far as a run from before costs were recorded tells them."""
    areas = pd.read_csv(path) if path.exists() else {"buses": [np.nan], "drt_trips_per_h": [np.nan]}
    hours, riders = (float(np.sum(areas[column])) for column in ("buses", "drt_trips_per_h"))
    return {"bus_hours_per_h": hours, "riders_per_h": riders, "cost_per_h": None}


def differences(settings: pd.DataFrame, groups: "pd.Series[Any]") -> "pd.Series[Any]":
    """For each run, its values of the settings that vary within its group."""
    words = pd.Series("", index=groups.index)
    for key, values in settings.items():
        text = values.map(lambda value: str(value).removesuffix(".0")).where(values.notna(), "")
        varies = text.groupby(groups).transform("nunique") > 1
        if key in ("step", "allocation"):  # only one verb has each
            varies &= text.where(text != "").groupby(groups).transform("nunique") > 1
        words += (f" {str(key).partition('.')[2] or key}=" + text).where(varies & (text != ""), "")
    return words
