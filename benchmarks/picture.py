"""The README's picture: the paper's score and the learned one, on Porto with its streets.

python -m benchmarks.picture
"""

import numpy as np
import shapely
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

import accesseq

SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
TITLES = {"paper": "The paper's score", "learned": "The learned score"}


def main() -> None:
    city, figure = accesseq.load_city("porto_streets"), Figure((9, 5.2), layout="constrained")
    squares = city.tile_xy_km[:, None] + city.tile_km * SQUARE
    for axes, (scorer, title) in zip(figure.subplots(1, 2), TITLES.items(), strict=True):
        result = accesseq.plan(city, scorer=scorer)
        axes.add_collection(
            PolyCollection(list(squares), array=result.tiles["score"], cmap="YlGnBu")
        )
        for _, stops in city.lines.groupby("line"):
            axes.plot(*city.stop_xy_km[city.stop_rows(stops["stop_id"])].T, color="black", lw=1)
        for _, tiles in result.tiles.reset_index(drop=True).groupby("zone"):
            outline = shapely.union_all(shapely.polygons(squares[tiles.index].round(3))).boundary
            for ring in shapely.get_parts(outline):
                axes.plot(*ring.xy, color="#d55e00", lw=1.3)
        change = result.after["atkinson"] / result.before["atkinson"] - 1
        axes.set(aspect=1, title=f"{title}\n{result.fleet} buses lower inequality by {-change:.0%}")
        axes.set_axis_off()
    figure.savefig("docs/scores.png", dpi=110)


if __name__ == "__main__":
    main()
