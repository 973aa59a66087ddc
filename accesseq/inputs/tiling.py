"""The tiles of a built city: its residents, opportunities and groups, and an account of them."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from accesseq.city import BASE_PREFIX, GROUP_PREFIX
from accesseq.errors import InputError, SettingError, some
from accesseq.inputs.counts.spread import NoOverlapError, OnTiles, count_on_tiles, rate_on_tiles
from accesseq.inputs.recipe import Counts, Files, Group, as_counts, paths_of
from accesseq.inputs.study_area import StudyArea, no_tile_within

Kind = TypeVar("Kind", bound=Counts)


def tiles_of(
    area: StudyArea, recipe: Files, population: Counts, notes: list[str]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table, and facts for city.json."""
    try:
        people = count_on_tiles(area, population, "population", notes)
    except NoOverlapError as error:
        raise (
            no_tile_within(recipe, area.plane, area.hubs_km) if recipe.boundary else error
        ) from None
    tiles = pd.DataFrame(area.centres_km, columns=["x_km", "y_km"])
    tiles["population"], tiles["opportunities"] = people.counts * area.inside, people.counts
    if not tiles["population"].any():
        if recipe.boundary:
            raise no_tile_within(recipe, area.plane, area.hubs_km)
        raise InputError("All residents live in the buffer, beyond city.radius_km. Raise it.")
    facts: dict[str, Any] = {
        "population_in_files": people.in_files,
        "coarse_points": round(people.coarse_points, 3),
    }
    by_hub = pd.Series(people.counts).groupby(area.dropped_hub).sum().drop("", errors="ignore")
    by_hub = by_hub[by_hub > 0].sort_values(ascending=False)
    facts["residents"] = _account(people, float(tiles["population"].sum()), by_hub.sum())
    if len(by_hub):
        facts["dropped_hubs"] = by_hub.index.tolist()
        notes.append(
            f"{by_hub.sum():,.0f} residents live nearer to a station that city.clip drops "
            f"({some(by_hub.index)}) than to one that it keeps. Their tiles are destinations only."
        )

    def counted(counts: Counts, role: str) -> OnTiles:
        shares_file = not paths_of(counts.path)
        return count_on_tiles(area, _beside(counts, population), role, notes, shares_file)

    places = as_counts(recipe.opportunities)
    if paths_of(places.path) or places.column is not None:
        found = counted(places, "opportunities")
        tiles["opportunities"], facts["opportunities_in_files"] = found.counts, found.in_files
    elif keys := [
        f"city.opportunities.{k.name}"
        for k in fields(places)[1:]
        if getattr(places, k.name) is not None
    ]:
        notes.append(
            f"{some(keys)} was ignored: without a path or a column, the opportunities are "
            f"the residents."
        )
    if not area.inside.all():
        tiles["inside"] = area.inside
    kept = tiles["population"] + tiles["opportunities"] > 0
    for name, group in recipe.groups.items():
        if group.column is None and not paths_of(group.path):
            raise SettingError(f"city.groups.{name} needs a column, or a path.")
        if group.base is not None:
            keys_of_base = {key.name: getattr(group, key.name) for key in fields(Counts)}
            base = replace(Counts(**keys_of_base), column=group.base)
            tiles[BASE_PREFIX + name] = counted(base, f"groups.{name}").counts * area.inside
        own_file, role = bool(paths_of(group.path)), f"groups.{name}"
        if (
            group.whole
            and group.base is None
            and not own_file
            and _in_the_same_rows(group, population)
        ):
            group = replace(group, base=str(population.column))
        if group.whole and group.base is None:
            members = rate_on_tiles(
                area, _beside(group, population), role, people, notes, not own_file
            )
        else:
            members = counted(group, role).counts
        members = tiles[GROUP_PREFIX + name] = members * area.inside
        if (lost := members[~kept].sum()) > 1e-3 * members.sum():
            notes.append(
                f"{lost:,.0f} of the group {name} lie where there are no residents, and "
                f"were left out."
            )
    return tiles[kept], facts


def _in_the_same_rows(group: Group, population: Counts) -> bool:
    """Whether each of the group's rates stands beside the residents that it is a rate of."""
    same = all(
        getattr(group, key) in (None, getattr(population, key)) for key in ("where", "layer")
    )
    return same and population.column is not None and not population.density


def _beside(counts: Kind, population: Counts) -> Kind:
    """Without a path it lies in the population's file, and takes from there the keys
    that it lacks."""
    if paths_of(counts.path):
        return counts
    lacking = (key.name for key in fields(Counts) if getattr(counts, key.name) is None)
    return replace(counts, **{key: getattr(population, key) for key in (*lacking, "path")})


def _account(people: OnTiles, residents: float, at_dropped_hubs: float) -> dict[str, Any]:
    """In whole people, so that it adds up as printed."""
    read = float(sum(shapes.value.sum() for shapes in people.shapes))
    whole = read if people.in_files is None else people.in_files
    left_out = {
        "in rows without a place": people.unplaced,
        "in the buffer": people.counts.sum() - residents - at_dropped_hubs,
        "nearer to a dropped station": at_dropped_hubs,
    }
    rounded = {cause: int(np.rint(count)) for cause, count in left_out.items()}
    rounded["outside the study area"] = max(
        round(whole) - round(residents) - sum(rounded.values()), 0
    )
    return {
        "in_files": round(residents) + sum(rounded.values()),
        "whole_file": people.in_files is not None,
        "counted": round(residents),
        "left_out": {cause: count for cause, count in rounded.items() if count},
    }
