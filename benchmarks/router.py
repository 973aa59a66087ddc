"""Our travel times beside an outside router's.

python -m benchmarks.router [FOLDER]

Each subfolder is a place. Its source.json has the `overrides` that build it and, among its `files`,
the streets; its router.csv.gz has from_lon, from_lat, to_lon, to_lat and the router's minutes.
"""

import argparse
import json
import warnings
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import accesseq
from accesseq import City
from accesseq.cli.config import Configs
from accesseq.cli.overrides import tidied
from accesseq.inputs.plane import Plane
from accesseq.model.areas import nearest
from accesseq.support.arrays import Floats
from accesseq.support.targets import instantiate
from benchmarks.informed import informed_minutes, on_foot
from benchmarks.tables import markdown

PLACES = Path("../shared/streets")


def city_of(folder: Path, streets: bool = True) -> City:
    source, configs = json.loads((folder / "source.json").read_bytes()), Configs("city")
    node = configs.settings(configs.first(tidied(source["overrides"], sweep=False))[0])["city"]
    if streets:
        node["streets"] = [file["file"] for file in source["files"] if file["role"] == "streets"]
    with chdir(folder):
        city: City = instantiate(node, "city")
    return city


def errors(
    city: City, pairs: pd.DataFrame, column: str = "minutes", informed: bool = False
) -> Floats:
    """Ours over the router's, less 1, for the pairs whose ends are both tiles."""
    ends = [
        nearest(
            Plane(str(city.crs)).from_crs(pairs[[f"{end}_lon", f"{end}_lat"]].to_numpy()),
            city.tile_xy_km,
        )
        for end in ("from", "to")
    ]
    ours = (informed_minutes if informed else accesseq.travel_times)(city)[ends[0][0], ends[1][0]]
    known = (ends[0][1] < 0.01) & (ends[1][1] < 0.01) & (pairs[column] > 0)
    return np.asarray((ours / pairs[column] - 1)[known])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=PLACES)
    parser.add_argument("--informed", action="store_true", help="add riders who know the timetable")
    given = parser.parse_args()
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    rows = []
    for file in sorted(given.folder.glob("*/router.csv.gz")):
        city, pairs = city_of(file.parent), pd.read_csv(file)
        found = {
            "Streets": errors(city, pairs),
            f"Detour of {city.detour:g}": errors(replace(city, streets=None), pairs),
            "Straight lines": errors(replace(city, streets=None, detour=1.0), pairs),
        }
        if "walk_only_minutes" in pairs:
            found["Streets, walks alone"] = errors(on_foot(city), pairs, "walk_only_minutes")
        if given.informed:
            found["Streets, informed riders"] = errors(city, pairs, informed=True)
        for name, error in found.items():
            figures = (*np.quantile(np.abs(error), [0.5, 0.9]), np.median(error))
            shown = f"{figures[0]:.1%}", f"{figures[1]:.1%}", f"{figures[2]:+.1%}"
            rows.append((file.parent.name, name, *shown))
    print(markdown(("Place", "Distances", "Median error", "9th decile", "Median bias"), rows))


if __name__ == "__main__":
    main()
