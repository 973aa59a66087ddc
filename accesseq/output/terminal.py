"""What the verbs print."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from accesseq.city import DESTINATION_PREFIX, City
from accesseq.errors import counted, one_line
from accesseq.inputs.archives import unreadable
from accesseq.output import against_today, cautions, findings, first_screen, published
from accesseq.result import Result

_STATIONS_SHOWN = 8


def columns(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """The first `left` columns flush left, the others flush right."""
    shown = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    aligned = (
        [cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(row)]
        for row in shown
    )
    return "\n".join("  " + "   ".join(row).rstrip() for row in aligned)


def run_account(result: Result) -> str:
    city = result.city
    parts = [
        f"{findings.headline(result)}\n{len(city.tiles):,} tiles, {city.residents:,.0f} residents."
    ]
    if "date" in (read := findings.facts_read(city)):
        parts[0] += f" Timetable of {_when(read)}."
    if cautions.lacks_buses(result):
        parts[0] += " It has no buses, so the gains may be overstated."
    if gist := findings.gist(result):
        cards = [f"  {card.figure} {card.words}" for card in first_screen.cards(result, gist)]
        meaning = (
            first_screen.reach_sentence(result, gist),
            first_screen.how_often_sentence(result, gist),
        )
        parts += ["\n".join(cards), "\n".join(filter(None, meaning))]
        if ranged := first_screen.range_table(result):
            parts.append(f"{columns(ranged)}\n{first_screen.range_note(result)}")
        if not result.settings.demand.is_far_above_observed:
            parts.append(columns([published.HEADER, *published.rows(result, gist)]))
    said = [against_today.routes_sentence(result), against_today.who_sentence(result)]
    parts.append("\n".join(filter(None, [*said, against_today.same_money_sentence(result)])))
    if destinations := against_today.destination_rows(result):
        parts.append(columns([against_today.DESTINATION_HEADER, *destinations]))
    if not findings.is_about_reach(result):
        measures = [row[:4] for row in findings.measure_rows(result)]
        parts.append(columns([("", "Before", "After", "Change"), *measures]))
    if groups := findings.group_rows(result):
        parts.append(columns([findings.GROUP_HEADER, *groups]))
    stations = findings.by_station(result)
    rows = [
        (
            one_line(name) or "(none)",
            *(f"{station[key]:,.0f}" for key in ("areas", "buses")),
            findings.rounded(station["drt_trips_per_h"]),
        )
        for name, station in stations.head(_STATIONS_SHOWN).iterrows()
    ]
    if rows:
        parts.append(columns([("Station", "Zones", "Buses", "Riders an hour"), *rows]))
    if len(stations) > _STATIONS_SHOWN:
        parts[-1] += f"\n  and {len(stations) - _STATIONS_SHOWN} more in areas.csv"
    if not findings.is_about_reach(result):
        parts += filter(None, [findings.cost_sentence(result)])
    return "\n\n".join([*parts, *filter(None, ["\n".join(cautions.strains(result))])])


def city_account(city: City, candidate_areas: int) -> str:
    read = city.info.get("read", {})
    routes = ", ".join(f"{count} {mode}" for mode, count in read.get("routes", {}).items())
    patterns = counted(
        city.lines["line"].nunique(), "direction or pattern", "directions and patterns"
    )
    stops = f"{len(city.stops):,}, of which {city.stops['hub'].sum():,} are hubs"
    rows = [("Timetable", _when(read))] if "date" in read else []
    rows += [
        ("Lines", f"{routes}, in {patterns}" if routes else patterns),
        ("Stops", stops + (f" ({read['hubs']})" if "hubs" in read else "")),
        ("Departures", _departures(city)),
        (
            "Tiles",
            f"{len(city.tiles):,} of {city.tile_km:g} km, in {candidate_areas:,} candidate areas",
        ),
    ]
    for label, role in (("Residents", "population"), ("Opportunities", "opportunities")):
        text, in_files = (
            f"{city.tiles[role][city.inside].sum():,.0f} in the study area",
            read.get(f"{role}_in_files"),
        )
        if in_files:
            text += f" ({_extent(read)}), of {in_files:,.0f} in the file"
        if role == "opportunities" and findings.reached(city) == "people":
            text = "the residents"
        if beyond := city.tiles[role][~city.inside].sum():
            text += f", and {beyond:,.0f} outside the study area"
        rows.append((label, text))
    if outside := int((~city.inside).sum()):
        rows.append(("Outside", f"{outside:,} of the tiles are destinations only"))
    rows += [("Group", f"{name}: {city.group(name)[0].sum():,.0f}") for name in city.groups]
    rows += [
        ("Destination", f"{name}: {counted(city.tiles[DESTINATION_PREFIX + name].sum(), 'place')}")
        for name in city.destinations
    ]
    rows.append(("Distances", findings.distances(city)))
    if read.get("stops_unserved"):
        count = read["stops_unserved"]
        rows.append(("Dropped", f"{count:,} rows of stops.txt that no ride in the window uses"))
    rows += [("Note", note) for note in city.info.get("notes", ())]
    gist = f"{one_line(city.name)}: {len(city.tiles):,} tiles, {city.residents:,.0f} residents."
    accounts = [
        columns(_account(what, read[key], kept))
        for what, key, kept in (
            ("Residents", "residents", "in the study area"),
            ("Trips", "trips", "in the window"),
        )
        if isinstance(read.get(key), dict)
    ]
    return "\n\n".join([gist, columns(rows, left=2), *accounts])


def _departures(city: City) -> str:
    """By stop, since a pattern that runs once has just the window's length for its headway."""
    boarding = city.lines[city.lines["board"]]
    if boarding.empty:
        return "none"
    per_h = (60 / boarding["headway_min"]).groupby(boarding["stop_id"]).sum()
    return (
        f"{per_h.median():.2g} an hour at the median stop, and {per_h.max():,.1f} at the busiest, "
        f"{city.stop_names.iloc[city.stop_rows(pd.Series([per_h.idxmax()]))[0]]}"
    )


def _account(what: str, counts: dict[str, Any], kept: str) -> list[tuple[str, str]]:
    where = "the files" if counts.get("whole_file", True) else "the part of the files that was read"
    return [
        (f"{what} in {where}", f"{counts['in_files']:,}"),
        (f"  {kept}", f"{counts['counted']:,}"),
        *((f"  left out: {cause}", f"{count:,}") for cause, count in counts["left_out"].items()),
    ]


def training_account(folder: Path) -> str:
    with unreadable(folder / "curves.csv", "learning curves"):
        curves = pd.read_csv(folder / "curves.csv")
        best = curves.iloc[int(curves["validation_quality"].argmax())]
    lines = [
        f"Trained for {counted(len(curves), 'epoch')}. After epoch {best['epoch'] + 1:.0f}, the "
        f"best, plans for the validation cities reach {best['validation_quality']:.1%} of the "
        "best gain that the search found."
    ]
    if "formula_quality" in best:
        lines.append(
            f"On the same cases the network had {best['initial_quality']:.1%} before this "
            f"training, and the paper's formula has {best['formula_quality']:.1%}."
        )
    if "steps_s" in best:
        spent = curves.sum()
        lines.append(
            f"Seconds spent: features {spent['features_s']:.0f}, steps {spent['steps_s']:.0f} "
            f"({curves['graphs_per_s'].median():,.0f} graphs a second), validation "
            f"{spent['validation_s']:.0f}, checkpoints and the rest {spent['other_s']:.0f}."
        )
    return "\n".join(lines)


def _extent(read: dict[str, Any]) -> str:
    limits = ["the boundary"] * bool(read.get("boundary"))
    near = "any stop" if read.get("radius_from") == "stops" else "a hub"
    limits += [f"{read['radius_km']:g} km of {near}"] if read.get("radius_km") else []
    if limits and read.get("dropped_hubs"):
        limits[-1] += " that city.clip keeps"
    return f"within {' and '.join(limits)}" if limits else "as the files or city.clip give it"


def _when(read: dict[str, str]) -> str:
    chosen = ", chosen as an ordinary working day" if read.get("date_chosen") else ""
    return f"{pd.Timestamp(read['date']):%A %Y-%m-%d}{chosen}, {read.get('window')}"
