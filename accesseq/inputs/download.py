"""Finding a published file on this machine, or else fetching and checking it."""

import logging
import os
import re
import time
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from accesseq.errors import InputError, warn
from accesseq.support.locks import in_turn
from accesseq.support.progress import progress
from accesseq.support.storage import cache_folder, new_file, sha256

_TIMEOUT_S = 30
_PAUSES_S = (0.5, 2.0, 5.0)  # before each further try
_FRESH_DAYS = 30  # of a file that changes at its source
_BUSY = (408, 429, 500, 502, 503, 504)


class NotPublishedError(InputError):
    """The server says that there is no such file."""


class _BusyError(InputError):
    """Another try may succeed."""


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
    with in_turn(cache_folder() / "locks" / f"{folder}-{name.replace('/', '-')}.lock"):
        by_hand = f"You can also put the file at {own or f'$ACCESSEQ_DATA/{folder}/{name}'}."
        usable = path.is_file() and _fault(path, name, checksum) is None
        is_live = checksum is None and "latest" in url
        days = (time.time() - path.stat().st_mtime) / 86_400 if usable and is_live else 0.0
        if not usable or days > _FRESH_DAYS:
            try:
                _fetch(url, path, name, checksum, by_hand)
            except InputError as error:
                if not usable:
                    raise
                warn(f"{name} is {days:.0f} days old, and could not be fetched anew. {error}")
        elif days >= 1:
            warn(
                f"{name} changes at its source, and our copy is {days:.0f} days old. It is fetched "
                f"anew after {_FRESH_DAYS}, or if you delete {path}."
            )
    return path


def _fetch(url: str, path: Path, name: str, checksum: str | None, by_hand: str) -> None:
    with new_file(path) as scratch:
        for pause_s in (*_PAUSES_S, None):
            try:
                _download(url, scratch, name, by_hand)
                break
            except _BusyError:
                if pause_s is None:
                    raise
                time.sleep(pause_s)
        if fault := _fault(scratch, name, checksum):
            raise InputError(f"{url} {fault}. {by_hand}")


def _download(url: str, target: Path, name: str, by_hand: str) -> None:
    import pooch
    import requests
    from urllib3.exceptions import ProtocolError, ReadTimeoutError

    pooch.get_logger().setLevel(logging.WARNING)
    try:
        with ExitStack() as stack:
            bar = _Bar(lambda total: stack.enter_context(progress(f"Downloading {name}", total)))
            pooch.HTTPDownloader(progressbar=bar, timeout=_TIMEOUT_S, chunk_size=1 << 16)(
                url, str(target), None
            )
    except requests.HTTPError as error:
        status = error.response.status_code
        kind = NotPublishedError if status == 404 else _BusyError if status in _BUSY else InputError
        raise kind(f"Cannot download {url}: the server answered {status}. {by_hand}") from error
    except requests.exceptions.ChunkedEncodingError as error:
        raise _BusyError(f"The download of {url} was cut short. Try again. {by_hand}") from error
    except requests.RequestException as error:
        # The server was reached, and then stalled or hung up.
        if isinstance(next(iter(error.args), None), ProtocolError | ReadTimeoutError):
            raise _BusyError(f"The download of {url} stalled or broke off. {by_hand}") from error
        raise InputError(
            f"Cannot download {url}: no connection ({type(error).__name__}). "
            f"Check the network. {by_hand}"
        ) from error


def _fault(file: Path, name: str, checksum: str | None) -> str | None:
    """What is wrong with a download, as what its server did."""
    with file.open("rb") as stream:
        head = stream.read(1000).lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    if not head:
        return f"sent an empty file, not {name}"
    markup = not name.lower().endswith((".osm", ".kml", ".xml")) and head.startswith(b"<")
    if markup or b"<html" in head[:300] or re.match(rb'\{\s*"(error|message|detail)"', head):
        return f"sent a web page, not {name}"
    if checksum and (found := sha256(file)) != checksum:
        return f"sent a file whose SHA-256 checksum is {found}, not {checksum}"
    if name.lower().endswith(".zip") and not zipfile.is_zipfile(file):
        return "did not send a whole zip archive"
    return None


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
