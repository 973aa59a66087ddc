"""Finding a feed's tables in a zip or folder, and reading them as text."""

import csv
import io
import json
import zipfile
from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from accesseq.errors import InputError, some
from accesseq.inputs import text
from accesseq.inputs.archives import check_members, is_litter, require_exists, unreadable

MAX_NESTING = 3
MAX_INNER_ZIP_BYTES = 2 * 10**9
_BLOCK_BYTES = 1 << 24
_CHUNK_ROWS = 500_000
_CORE_TABLES = ("stop_times", "stops", "trips", "routes")

Openers = dict[str, Callable[[], IO[bytes]]]


class UntidyError(InputError):
    """The table needs the tolerant reader."""


class Source:
    """One feed's tables. `notes` gathers what the user should hear about the feed."""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.notes: list[str] = []
        require_exists(path)
        with unreadable(path, "a GTFS feed"):
            files = _folder_files(path) if path.is_dir() else _zip_files(path, self.name)
            self._files = _feed_files(files, self.name)

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.name}: {problem}")

    def note(self, remark: str) -> None:
        self.notes.append(f"{Path(self.name).name}: {remark}")

    def zone_ids(self) -> set[str]:
        """Of its GTFS-Flex zones and groups of stops."""
        ids = set(self.table("location_groups", (), ("location_group_id",))["location_group_id"])
        ids |= set(self.table("areas", (), ("area_id",))["area_id"])
        if opener := self._files.get("locations.geojson"):
            with unreadable(Path(self.name, "locations.geojson"), "GeoJSON"), opener() as stream:
                ids |= {str(zone.get("id")) for zone in json.load(stream).get("features", ())}
        return ids - {""}

    def table(
        self, name: str, required: Collection[str], optional: Collection[str] = ()
    ) -> pd.DataFrame:
        """The whole table; one that is absent has no rows."""
        chunks = list(self.chunks(name, required, optional))
        if not chunks:
            return pd.DataFrame(columns=[*required, *optional], dtype=str)
        return pd.concat(chunks, ignore_index=True).drop_duplicates(ignore_index=True)

    def chunks(
        self, name: str, required: Collection[str], optional: Collection[str] = ()
    ) -> Iterator[pd.DataFrame]:
        """Stripped text in the named columns. An optional column that is absent is blank."""
        found = False
        opener = self._files.get(f"{name}.txt") or self._files.get(f"{name}.csv")
        if opener:
            with unreadable(f"{self.name}: {name}.txt", "a table"):
                for chunk in self._parse(name, opener, required, optional):
                    found = True
                    yield chunk
        if name in _CORE_TABLES and not found:
            raise self.fault(f"{name}.txt is {'empty' if opener else 'missing'}; GTFS requires it.")

    def quick_chunks(self, name: str, columns: Collection[str]) -> Iterator[pd.DataFrame]:
        """Those of the columns that exist, unstripped. Many times faster, for tidy UTF-8 only."""
        opener = self._files.get(f"{name}.txt")
        if opener is None:
            raise UntidyError
        with unreadable(f"{self.name}: {name}.txt", "a table"), opener() as stream:
            header = stream.readline(100_000).decode("utf-8-sig", "replace")
            names = [text.column_key(cell) for cell in header.split(",")]
            if not {"trip_id", "stop_id"} <= set(names) or len(set(names)) < len(names):
                raise UntidyError
            wanted = [column for column in names if column in columns]
            kinds = arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted
            )
            while block := stream.read(_BLOCK_BYTES) + stream.readline(100_000):
                if b', "' in block:  # pyarrow would take those quotes for text
                    raise UntidyError
                try:
                    layout = arrow_csv.ReadOptions(column_names=names)
                    yield arrow_csv.read_csv(pa.py_buffer(block), layout, None, kinds).to_pandas()
                except pa.ArrowInvalid as error:
                    raise UntidyError from error

    def _parse(
        self,
        name: str,
        opener: Callable[[], IO[bytes]],
        required: Collection[str],
        optional: Collection[str],
    ) -> Iterator[pd.DataFrame]:
        with io.TextIOWrapper(opener(), self._encoding(name, opener), text.OR_LEGACY) as stream:
            lines = iter(lambda: stream.readline(100_000), "")
            header = next((line for line in lines if line.strip(" \t\n,;\ufeff")), None)
            if header is None:
                return
            delimiter = max(text.DELIMITERS, key=header.count)
            columns = [text.column_key(c) for c in next(csv.reader([header], delimiter=delimiter))]
            wanted = {columns.index(c): c for c in (*required, *optional) if c in columns}
            reader = pd.read_csv(
                _Prefixed(delimiter.join(map(str, range(len(columns)))) + "\n", stream),
                sep=delimiter,
                usecols=list(wanted) or [0],
                index_col=False,
                dtype=str,
                na_filter=False,
                skipinitialspace=True,
                chunksize=_CHUNK_ROWS,
            )
            for raw in reader:
                chunk = raw.apply(lambda cells: cells.fillna("").str.strip())
                chunk = chunk[(chunk != "").any(axis=1)]
                if not len(chunk):
                    continue
                missing = [column for column in required if column not in columns]
                if missing:
                    raise self.fault(f"{name}.txt lacks the column {some(missing)}.")
                chunk = chunk.rename(columns={str(place): c for place, c in wanted.items()})
                yield chunk.assign(**{c: "" for c in optional if c not in columns})

    def _encoding(self, name: str, opener: Callable[[], IO[bytes]]) -> str:
        with opener() as raw:
            encoding = text.marked_encoding(raw.read(200))
        try:
            with io.TextIOWrapper(opener(), encoding, newline="") as stream:
                while stream.read(1 << 22):
                    pass
        except UnicodeError:
            self.note(text.legacy_note(f"{name}.txt"))
        return encoding


class _Prefixed(io.StringIO):
    """A line of our own, then the rest of a stream."""

    def __init__(self, line: str, rest: IO[str]) -> None:
        super().__init__(line)
        self._rest = rest

    def read(self, size: int | None = -1, /) -> str:
        return super().read(size) or self._rest.read(size or -1)


def _binary(path: Path) -> IO[bytes]:
    return path.open("rb")


def _folder_files(folder: Path) -> Openers:
    paths = [*folder.glob("*"), *folder.glob("*/*")]
    return {p.relative_to(folder).as_posix(): partial(_binary, p) for p in paths if p.is_file()}


def _zip_files(source: Path | IO[bytes], name: str) -> Openers:
    if not zipfile.is_zipfile(source):
        raise InputError(
            f"{name} is not a zip archive. If it was downloaded, it may be a web page or cut "
            "short; fetch it again. An unzipped feed is given as its folder."
        )
    archive = zipfile.ZipFile(source)
    check_members(archive, name)
    return {m.filename.replace("\\", "/"): partial(archive.open, m) for m in archive.infolist()}


def _feed_files(files: Openers, name: str, depth: int = 1) -> Openers:
    """The files of the one feed in here, by lower-case name."""
    paths = {PurePosixPath(path): opener for path, opener in files.items() if not is_litter(path)}
    homes = {
        path.parent
        for path in paths
        if path.stem.lower() in _CORE_TABLES and path.suffix.lower() in (".txt", ".csv")
    }
    if PurePosixPath() in homes or len(homes) == 1:
        home = min(homes, key=lambda folder: len(folder.parts))
        return {path.name.lower(): opener for path, opener in paths.items() if path.parent == home}
    inner = sorted(homes) or sorted(path for path in paths if path.suffix.lower() == ".zip")
    if not inner:
        raise InputError(
            f"{name} holds no GTFS feed: stop_times.txt, stops.txt, trips.txt and routes.txt "
            "are missing."
        )
    if len(inner) > 1:
        raise InputError(
            f"{name} holds several feeds ({some(inner, 20)}). Unpack it and list those you want: "
            "city.gtfs=[a.zip,b.zip]."
        )
    if depth >= MAX_NESTING:
        raise InputError(f"{name} has zips nested more than {MAX_NESTING} deep, the limit.")
    with paths[inner[0]]() as stream:
        data = stream.read(MAX_INNER_ZIP_BYTES + 1)
    if len(data) > MAX_INNER_ZIP_BYTES:
        raise InputError(f"{name}: {inner[0]} passes the size limit of a zip in a zip. Unpack it.")
    return _feed_files(_zip_files(io.BytesIO(data), f"{name}/{inner[0]}"), name, depth + 1)
