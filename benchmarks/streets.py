"""What streets cost: building, planning, ten times the size, and a far larger extract.

python -m benchmarks.streets

Porto's rows need its files in $ACCESSEQ_DATA, or a download.
"""

import os
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import osmium

import accesseq
from accesseq.inputs.osm.attach import with_streets
from accesseq.inputs.plane import Plane
from benchmarks.measuring import apart, command_seconds, metropolis
from benchmarks.tables import markdown

CRS, ORIGIN_KM = "EPSG:32632", (450.0, 5300.0)
PORTO_TILES, PORTO_NODES = 480, 348_000


def write_grid(path: Path, side_km: float, nodes: int) -> None:
    """A street at every fourth row and column of a jittered lattice."""
    count = round((nodes / (7 / 16)) ** 0.5)
    row, column = np.divmod(np.arange(count**2), count)
    kept = np.flatnonzero((row % 4 == 0) | (column % 4 == 0))
    steps = np.column_stack([column, row])[kept] + np.random.default_rng(0).uniform(
        -0.3, 0.3, (len(kept), 2)
    )
    lon_lat = Plane(CRS).to_crs(ORIGIN_KM + steps * (side_km + 2) / count - 1)
    ids = 1 + np.arange(count**2).reshape(count, count)
    pieces = (
        line[at : at + 13] for line in (*ids[::4], *ids.T[::4]) for at in range(0, count - 1, 12)
    )
    with path.with_suffix(".opl").open("w") as text:
        text.writelines(
            f"n{n + 1} x{x:.7f} y{y:.7f}\n"
            for n, (x, y) in zip(kept, lon_lat.tolist(), strict=True)
        )
        for number, piece in enumerate(pieces, start=1):
            text.write(f"w{number} Thighway=residential Nn{',n'.join(map(str, piece))}\n")
    with osmium.SimpleWriter(path) as writer:
        osmium.apply(str(path.with_suffix(".opl")), writer)


def generated(path: Path, tiles: int) -> tuple[float, ...]:
    city = metropolis(tiles)
    moved = {
        name: table.assign(x_km=table["x_km"] + ORIGIN_KM[0], y_km=table["y_km"] + ORIGIN_KM[1])
        for name, table in (("tiles", city.tiles), ("stops", city.stops))
    }
    start = time.perf_counter()
    with_streets(replace(city, crs=CRS, tiles=moved["tiles"], stops=moved["stops"]), [path], [])
    return (time.perf_counter() - start,)


def porto(folder: Path) -> tuple[float, ...]:
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    with tempfile.TemporaryDirectory() as os.environ["ACCESSEQ_CACHE"]:
        start = time.perf_counter()
        city = accesseq.load_city("porto_streets")
        seconds = time.perf_counter() - start
    accesseq.write_city(city, folder / "with")
    accesseq.write_city(replace(city, streets=None), folder / "without")
    return (seconds,)


def main() -> None:
    accesseq.plan("demo", fleet=1)  # compiles the kernels
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        found = {"Porto, from its published files": apart(porto, folder)}
        for times in (1, 10):
            write_grid(
                folder / f"{times}.osm.pbf", (times * PORTO_TILES) ** 0.5, times * PORTO_NODES
            )
        for label, tiles, times in (
            ("Generated, with Porto's nodes and tiles", 1, 1),
            ("Ten times the nodes and tiles", 10, 10),
            ("Ten times the nodes, around the same tiles", 1, 10),
        ):
            found[label] = apart(generated, folder / f"{times}.osm.pbf", tiles * PORTO_TILES)
        rows = [(label, f"{seconds:.1f}", f"{mb:.0f}") for label, (seconds, mb) in found.items()]
        print(markdown(("Building with streets", "Seconds", "Peak MB"), rows))
        rows = []
        for kind in ("without", "with"):
            whole_s = command_seconds("plan", "city=folder", f"city.path={folder / kind}")
            own_s = min(sum(accesseq.plan(folder / kind).seconds.values()) for _ in range(5))
            rows.append((f"{kind.capitalize()} streets", f"{whole_s:.2f}", f"{own_s:.3f}"))
        print(markdown(("Planning Porto", "Whole command, s", "Travel times and plan, s"), rows))


if __name__ == "__main__":
    main()
