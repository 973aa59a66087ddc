"""Do more buses ever give a worse plan? Real cities, from 5 to 2,000 buses.

python -m benchmarks.fleets [CITY ...]
"""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from accesseq import AccesseqWarning, Areas, City, Demand, Drt, Search, Settings, load_city, plan
from accesseq.judging.cases import DESIGNS
from accesseq.support.arrays import Floats
from benchmarks.tables import markdown

CITIES: tuple[str, ...] = (
    "lisbon",
    "porto",
    "montreal_exo",
    "san_francisco_bart",
    "mexico_city",
    "paris",
)
CITIES += ("helsinki", "valencia", "riga", "alicante")
FLEETS = (5, 20, 70, 300, 700, 1500, 2000)
EXPERIMENTS = {
    "best": (
        Settings(areas=Areas(tiles=[2, 4, 6], hubs=4), drt=Drt(min_headway_min=3)),
        "atkinson",
    ),
    "service": (
        replace(DESIGNS["service"].settings, demand=Demand(transit_share=0.005)),
        "poverty",
    ),
}


def gains(city: City, experiment: str, scorer: str, fleets: Sequence[int] = FLEETS) -> Floats:
    """[fleets] the share by which the objective falls. `checked` is followed by the search."""
    settings, objective = EXPERIMENTS[experiment]
    refine = Search(shortlist=True) if scorer == "checked" else None
    results = (
        plan(
            city, fleet=fleet, scorer=scorer, refine=refine, settings=settings, objective=objective
        )
        for fleet in fleets
    )
    return np.array([1 - own.after[objective] / own.before[objective] for own in results])


def worst_loss(gain: Floats) -> float:
    """The largest share of its gain that a plan loses against one with fewer buses."""
    return float(np.max(1 - gain / np.maximum.accumulate(gain).clip(1e-12)))


def main() -> None:
    warnings.simplefilter("ignore", AccesseqWarning)
    print(
        markdown(("City", "best", "service", "estimated", "best behind learned", "Gain"), []),
        end="",
    )
    for name in sys.argv[1:] or CITIES:
        city = load_city(name)
        best, service = (gains(city, own, "checked") for own in EXPERIMENTS)
        estimated = max(worst_loss(gains(city, own, "estimated")) for own in EXPERIMENTS)
        behind = max(np.max(1 - best / gains(city, "best", "learned")), 0)
        shares = (
            worst_loss(best),
            worst_loss(service),
            estimated,
            behind,
            best[FLEETS.index(1500)],
        )
        print(f"| {name} | " + " | ".join(f"{share:.1%}" for share in shares) + " |", flush=True)


if __name__ == "__main__":
    main()
