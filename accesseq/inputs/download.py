"""Finding a published file on this machine, or else fetching and checking it."""

import logging
import os
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from filelock import FileLock

from accesseq.errors import InputError
from accesseq.support.progress import progress
from accesseq.support.storage import cache_folder, new_file, sha256

_TIMEOUT_S = 30


class NotPublishedError(InputError):
    """The server says that there is no such file."""


def obtain(folder: str, name: str, url: str, checksum: str | None) -> Path:
    """From $ACCESSEQ_DATA/<folder>/, else the cache, else `url`. Live files have no checksum."""
    data = os.environ.get("ACCESSEQ_DATA", "")
    places = [Path(root).expanduser() / folder / name for root in data.split(os.pathsep) if root]
    own = next((place for place in places if place.is_file()), places[0] if places else None)
    if own and own.is_file():
        if checksum and (found := sha256(own)) != checksum:
            raise InputError(
                f"{own} is not the catalogue's file: its SHA-256 checksum is {found}, not "
                f"{checksum}. Remove it to download the right one, or use it with city=files."
            )
        return own
    path = cache_folder() / "downloads" / folder / name
    locks = cache_folder() / "locks"
    locks.mkdir(parents=True, exist_ok=True)
    with FileLock(locks / f"{folder}-{name.replace('/', '-')}.lock"):
        if not path.is_file() or (checksum and sha256(path) != checksum):
            by_hand = f"You can also put the file at {own or f'$ACCESSEQ_DATA/{folder}/{name}'}."
            with new_file(path) as scratch:
                _download(url, scratch, name, by_hand)
                _check(url, scratch, name, checksum, by_hand)
    return path


def _download(url: str, target: Path, name: str, by_hand: str) -> None:
    import pooch
    import requests

    pooch.get_logger().setLevel(logging.WARNING)
    try:
        with ExitStack() as stack:
            bar = _Bar(lambda total: stack.enter_context(progress(f"Downloading {name}", total)))
            pooch.HTTPDownloader(progressbar=bar, timeout=_TIMEOUT_S, chunk_size=1 << 16)(
                url, str(target), None
            )
    except requests.HTTPError as error:
        status = error.response.status_code
        kind = NotPublishedError if status == 404 else InputError
        raise kind(f"Cannot download {url}: the server answered {status}. {by_hand}") from error
    except requests.exceptions.ChunkedEncodingError as error:
        raise InputError(f"The download of {url} was cut short. Try again. {by_hand}") from error
    except requests.RequestException as error:
        raise InputError(
            f"Cannot download {url}: no connection ({type(error).__name__}). "
            f"Check the network. {by_hand}"
        ) from error


def _check(url: str, file: Path, name: str, checksum: str | None, by_hand: str) -> None:
    with file.open("rb") as stream:
        if stream.read(200).lstrip().lower().startswith((b"<!doctype html", b"<html")):
            raise InputError(f"{url} sent a web page, not {name}. {by_hand}")
    if checksum and (found := sha256(file)) != checksum:
        raise InputError(
            f"{url} sent a file whose SHA-256 checksum is {found}, not {checksum}. {by_hand}"
        )
    if name.endswith(".zip") and not zipfile.is_zipfile(file):
        raise InputError(f"{url} did not send a whole zip archive. {by_hand}")


class _Bar:
    """Our progress bar, with the methods that pooch calls."""

    def __init__(self, start: Callable[[float | None], Callable[[float], None]]) -> None:
        self.total = 0
        self._start = start
        self._advance: Callable[[float], None] | None = None

    def update(self, amount: int) -> None:
        self._advance = self._advance or self._start(self.total or None)
        self._advance(amount)

    def reset(self) -> None:
        """pooch fills the bar at the end; ours is about to vanish."""

    close = reset
