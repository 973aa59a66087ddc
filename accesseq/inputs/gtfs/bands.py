"""frequencies.txt: vehicles given by their headway."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from accesseq.support.arrays import Floats


class Band(NamedTuple):
    """In seconds, at the trip's first stop."""

    start_s: float
    end_s: float
    headway_s: float
    exact: bool  # vehicles leave at start_s and each headway after; if not, only the rate is known

    @property
    def departures(self) -> float:
        count = (self.end_s - self.start_s) / self.headway_s
        return float(np.ceil(count) if self.exact else count)


def disjoint(bands: Sequence[Band]) -> list[Band]:
    """Where bands overlap, the briefer holds, as a peak does within a day; then the
    more frequent."""
    pieces: list[Band] = []
    earlier = None
    for start_s, end_s in pairwise(sorted({time_s for band in bands for time_s in band[:2]})):
        covering = (band for band in bands if band.start_s <= start_s < band.end_s)
        ruling = min(covering, key=lambda b: (b.end_s - b.start_s, b.headway_s, b), default=None)
        if ruling and ruling == earlier:
            pieces[-1] = pieces[-1]._replace(end_s=end_s)
        elif ruling:
            late_s = (ruling.start_s - start_s) % ruling.headway_s * ruling.exact
            if pieces and not ruling.exact and 0 < start_s - pieces[-1].end_s <= 60:
                start_s = pieces[-1].end_s  # some end a band at 07:59:59
            pieces.append(ruling._replace(start_s=start_s + late_s, end_s=end_s))
        earlier = ruling
    return [piece for piece in pieces if piece.start_s < piece.end_s]


def overlap(bands: Sequence[Band]) -> bool:
    return any(later.start_s < band.end_s - 60 for band, later in pairwise(sorted(set(bands))))


def departures_between(bands: Sequence[Band], start_s: Floats, end_s: Floats) -> Floats:
    """The number that a rider may expect; it need not be whole."""
    spans = (
        (np.minimum(end_s, b.end_s) - np.maximum(start_s, b.start_s)).clip(0) / b.headway_s
        for b in bands
    )
    return np.asarray(sum(spans, np.zeros_like(start_s)))
