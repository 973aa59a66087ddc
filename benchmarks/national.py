"""Building the example town from a generated national feed.

python -m benchmarks.national
"""

import os
import tempfile
import time
import warnings
import zipfile
from importlib import resources
from pathlib import Path

import numpy as np

import accesseq
from benchmarks.measuring import apart
from benchmarks.tables import markdown

STOPS, CALLS, CALLS_PER_TRIP = 100_000, 20_000_000, 20
EXAMPLE = Path(str(resources.files("accesseq.data") / "example"))


def write_feed(path: Path, stops: int = STOPS, calls: int = CALLS) -> None:
    """The example's tram, among bus routes all over a country that begins 30 km away."""
    routes, rng = stops // CALLS_PER_TRIP, np.random.default_rng(0)
    runs = calls // stops
    homes = rng.uniform((8, 44), (16, 52), (routes, 2))
    service = (EXAMPLE / "gtfs/calendar.txt").read_text().splitlines()[1].split(",")[0]
    pattern = "".join(
        f"N@-{run},{clock},{clock},n@-{k},{k + 1}\n"
        for run in range(runs)
        for k in range(CALLS_PER_TRIP)
        for clock in ["{:02}:{:02}:00".format(*divmod(300 + 5 * run + k, 60))]
    )
    rows = {
        "stops": lambda: (
            f"n{r}-{k},Stop {k},{lat + 0.003 * k:.5f},{lon:.5f}\n"
            for r, (lon, lat) in enumerate(homes)
            for k in range(CALLS_PER_TRIP)
        ),
        "routes": lambda: (f"N{r},{r},3\n" for r in range(routes)),
        "trips": lambda: (
            f"N{r},{service},N{r}-{run}\n" for r in range(routes) for run in range(runs)
        ),
        "stop_times": lambda: (pattern.replace("@", str(r)) for r in range(routes)),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for file in (EXAMPLE / "gtfs").iterdir():
            with archive.open(file.name, "w", force_zip64=True) as stream:
                stream.write(file.read_bytes())
                stream.writelines(row.encode() for row in rows.get(file.stem, list)())


def built(feed: Path) -> tuple[float, ...]:
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    files = accesseq.Files(
        gtfs=feed, population=EXAMPLE / "people.csv", clip=accesseq.Clip(7.5, 47, 15)
    )
    with tempfile.TemporaryDirectory() as os.environ["ACCESSEQ_CACHE"]:
        start = time.perf_counter()
        city = accesseq.load_city(files)
        return time.perf_counter() - start, len(city.stops), city.residents


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_feed(national := Path(folder, "national.zip"))
        feeds = {
            "The town's own": EXAMPLE / "gtfs",
            f"{STOPS:,} stops, {CALLS:,} stop times": national,
        }
        found = {name: apart(built, feed) for name, feed in feeds.items()}
    rows = [
        (name, f"{s:.1f}", f"{mb:.0f}", stops, f"{people:,.0f}")
        for name, (s, stops, people, mb) in found.items()
    ]
    print(markdown(("Feed", "Seconds", "Peak MB", "Stops kept", "Residents"), rows))


if __name__ == "__main__":
    main()
