"""The figures of docs/paper.md, on the authors' Montreal.

python -m benchmarks.paper FOLDER
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import accesseq
from accesseq import Areas, Demand, Result, Settings
from benchmarks.tables import markdown

FLEET, WHOLE, EVERY_TRIP = 1500, Areas(min_tiles=6), Demand(transit_share=1)
DEMANDS = {
    "Table 1": EVERY_TRIP,
    "Half of that": Demand(transit_share=0.5),
    "12.4% share": Demand(transit_share=0.124),
    "That share, β per hour": Demand(transit_share=0.124, beta_per_min=0.002),
}
MEASURES = ("atkinson", "theil", "pietra", "palma", "bottom_decile")


def change(result: Result, measure: str = "atkinson") -> str:
    return f"{result.after[measure] / result.before[measure] - 1:+.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    plan = partial(accesseq.plan, accesseq.load_city(parser.parse_args().folder), fleet=FLEET)
    results = [plan(settings=Settings(demand=own, areas=WHOLE)) for own in DEMANDS.values()]
    rows = []
    for measure in MEASURES:
        after = (f"{own.after[measure]:.4g} ({change(own, measure)})" for own in results)
        rows.append([measure, f"{results[0].before[measure]:.4g}", *after])
    print(markdown(("", "Before", *DEMANDS), rows))

    partition = Settings(demand=EVERY_TRIP, areas=Areas(min_tiles=6, layout="partition"))
    print(f"On a partition: {change(plan(settings=partition))}\n")

    rows = []
    for tiles in ([6], [2, 4, 6]):
        for hubs in (1, 4):
            settings = Settings(demand=EVERY_TRIP, areas=Areas(tiles=tiles, hubs=hubs))
            zones = (result := plan(scorer="packed", refine="search", settings=settings)).areas
            counts = f"{len(zones)}", f"{(zones['cells'] == 2).sum()}"
            headway = f"{zones['headway_min'].median():.1f}"
            rows.append([f"{tiles}", f"{hubs}", change(result), *counts, headway])
    print(markdown(("Cells", "Hubs", "Atkinson", "Zones", "Of two cells", "Headway, min"), rows))


if __name__ == "__main__":
    main()
