"""The synthetic training cities beside the real ones.

python -m benchmarks.realism
"""

import warnings

import numpy as np
import pandas as pd

import accesseq
from accesseq import City, Settings
from accesseq.model.areas import nearest
from accesseq.support.options import packaged
from accesseq.support.targets import instantiate
from benchmarks.tables import markdown

SYNTHETIC_CITIES = 120


def statistics(city: City) -> dict[str, float]:
    people = city.tiles["population"].to_numpy()
    hub_km = nearest(city.tile_xy_km, city.stop_xy_km[city.stops["hub"].to_numpy()])[1]
    return {
        "Residents per tile": people.mean(),
        "Gini of residents over tiles": accesseq.measure(people, np.ones(len(people)))["gini"],
        "Residents' mean distance to a hub, km": float(np.average(hub_km, weights=people)),
        "Median headway, min": city.lines["headway_min"][city.lines["board"]].median(),
        "Atkinson index without DRT": accesseq.plan(city, fleet=0).before["atkinson"],
    }


def spread(values: "pd.Series[float]") -> str:
    shown = (f"{v:,.0f}" if v >= 100 else f"{v:.2g}" for v in values.quantile([0.5, 0, 1]))
    return "{} ({} to {})".format(*shown)


def main() -> None:
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    dataset = instantiate(packaged("dataset", "full"), "dataset")
    cases = dataset.cases(seed=0)[:SYNTHETIC_CITIES]
    synthetic = pd.DataFrame(statistics(dataset.draw(case, Settings())[0]) for case in cases)
    real = pd.DataFrame(statistics(accesseq.load_city(name)) for name in dataset.train_cities)
    rows = [(name, spread(synthetic[name]), spread(real[name])) for name in real.columns]
    print(markdown(("Median (range)", "Synthetic", "Real"), rows))


if __name__ == "__main__":
    main()
