"""A file as it was downloaded: plain, compressed, or one of the files in a zip."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

from accesseq.errors import InputError, some
from accesseq.inputs.archives import check_members, is_litter, require_file, unreadable

MAX_TABLE_BYTES = 2 * 10**9
COMPRESSED = (".gz", ".bz2", ".xz")
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".parquet", ".xyz")


def decompressed(data: bytes, name: object) -> bytes:
    for magic, module in ((b"\x1f\x8b", gzip), (b"BZh9", bz2), (b"\xfd7zXZ", lzma)):
        if data.startswith(magic):
            with unreadable(name, "a compressed file"), module.open(io.BytesIO(data)) as stream:
                data = stream.read(MAX_TABLE_BYTES + 1)
            if len(data) > MAX_TABLE_BYTES:
                raise InputError(f"{name} unpacks to over {MAX_TABLE_BYTES / 1e9:g} GB, the limit.")
    return data


def table_bytes(path: Path, member: str | None, key: str) -> tuple[bytes, bool]:
    """The table in the file, and whether `member` picked it from a zip. A workbook stays whole."""
    require_file(path)
    data = decompressed(path.read_bytes(), path)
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
        if len(named or held) != 1:
            how = f"Name one with {key}.layer" if key and held else "It must hold one"
            raise InputError(f"{path} holds {some(held) or 'no table or GIS file'}. {how}.")
        return archive.read((named or held)[0]), bool(named)
