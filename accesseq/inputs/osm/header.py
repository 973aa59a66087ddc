"""What an OpenStreetMap file says about itself, apart from its nodes and ways."""

import bz2
import gzip
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import osmium

from accesseq.errors import InputError
from accesseq.inputs.archives import unreadable
from accesseq.inputs.osm.stream import KIND, form_of
from accesseq.inputs.plane import Bounds

_CHUNK, _OVERLAP = 1 << 24, 1 << 12  # bytes


@dataclass(frozen=True)
class Header:
    boxes: list[Bounds]  # in degrees: what it claims to cover
    ways_carry_positions: bool


def read_header(path: Path) -> Header:
    form = form_of(path)
    with unreadable(path, KIND):
        header = osmium.FileProcessor(
            osmium.io.File(str(path.resolve()), form), osmium.osm.NOTHING
        ).header
        low, high = header.box().bottom_left, header.box().top_right
        first = [(low.lon, low.lat, high.lon, high.lat)] if header.box().valid() else []
        if form == "pbf":
            features = (header.get(f"pbf_optional_feature_{number}") for number in range(8))
            return Header(first, "LocationsOnWays" in features)
        boxes, inline = _scan(path, form)
    return Header(boxes or first, inline)


def _scan(path: Path, form: str) -> tuple[list[Bounds], bool]:
    """osmium reads only one of an XML file's boxes, and none of its remarks."""
    opener: Any = {"osm.gz": gzip.open, "osm.bz2": bz2.open}.get(form, open)
    boxes, inline, tail = None, False, b""
    with opener(path, "rb") as stream:
        while chunk := stream.read(_CHUNK):
            text, tail = tail + chunk, chunk[-_OVERLAP:]
            if boxes is None:  # later ones belong to single ways
                head = re.split(rb"<(?:node|way|relation)\b", text, maxsplit=1)[0]
                boxes = [box for tag in re.findall(rb"<bounds\b[^>]*", head) if (box := _box(tag))]
            start = text.find(b"<nd ")
            inline = inline or (
                start >= 0 and bool(re.search(rb"<nd [^>]*\blat=", text[start : start + (1 << 16)]))
            )
            for remark in (
                re.findall(rb"<remark>([^<]*)</remark>", text) if b"<remark>" in text else ()
            ):
                if re.search(rb"(?i)error|timed out|out of memory", remark):
                    raise InputError(
                        f"{path} is incomplete, so streets are missing. It ends with the remark "
                        f"{remark.decode(errors='replace').strip()!r}. Download it again, with a "
                        "longer timeout or a smaller area."
                    )
    return boxes or [], inline


def _box(tag: bytes) -> Bounds | None:
    given = dict(re.findall(rb"(m\w+)\s*=\s*[\"']([-+.\deE]+)", tag))
    sides = [given.get(side) for side in (b"minlon", b"minlat", b"maxlon", b"maxlat")]
    if None in sides:
        return None
    west, south, east, north = (float(side or 0) for side in sides)
    return west, south, east, north
