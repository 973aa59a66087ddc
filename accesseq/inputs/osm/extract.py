"""The part of OpenStreetMap files that lies near the city.

Nodes are read first and ways after, so files may be in any order, and what lies elsewhere is
passed over without being kept.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from accesseq.inputs.osm.stream import batches, parsed_tags, stated_box
from accesseq.inputs.osm.tags import KEYS, Use, barred, drawn_as, way_use
from accesseq.inputs.plane import Bounds, Plane
from accesseq.support.arrays import Floats, Ints

_TELLING = re.compile(rf"(?:^|,)((?:{'|'.join(sorted(KEYS))})=[^,]*)")
_PLACES = ("city", "town", "suburb", "village", "quarter", "neighbourhood")


@dataclass(frozen=True, eq=False)
class Extract:
    xy_km: Floats  # [N, 2]
    ends: Ints  # [E, 2] segments, in the direction of their ways
    use: Ints  # [E] flags of `Use`
    shapes: dict[str, list[Floats]]  # by layer of the base map: lines [n, 2]
    places: list[dict[str, Any]]  # name, rank and position, the largest first
    boxes: list[Bounds]  # in degrees: what each file says that it covers, if all do
    elsewhere: Floats | None  # longitude and latitude of some node, for messages


def read_extract(paths: Sequence[Path], plane: Plane, bounds_km: Bounds) -> Extract:
    west, south, east, north = plane.bounds_in(bounds_km, "EPSG:4326")
    ids, lon_lats, elsewhere = [np.empty(0, np.int64)], [np.empty((0, 2))], None
    tagged: dict[int, dict[str, str]] = {}
    for batch in (batch for path in paths for batch in batches(path, "NODE")):
        batch = {
            name: column.filter(pc.not_equal(batch["x"], "")) for name, column in batch.items()
        }
        lon, lat = (pc.cast(batch[axis], "float64").to_numpy() for axis in "xy")
        near = (south <= lat) & (lat <= north) & ((lon - west) % 360 <= east - west)
        elsewhere = np.array([lon[-1], lat[-1]]) if len(lon) else elsewhere
        ids.append(pc.cast(batch["id"].filter(near), "int64").to_numpy())
        lon_lats.append(np.column_stack([lon, lat])[near])
        tags = batch["tags"].filter(near)
        telling = pc.match_substring_regex(tags, "(^|,)(place|barrier)=").to_numpy(False)
        texts = map(parsed_tags, tags.filter(telling).to_pylist())
        tagged.update(zip(ids[-1][telling].tolist(), texts, strict=True))
    known, first = np.unique(np.concatenate(ids), return_index=True)
    xy_km = plane.from_crs(np.vstack(lon_lats)[first])

    segments, shapes = [np.empty((0, 3), np.int64)], dict[str, list[Floats]]()
    for path in paths if len(known) else ():
        shores = _shores(path)
        keys = () if shores else ("highway", "natural", "waterway")  # a shore may have no tags
        segments += [
            _segments(b, shores, known, xy_km, shapes) for b in batches(path, "WAY", *keys)
        ]
    table, closed, places = np.vstack(segments), np.zeros(len(known), np.int64), []
    for node, own in zip(np.searchsorted(known, list(tagged)), tagged.values(), strict=True):
        if "barrier" in own:
            closed[node] = barred(own)
        elif own["place"] in _PLACES and own.get("name"):
            places.append((_PLACES.index(own["place"]), own["name"], xy_km[node].round(3).tolist()))
    use = table[:, 2] & ~closed[table[:, 0]] & ~closed[table[:, 1]]
    named = [{"name": name, "rank": rank, "at": at} for rank, name, at in sorted(places)]
    boxes = [box for path in paths if (box := stated_box(path))]
    return Extract(
        xy_km, table[:, :2], use, shapes, named, boxes * (len(boxes) == len(paths)), elsewhere
    )


def _shores(path: Path) -> set[int]:
    """The ways that bound water made of several."""
    return {
        int(way)
        for batch in batches(path, "RELATION", "natural", "waterway")
        for tags, members in zip(
            batch["tags"].to_pylist(), batch["members"].to_pylist(), strict=True
        )
        if drawn_as(parsed_tags(tags)) == "water"
        for way in re.findall(r"(?:^|,)w(-?\d+)@", members)
    }


@lru_cache(maxsize=10_000)
def _meaning(telling_tags: str) -> tuple[int, str | None]:
    tags = parsed_tags(telling_tags)
    return int(use) if (use := way_use(tags)) & ~Use.SEALED else 0, drawn_as(tags)


def _segments(
    batch: dict[str, Any],
    shores: set[int],
    known: Ints,
    xy_km: Floats,
    shapes: dict[str, list[Floats]],
) -> Ints:
    """[E, 3] the ends and use of the segments whose nodes are both known. Adds to `shapes`."""
    batch = {
        name: column.filter(pc.not_equal(batch["nodes"], "")) for name, column in batch.items()
    }
    lists = pc.split_pattern(batch["nodes"], ",")
    refs = pc.cast(pc.utf8_slice_codeunits(lists.flatten(), 1), "int64").to_numpy()
    way = pc.list_parent_indices(lists).to_numpy()
    node = np.searchsorted(known, refs).clip(max=len(known) - 1)
    found = known[node] == refs
    starts = np.flatnonzero(found[:-1] & found[1:] & (way[:-1] == way[1:]))
    near = np.unique(way[starts])
    use, layers = np.zeros(len(lists), np.int64), dict[int, str]()
    for row, number, tags in zip(
        near, *(batch[c].take(near).to_pylist() for c in ("id", "tags")), strict=True
    ):
        use[row], layer = _meaning(",".join(_TELLING.findall(tags)))
        if layer := "water" if int(number) in shores else layer:
            layers[row] = layer
    drawn = starts[np.isin(way[starts], list(layers))]
    for run in np.split(drawn, np.flatnonzero(np.diff(drawn) > 1) + 1) if len(drawn) else ():
        shapes.setdefault(layers[way[run[0]]], []).append(xy_km[node[run[0] : run[-1] + 2]])
    starts = starts[use[way[starts]] > 0]
    return np.column_stack([node[starts], node[starts + 1], use[way[starts]]])
