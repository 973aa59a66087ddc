"""What the network's tile scores follow, beside the formula's, on the real test cities.

python -m benchmarks.reasons
"""

import warnings

import pandas as pd

import accesseq
import learn
from accesseq.judging.cases import GROUPS
from benchmarks.tables import markdown


def main() -> None:
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    shares, agreements = [], []
    for name in GROUPS["real"]:
        city = accesseq.load_city(name)
        attributions = learn.explain(city)
        # What a feature adds to all tiles alike changes no choice, so only its spread counts.
        spread = (attributions - attributions.mean()).abs().mean()
        shares.append(spread / spread.sum())
        scores = pd.DataFrame(
            {own: accesseq.tile_scores(city, own) for own in ("paper", "learned")}
        )
        agreements.append(scores["paper"].corr(scores["learned"], method="spearman"))
    table = pd.DataFrame(shares).agg(["mean", "min", "max"]).T.sort_values("mean", ascending=False)
    rows = [(f"`{name}`", *(f"{share:.0%}" for share in own)) for name, own in table.iterrows()]
    print(markdown(("Feature", "Share of the spread", "Least", "Most"), rows))
    print(f"Rank correlation with the formula: {min(agreements):.2f} to {max(agreements):.2f}")


if __name__ == "__main__":
    main()
