"""The part of OpenStreetMap files that lies near the city.

Nodes are read first and ways after, so files may be in any order, and what lies elsewhere is
passed over without being kept.
"""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import osmium

from accesseq.errors import InputError
from accesseq.inputs.archives import require_file, unreadable
from accesseq.inputs.osm.tags import KEYS, Use, barred, drawn_as, way_use
from accesseq.inputs.plane import Bounds, Plane
from accesseq.support.arrays import Floats, Ints

_UNITS = 10_000_000  # to a degree
_WAYS_AT_ONCE = 20_000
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
    box = plane.bounds_in(bounds_km, "EPSG:4326")
    ids, xy = array("q"), array("i")
    places, barriers, lakes, boxes, elsewhere = {}, {}, set(), [], None
    for path in paths:
        with unreadable(path, "an OpenStreetMap file (it may be cut short)"):
            elsewhere = _read_nodes(path, box, ids, xy) or elsewhere
            for node in _objects(path, osmium.osm.NODE, "place", "barrier"):
                if node.location.valid() and _within(box, node.lon, node.lat):
                    tags = dict(node.tags)
                    if "barrier" in tags:
                        barriers[node.id] = barred(tags)
                    elif tags["place"] in _PLACES and tags.get("name"):
                        places[node.id] = (_PLACES.index(tags["place"]), tags["name"])
            for relation in _objects(path, osmium.osm.RELATION, "natural", "waterway"):
                if drawn_as(dict(relation.tags)) == "water":
                    lakes.update(member.ref for member in relation.members if member.type == "w")
            header = osmium.FileProcessor(_file(path), osmium.osm.NOTHING).header.box()
            if header.valid():
                low, high = header.bottom_left, header.top_right
                boxes.append((low.lon, low.lat, high.lon, high.lat))
    known, first = np.unique(np.asarray(ids), return_index=True)
    xy_km = plane.from_crs(np.reshape(xy, (-1, 2))[first] / _UNITS)

    segments, shapes = [np.empty((0, 3), np.int64)], dict[str, list[Floats]]()
    for path in paths if len(known) else ():
        with unreadable(path, "an OpenStreetMap file (it may be cut short)"):
            ways = _ways(path, lakes)
            while batch := list(islice(ways, _WAYS_AT_ONCE)):
                segments.append(_segments(batch, known, xy_km, shapes))
    table = np.vstack(segments)
    closed = np.zeros(len(known), np.int64)
    closed[np.searchsorted(known, list(barriers))] = list(barriers.values())
    use = table[:, 2] & ~closed[table[:, 0]] & ~closed[table[:, 1]]
    named = [
        {"name": name, "rank": rank, "at": xy_km[np.searchsorted(known, node)].round(3).tolist()}
        for node, (rank, name) in sorted(places.items(), key=lambda item: item[1])
    ]
    boxes = boxes if len(boxes) == len(paths) else []
    seen = None if elsewhere is None else np.array(elsewhere)
    return Extract(xy_km, table[:, :2], use, shapes, named, boxes, seen)


def _file(path: Path) -> osmium.io.File:
    """The format is told by the content, since extracts come under all sorts of names."""
    require_file(path)
    with path.open("rb") as stream:
        head = stream.read(64)
    if b"OSMHeader" in head[:20]:
        kind = "pbf"
    elif head.startswith((b"\x1f\x8b", b"BZh")):
        kind = "osm.bz2" if head.startswith(b"BZh") else "osm.gz"
    elif head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
        kind = "osm"
    else:
        raise InputError(
            f"{path} is not an OpenStreetMap file. city.streets takes .osm.pbf, .osm, .osm.gz and "
            ".osm.bz2."
        )
    return osmium.io.File(str(path.resolve()), kind)


def _objects(path: Path, kind: Any, *keys: str) -> Iterator[Any]:
    objects = osmium.FileProcessor(_file(path), kind)
    return iter(objects.with_filter(osmium.filter.KeyFilter(*keys)) if keys else objects)


def _within(box: Bounds, lon: float, lat: float) -> bool:
    return box[1] <= lat <= box[3] and (lon - box[0]) % 360 <= box[2] - box[0]


def _read_nodes(
    path: Path, box: Bounds, ids: "array[int]", xy: "array[int]"
) -> tuple[float, float] | None:
    """Append the nodes in the box. Returns the position of the file's last node."""
    west, south, east, north = (round(degrees * _UNITS) for degrees in box)
    width, lap, x, y = east - west + 2, 360 * _UNITS, None, 0
    for node in _objects(path, osmium.osm.NODE):
        location = node.location
        x, y = location.x, location.y
        if south - 1 <= y <= north + 1 and (x - west + 1) % lap <= width:
            ids.append(node.id)
            xy.extend((x, y))
    return None if x is None else (x / _UNITS, y / _UNITS)


Way = tuple[list[int], int, str | None]  # its nodes, its use, and its layer


def _ways(path: Path, lakes: set[int]) -> Iterator[Way]:
    keys = () if lakes else ("highway", "natural", "waterway")  # a lake's shore may have no tags
    for way in _objects(path, osmium.osm.WAY, *keys):
        use, layer = _meaning(tuple(sorted(tag for tag in way.tags if tag.k in KEYS)))
        if way.id in lakes:
            layer = "water"
        if use or layer:
            yield [node.ref for node in way.nodes], use, layer


@lru_cache(maxsize=10_000)
def _meaning(tags: tuple[tuple[str, str], ...]) -> tuple[int, str | None]:
    use = way_use(dict(tags))
    return int(use) if use & ~Use.SEALED else 0, drawn_as(dict(tags))


def _segments(
    ways: Sequence[Way], known: Ints, xy_km: Floats, shapes: dict[str, list[Floats]]
) -> Ints:
    """[E, 3] the ends and use of the segments whose nodes are both known. Adds to `shapes`."""
    refs = np.array([ref for nodes, _, _ in ways for ref in nodes], np.int64)
    way = np.repeat(np.arange(len(ways)), [len(nodes) for nodes, _, _ in ways])
    node = np.searchsorted(known, refs).clip(max=len(known) - 1)
    found = known[node] == refs
    starts = np.flatnonzero(found[:-1] & found[1:] & (way[:-1] == way[1:]))
    drawn = starts[np.array([layer is not None for _, _, layer in ways])[way[starts]]]
    for run in np.split(drawn, np.flatnonzero(np.diff(drawn) > 1) + 1) if len(drawn) else ():
        shapes.setdefault(str(ways[way[run[0]]][2]), []).append(xy_km[node[run[0] : run[-1] + 2]])
    use = np.array([use for _, use, _ in ways])[way[starts]]
    return np.column_stack([node[starts], node[starts + 1], use])[use > 0]
