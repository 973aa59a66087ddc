"""Opening files and zips safely. No member is ever written under its own name, so none
can escape."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from accesseq.errors import AccesseqError, InputError

MAX_UNPACKED_BYTES = 8 * 10**9
MAX_MEMBERS = 10_000
MAX_WHOLE_BYTES = 2 * 10**9  # of a file that is read into memory
# Tables pack to a tenth or so. A large one that packs far better only repeats its bytes.
MAX_PACKING, _ANY_PACKING_BYTES = 200, 10**8


def require_exists(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path} does not exist (looked from {Path.cwd()}).")


def require_file(path: Path) -> None:
    require_exists(path)
    if not path.is_file():
        raise InputError(f"{path} is not a file.")


@contextmanager
def unreadable(name: object, kind: str) -> Iterator[None]:
    """Report whatever a third party's parser raises as a fault of the file."""
    try:
        yield
    except (AccesseqError, MemoryError):
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:300] or type(error).__name__
        raise InputError(f"{name} cannot be read as {kind}: {reason}") from error


def check_members(archive: zipfile.ZipFile, name: object) -> None:
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)  # zipfile reads no further than this
    if unpacked > MAX_UNPACKED_BYTES or len(members) > MAX_MEMBERS:
        raise InputError(
            f"{name} unpacks to {unpacked / 1e9:.1f} GB in {len(members):,} files; the limit on "
            f"unpacked size is {MAX_UNPACKED_BYTES / 1e9:g} GB in {MAX_MEMBERS:,} files."
        )
    # A raster may be nearly all sea, and only a window of it is read.
    tables = [m for m in members if not m.filename.lower().endswith((".tif", ".tiff"))]
    packed = sum(member.compress_size for member in tables)
    check_packing(sum(member.file_size for member in tables), packed, name)


def check_packing(unpacked_bytes: int, packed_bytes: int, name: object) -> None:
    if unpacked_bytes > max(_ANY_PACKING_BYTES, MAX_PACKING * packed_bytes):
        raise InputError(
            f"{name} unpacks to over {MAX_PACKING} times its size, the limit. If it is sound, "
            "unpack it first."
        )


def check_whole_size(size_bytes: int, name: object) -> None:
    if size_bytes > MAX_WHOLE_BYTES:
        raise InputError(
            f"{name} holds over {MAX_WHOLE_BYTES / 1e9:g} GB, the size limit of a file that is "
            "read whole. Cut it to your region."
        )


def whole_file(path: Path) -> bytes:
    check_whole_size(path.stat().st_size, path)
    return path.read_bytes()


def whole_member(archive: zipfile.ZipFile, member: str, name: object) -> bytes:
    check_whole_size(archive.getinfo(member).file_size, f"{name}: {member}")
    return archive.read(member)


def check_unpacked_size(path: Path) -> list[str]:
    """Returns the names in the zip."""
    with zipfile.ZipFile(path) as archive:
        check_members(archive, path)
        return [name for name in archive.namelist() if not is_litter(name)]


def is_litter(name: str) -> bool:
    """What macOS leaves in zips and folders."""
    return any(part == "__MACOSX" or part.startswith("._") for part in name.split("/"))
