"""The nodes of several OpenStreetMap files that lie near the city, under one numbering."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from accesseq.errors import InputError
from accesseq.inputs.osm.header import Header
from accesseq.inputs.osm.stream import batches, parsed_tags
from accesseq.inputs.plane import Bounds, Plane, great_circle_km
from accesseq.support.arrays import Bools, Floats, Ints

_SAME_PLACE_KM = 0.1  # between two downloads a mapper may move a node this far


class Lookup(NamedTuple):
    """From the ids that one file's ways use to our numbers."""

    ids: Ints  # sorted
    numbers: Ints

    def find(self, refs: Ints) -> tuple[Ints, Bools]:
        row = np.searchsorted(self.ids, refs).clip(max=len(self.ids) - 1)
        return self.numbers[row], self.ids[row] == refs


@dataclass(frozen=True, eq=False)
class Nodes:
    lon_lat: Floats  # [N, 2]
    lookups: list[Lookup]  # by file
    tagged: dict[int, dict[str, str]]  # by number: the places and barriers
    elsewhere: Floats | None  # longitude and latitude of some node, for messages


def read_nodes(
    paths: Sequence[Path], headers: Sequence[Header], plane: Plane, bounds_km: Bounds
) -> Nodes:
    west, south, east, north = plane.bounds_in(bounds_km, "EPSG:4326")
    ids, lon_lats, tags, elsewhere = [], [], [], None
    for path, header in zip(paths, headers, strict=True):
        parts = [(np.empty(0, np.int64), np.empty((0, 2)))]
        tags.append(dict[int, dict[str, str]]())
        for own, lon_lat, texts in _listed(path, header):
            lon, lat = lon_lat.T
            near = (south <= lat) & (lat <= north) & ((lon - west) % 360 <= east - west)
            elsewhere = lon_lat[-1] if len(lon) else elsewhere
            parts.append((own[near], lon_lat[near]))
            if texts is not None:
                telling = pc.match_substring_regex(
                    texts := texts.filter(near), "(^|,)(place|barrier)="
                )
                parsed = map(parsed_tags, texts.filter(telling).to_pylist())
                tags[-1].update(
                    zip(own[near][telling.to_numpy(False)].tolist(), parsed, strict=True)
                )
        own, lon_lat = (np.concatenate(column) for column in zip(*parts, strict=True))
        first, clash = _distinct(own, lon_lat)
        if clash is not None:
            raise InputError(
                f"{path} gives the same id, {clash}, to nodes in different places. If it was "
                "joined from several files, list those in city.streets instead."
            )
        ids.append(own[first])
        lon_lats.append(lon_lat[first])

    every, lon_lat = np.concatenate(ids), np.vstack(lon_lats)
    first, clash = _distinct(every, lon_lat)
    if clash is None:  # one numbering, so a way may run on into another file
        lookups = [Lookup(every[first], np.arange(len(first)))] * len(paths)
    else:  # each file has its own, and they meet where their nodes lie in the same place
        _, first, number = np.unique(lon_lat, True, True, axis=0)
        numbers = np.split(number.ravel(), np.cumsum(list(map(len, ids)))[:-1])
        lookups = list(map(Lookup, ids, numbers))
    tagged = {
        int(number): own
        for lookup, by_id in zip(lookups, tags, strict=True)
        if by_id
        for number, own in zip(lookup.find(np.array(list(by_id)))[0], by_id.values(), strict=True)
    }
    return Nodes(lon_lat[first], lookups, tagged, elsewhere)


def _distinct(ids: Ints, lon_lat: Floats) -> tuple[Ints, int | None]:
    """The first row of each id, in the order of the ids; and an id that has two places, if any."""
    _, first, number = np.unique(ids, True, True)
    again = np.flatnonzero(first[number] != np.arange(len(ids)))
    apart = again[great_circle_km(lon_lat[again], lon_lat[first[number[again]]]) > _SAME_PLACE_KM]
    # Among real ids, a few nodes are moved far between two downloads.
    return first, int(ids[apart[0]]) if len(apart) > 0.02 * len(again) else None


def _listed(path: Path, header: Header) -> Iterator[tuple[Ints, Floats, Any]]:
    """Batches of ids, positions [n, 2] and tags; those that ways carry have no tags."""
    for batch in batches(path, "NODE"):
        batch = {name: cells.filter(pc.not_equal(batch["x"], "")) for name, cells in batch.items()}
        lon_lat = np.column_stack([pc.cast(batch[axis], "float64").to_numpy() for axis in "xy"])
        yield pc.cast(batch["id"], "int64").to_numpy(), lon_lat, batch["tags"]
    for batch in batches(path, "WAY", positions=True) if header.ways_carry_positions else ():
        lists = pc.split_pattern(batch["nodes"].filter(pc.not_equal(batch["nodes"], "")), ",")
        ids, lon_lat = with_positions(lists.flatten())
        placed = ~np.isnan(lon_lat).any(axis=1)
        yield ids[placed], lon_lat[placed], None


def with_positions(refs: Any) -> tuple[Ints, Floats]:
    """The ids and positions in texts such as n17x13.7y51.5. A node without an id gets one."""
    parts = pc.extract_regex(refs, r"n(?P<id>-?\d+)x?(?P<x>[-.\d]*)y?(?P<y>[-.\d]*)")
    ids = pc.cast(parts.field("id"), "int64").to_numpy()
    axes = (pc.if_else(pc.equal(parts.field(axis), ""), "nan", parts.field(axis)) for axis in "xy")
    lon_lat = np.column_stack([pc.cast(axis, "float64").to_numpy() for axis in axes])
    lon, lat = np.rint(np.nan_to_num(lon_lat) * 1e7).astype(np.int64).T
    return np.where(ids == 0, -((lat + 2**30) * 2**32 + lon + 2**31), ids), lon_lat
