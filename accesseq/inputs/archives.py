"""Opening files and zips safely. No member is ever written under its own name, so none
can escape."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from accesseq.errors import AccesseqError, InputError

MAX_UNPACKED_BYTES = 8 * 10**9
MAX_MEMBERS = 10_000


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


def check_unpacked_size(path: Path) -> list[str]:
    """Returns the names in the zip."""
    with zipfile.ZipFile(path) as archive:
        check_members(archive, path)
        return [name for name in archive.namelist() if not is_litter(name)]


def is_litter(name: str) -> bool:
    """What macOS leaves in zips and folders."""
    return any(part == "__MACOSX" or part.startswith("._") for part in name.split("/"))
