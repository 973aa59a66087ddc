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

from accesseq.inputs.osm.header import read_header
from accesseq.inputs.osm.nodes import Lookup, read_nodes, with_positions
from accesseq.inputs.osm.stream import batches, parsed_tags
from accesseq.inputs.osm.tags import KEYS, Use, barred, drawn_as, way_use
from accesseq.inputs.plane import Bounds, Plane
from accesseq.support.arrays import Bools, Floats, Ints

_TELLING = re.compile(rf"(?:^|,)((?:{'|'.join(sorted(KEYS))})=[^,]*)")
_WAY_KEYS = ("highway", "natural", "waterway", "railway", "public_transport")
_STRAY_SHARE = 0.02  # of the streets' length; an extract with whole routes has a few
_PLACES = ("city", "town", "suburb", "village", "quarter", "neighbourhood")


@dataclass(frozen=True, eq=False)
class Extract:
    xy_km: Floats  # [N, 2]
    ends: Ints  # [E, 2] segments, in the direction of their ways
    use: Ints  # [E] flags of `Use`
    shapes: dict[str, list[Floats]]  # by layer of the base map: lines [n, 2]
    places: list[dict[str, Any]]  # name, rank and position, the largest first
    boxes: list[Bounds]  # in degrees: what the files say that they cover, if that is believed
    elsewhere: Floats | None  # longitude and latitude of some node, for messages
    has_bare_ways: bool  # streets whose nodes the files do not hold


def read_extract(paths: Sequence[Path], plane: Plane, bounds_km: Bounds) -> Extract:
    headers = list(map(read_header, paths))
    nodes = read_nodes(paths, headers, plane, bounds_km)
    xy_km = plane.from_crs(nodes.lon_lat)
    boxes = [box for header in headers for box in header.boxes]
    in_a_box = within_boxes(nodes.lon_lat, boxes)

    segments, shapes = [np.empty((0, 4), np.int64)], dict[str, list[Floats]]()
    for path, header, lookup in zip(paths, headers, nodes.lookups, strict=True):
        if len(lookup.ids):
            shores = _shores(path)  # they may have no tags of their own
            inline = header.ways_carry_positions
            ways = batches(path, "WAY", *(() if shores else _WAY_KEYS), positions=inline)
            segments += [
                _segments(b, shores, lookup, inline, xy_km, in_a_box, shapes) for b in ways
            ]
    table, closed, places = np.vstack(segments), np.zeros(len(xy_km), np.int64), []
    for node, own in nodes.tagged.items():
        if "barrier" in own:
            closed[node] = barred(own)
        elif own["place"] in _PLACES and own.get("name"):
            places.append((_PLACES.index(own["place"]), own["name"], xy_km[node].round(3).tolist()))
    use = table[:, 2] & ~closed[table[:, 0]] & ~closed[table[:, 1]]
    named = [{"name": name, "rank": rank, "at": at} for rank, name, at in sorted(places)]
    # Streets that run out of a box are usual. Many that lie wholly beyond it prove it wrong.
    km = np.hypot(*(xy_km[table[:, 0]] - xy_km[table[:, 1]]).T)
    believed = all(h.boxes for h in headers) and km @ table[:, 3] <= _STRAY_SHARE * km.sum()
    bare = not len(table) and any(True for p in paths for _ in batches(p, "WAY", "highway"))
    boxes = boxes if believed else []
    return Extract(xy_km, table[:, :2], use, shapes, named, boxes, nodes.elsewhere, bare)


def within_boxes(lon_lat: Floats, boxes: Sequence[Bounds]) -> Bools:
    inside = np.zeros(len(lon_lat), bool)
    for box in boxes:
        inside |= ((lon_lat >= box[:2]) & (lon_lat <= box[2:])).all(axis=1)
    return inside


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
    lookup: Lookup,
    has_positions: bool,
    xy_km: Floats,
    in_a_box: Bools,
    shapes: dict[str, list[Floats]],
) -> Ints:
    """[E, 4] of each segment whose nodes are known: its ends, its use, and whether its whole way
    lies outside the stated boxes. Adds to `shapes`."""
    batch = {
        name: column.filter(pc.not_equal(batch["nodes"], "")) for name, column in batch.items()
    }
    lists = pc.split_pattern(batch["nodes"], ",")
    if has_positions:
        refs = with_positions(lists.flatten())[0]
    else:
        refs = pc.cast(pc.utf8_slice_codeunits(lists.flatten(), 1), "int64").to_numpy()
    way = pc.list_parent_indices(lists).to_numpy()
    node, found = lookup.find(refs)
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
    beyond = np.bincount(way, found & in_a_box[node], len(lists)) == 0
    return np.column_stack([node[starts], node[starts + 1], use[way[starts]], beyond[way[starts]]])
