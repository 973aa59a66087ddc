"""An OpenStreetMap file as batches of columns.

Handing each object to Python costs several microseconds. So a process of its own has osmium turn
the file into lines of text (OPL), which pyarrow splits as they come.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from accesseq.errors import InputError
from accesseq.inputs.archives import require_file, unreadable

KIND = "an OpenStreetMap file (it may be cut short)"
_COLUMNS = {"NODE": ("x", "y"), "WAY": ("nodes",), "RELATION": ("members",)}
_TO_TEXT = """
import sys, osmium
path, form, kind, positions, *keys = sys.argv[1:]
reader = osmium.io.Reader(osmium.io.File(path, form), getattr(osmium.osm, kind))
text = osmium.io.File("-", f"opl,add_metadata=false,locations_on_ways={positions}")
with osmium.SimpleWriter(text) as writer:
    osmium.apply(reader, *([osmium.filter.KeyFilter(*keys)] if keys else []), writer)
"""


def batches(path: Path, kind: str, *keys: str, positions: bool = False) -> Iterator[dict[str, Any]]:
    """`id`, `tags` and the columns of a NODE, WAY or RELATION, as text.

    Only objects with one of `keys`, if any. With `positions`, a way's nodes have theirs.
    """
    names = ("id", "tags", *_COLUMNS[kind])
    command = [sys.executable, "-P", "-c", _TO_TEXT, str(path.resolve()), form_of(path), kind]
    command += [str(positions).lower(), *keys]
    with (
        TemporaryFile() as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors) as child,
    ):
        stream: Any = child.stdout
        with unreadable(path, KIND):
            while text := stream.read(1 << 22) + stream.readline():
                table = csv.read_csv(
                    pa.py_buffer(text),
                    csv.ReadOptions(
                        column_names=names, use_threads=False, block_size=len(text) + 1
                    ),
                    csv.ParseOptions(delimiter=" ", quote_char=False),
                    csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
                )
                # Each field begins with a letter that says what it is.
                yield {n: pc.utf8_slice_codeunits(table[n].combine_chunks(), 1) for n in names}
        if child.wait():
            errors.seek(0)
            reason = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"{path} cannot be read as {KIND}: {reason.partition(': ')[2]}")


def parsed_tags(text: str) -> dict[str, str]:
    def plain(word: str) -> str:
        return re.sub(r"%([0-9a-fA-F]+)%", lambda code: chr(int(code[1], 16)), word)

    pairs = (tag.partition("=") for tag in text.split(","))
    return {plain(key): plain(value) for key, _, value in pairs}


def form_of(path: Path) -> str:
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
    return kind
