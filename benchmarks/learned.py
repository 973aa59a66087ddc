"""What planning with the network costs beside `estimated`, and a whole command on a huge city.

python -m benchmarks.learned
"""

import resource
import time
import warnings

import accesseq
from accesseq import Areas, Settings
from benchmarks.measuring import command_seconds
from benchmarks.tables import markdown
from learn import LearnedScorer

DESIGNS = {"paper": Areas(), "free": Areas(tiles=[2, 4, 6], hubs=4)}
HUGE = "city=synthetic city.tiles=20000 city.tile_km=0.25 areas.tiles=[2,4,6] areas.hubs=4"


def by_size() -> None:
    rows, scorers = [], {"estimated": "estimated", "learned": LearnedScorer()}
    for tiles in (300, 1000, 3000):
        city = accesseq.synthetic_city("radial", 1, tiles)
        for design, areas in DESIGNS.items():
            seconds = dict.fromkeys(scorers, float("inf"))
            for _ in range(3):
                for name, scorer in scorers.items():
                    start = time.process_time()
                    accesseq.plan(city, scorer=scorer, settings=Settings(areas=areas))  # type: ignore[arg-type]
                    seconds[name] = min(seconds[name], time.process_time() - start)
            ratio = seconds["learned"] / seconds["estimated"]
            rows.append((f"{tiles:,}", design, *(f"{x:.2f}" for x in (*seconds.values(), ratio))))
    print(markdown(("Tiles", "Design", "estimated, CPU s", "learned", "Ratio"), rows), flush=True)


def huge_city() -> None:
    seconds = command_seconds("plan", *HUGE.split(), "scorer=learned", runs=1)
    peak_gb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    print(f"accesseq plan {HUGE} scorer=learned: {seconds:.0f} s, {peak_gb:.1f} GB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    by_size()
    huge_city()
