"""Writing so that nothing is ever half there, and knowing files by their content."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import platformdirs

from accesseq.errors import InputError, SettingError, some, warn
from accesseq.support.partials import is_partial, new_partial

PathLike = str | os.PathLike[str]
FAILURE_SUFFIX = ".failed.txt"  # beside the folder that a failed job of a sweep would have had
_WITH_COMPANIONS = (".shp", ".tif", ".tiff", ".gpkg")  # GDAL also opens what lies beside these
_claimed: ContextVar[Path | None] = ContextVar("claimed", default=None)


def cache_folder() -> Path:
    return Path(os.environ.get("ACCESSEQ_CACHE") or platformdirs.user_cache_dir("accesseq"))


@contextmanager
def claim(folder: Path, since_s: float) -> Iterator[None]:
    """Let a folder count as vacant if all in it was made since then, by a callback or a logger."""
    held = [p for p in folder.glob("*") if not (p.suffix == ".log" or p.name == ".hydra")]
    new = all(is_partial(p) or p.lstat().st_mtime >= since_s for p in held)
    token = _claimed.set(folder.resolve() if new and not (folder / "job.json").exists() else None)
    try:
        yield
    finally:
        _claimed.reset(token)


def require_vacant(folder: Path, of: Collection[str] = ()) -> None:
    """A claimed folder need only be free `of` the names about to be written."""
    if folder.exists() and not folder.is_dir():
        raise SettingError(f"out={folder} is a file. Name a new folder.")
    held = sorted(p.name for p in folder.glob("*") if not is_partial(Path(p.name)))
    if folder.resolve() == _claimed.get():
        held = [name for name in held if name in of]
    if held:
        raise SettingError(
            f"out={folder} already holds files ({some(held, 4)}), and nothing is overwritten. "
            "Name a new folder, or remove that one."
        )


@contextmanager
def new_folder(folder: Path, last: str = "") -> Iterator[Path]:
    """Yield a scratch folder that becomes `folder` if the block succeeds, and vanishes if not.

    An empty folder that exists already is filled instead, the file `last` at the very end.
    """
    require_vacant(folder)
    folder = folder.resolve()
    existed = folder.exists()
    home = next(parent for parent in (folder, *folder.parents) if parent.exists())
    scratch = new_partial(home)
    try:
        scratch.mkdir()
        yield scratch
        require_vacant(folder, of=[item.name for item in scratch.iterdir()])
        if existed:
            for item in sorted(scratch.iterdir(), key=lambda item: item.name == last):
                item.rename(folder / item.name)
        else:
            folder.parent.mkdir(parents=True, exist_ok=True)
            scratch.rename(folder)
    except OSError as error:
        _name_target(error, scratch, folder)
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = new_partial(path.parent)
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        _name_target(error, scratch, path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def _name_target(error: OSError, scratch: Path, target: Path) -> None:
    """A full disk names no file, and the scratch's name would mean nothing to the user."""
    if error.errno:
        error.filename = str(error.filename or scratch).replace(str(scratch), str(target))


def is_whole(path: Path, read: Callable[[Path], object]) -> bool:
    """Whether a file that can be made again is there and opens. One that does not is set aside."""
    if not path.exists():
        return False
    try:
        read(path)
    except Exception:  # damage shows in many ways
        aside = path.replace(path.with_name(f"{path.name}.damaged"))
        warn(f"{path} was damaged, and is made anew. The old file is {aside.name}.")
        return False
    return True


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    with new_file(path) as scratch:
        scratch.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", "utf-8")


def check_format(what: PathLike, found: object, known: int) -> int:
    """The format found, if it is one from 1 to the latest `known`."""
    number = str(found).removesuffix(".0")
    if number not in map(str, range(1, known + 1)):
        raise InputError(
            f"{what} has format {found!r}; this accesseq reads formats up to {known}. "
            "If a later version wrote it, upgrade accesseq."
        )
    return int(number)


def sha256(path: Path) -> str:
    """Of a file; or of the names and contents of the files directly in a folder."""
    if path.is_dir():
        return digest({file.name: sha256(file) for file in path.iterdir() if file.is_file()})
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def content_digest(path: Path) -> str:
    """Of all that a reader may open: a folder's subfolders, a .dbf or .aux.xml beside a file."""
    if path.is_dir():
        below = {p.name: sha256(p) for p in path.iterdir() if p.is_dir() and not is_partial(p)}
        return digest([sha256(path), below]) if below else sha256(path)
    if path.suffix.lower() not in _WITH_COMPANIONS:
        return sha256(path)
    return digest({p.name[len(path.stem) + 1 :]: sha256(p) for p in with_companions(path)})


def with_companions(path: Path) -> list[Path]:
    """The file, and those beside it that belong to it, as a .dbf does to a .shp."""
    if path.suffix.lower() not in _WITH_COMPANIONS:
        return [path]
    stem = f"{path.stem}.".casefold()
    files = [p for p in path.parent.iterdir() if p.name.casefold().startswith(stem) and p.is_file()]
    return [file for file in files if not file.name.endswith("-shm")]


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()
