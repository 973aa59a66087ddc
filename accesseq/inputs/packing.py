"""A file as it was downloaded: plain, compressed, or one of the files in a zip."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

from accesseq.errors import InputError, some
from accesseq.inputs.archives import (
    check_members,
    check_packing,
    check_whole_size,
    is_litter,
    require_file,
    unreadable,
    whole_file,
    whole_member,
)

_BLOCK_BYTES = 1 << 24
COMPRESSED = (".gz", ".bz2", ".xz")
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".parquet", ".xyz")


def decompressed(data: bytes, name: object) -> bytes:
    for magic, module in ((b"\x1f\x8b", gzip), (b"BZh9", bz2), (b"\xfd7zXZ", lzma)):
        if data.startswith(magic):
            with unreadable(name, "a compressed file"), module.open(io.BytesIO(data)) as stream:
                unpacked = io.BytesIO()
                while unpacked.write(stream.read(_BLOCK_BYTES)):
                    check_packing(unpacked.tell(), len(data), name)
                    check_whole_size(unpacked.tell(), name)
            return unpacked.getvalue()
    return data


def table_bytes(path: Path, member: str | None, key: str) -> tuple[bytes, bool]:
    """The table in the file, and whether `member` picked it from a zip. A workbook stays whole."""
    require_file(path)
    data = decompressed(whole_file(path), path)
    if not data.startswith(b"PK\x03\x04"):
        return data, False
    with (
        unreadable(path, "a zip archive or Excel workbook"),
        zipfile.ZipFile(io.BytesIO(data)) as archive,
    ):
        check_members(archive, path)
        names = [name for name in archive.namelist() if not is_litter(name)]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return data, False
        held = [name for name in names if name.lower().endswith(_TABLES)]
        held = held or [name for name in names if name.lower().endswith(".txt")]
        named = [name for name in held if member in (name, Path(name).name, Path(name).stem)]
        if not held and (gml := [name for name in names if name.lower().endswith(".gml")]):
            held = gml[:1]  # the reader of tables says what to do with it
        if len(named or held) != 1:
            how = f"Name one with {key}.layer" if key and held else "It must hold one"
            raise InputError(f"{path} holds {some(held) or 'no table or GIS file'}. {how}.")
        return whole_member(archive, (named or held)[0], path), bool(named)
