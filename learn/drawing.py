"""Door-to-door zones that the network draws, by its scores for the tiles around likely ones."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from torch import Tensor

from accesseq.for_learning import (
    Additions,
    Instance,
    PlanState,
    Zone,
    drawn_around,
    surroundings,
)
from accesseq.support.arrays import Floats, Ints
from learn.data.label_file import BUS_COUNTS
from learn.graph.tile_shares import WORK, tile_shares, with_more_work
from learn.graph.view import View
from learn.networks.scores import FURTHER_BUSES, Scores

# These were tried on training and validation towns. Each round reaches so many kilometres beyond a
# zone, and draws zones whose loads differ from its own by up to so much, in their logarithm.
ROUNDS = ((3.0, 0.5), (2.0, 0.25), (1.5, 0.15))
_STEPS = 5  # on each side of the zone's own load
_MOST_PLANNED, _LARGEST = 6, 3  # zones to draw around in a round; see `_seeds`
_OVERSPENT = 1.3  # of the fleet: a zone that just misses the plan may enter it once it is redrawn
_RIVALS = 150  # of the first candidates, so many stay in the later rounds
_NO_CHANCE = -12.0  # an area's term
_NUDGE = 0.1  # in the logarithm of a sum


class _Seed(NamedTuple):
    area: int
    vans: float
    neighbours: list[Ints]  # the tiles of each zone that it must leave room for


class Drawing:
    """whole, first_stage: the network, and its curves alone, on the graph of a view."""

    def __init__(
        self, whole: Callable[[View], Scores], first_stage: Callable[[View], Scores]
    ) -> None:
        self._whole, self._first_stage = whole, first_stage

    def zones(self, state: PlanState) -> list[Zone]:
        """Further candidates for a plan that has no bus yet."""
        first, drawn = Instance.of(state), list[Zone]()
        seen = {zone.tiles.tobytes() for zone in first.zones.shaped}
        areas = np.arange(len(first.zones))
        for number, (reach_km, span) in enumerate(ROUNDS if first.zones.ground else ()):
            view = View(first.offered(drawn, state.fleet) if drawn else state, areas)
            scores = self._whole(view)
            if scores.area is None or scores.buses is None or scores.worth is None:
                break  # a user's subclass may give less than ours
            best_first, seeds = _seeds(view, scores.area, scores.buses, scores.worth)
            for zone in self._drawn(view, seeds, reach_km, span):
                if zone.tiles.tobytes() not in seen:
                    seen.add(zone.tiles.tobytes())
                    drawn.append(zone)
            kept = areas if number else [*best_first[:_RIVALS], *(seed.area for seed in seeds)]
            areas = np.union1d(kept, len(first.zones) + np.arange(len(drawn)))
        return drawn

    def _drawn(
        self, view: View, seeds: list[_Seed], reach_km: float, span: float
    ) -> Iterator[Zone]:
        zones = view.instance.zones
        assert zones.ground
        for seed, *slopes in zip(seeds, *self._slopes(view.state, seeds), strict=True):
            own = zones.tiles.row(seed.area)
            near = surroundings(zones.ground, own, reach_km, seed.neighbours)
            scores = self.tile_scores(view, seed.area, near, *slopes)
            yield from drawn_around(zones.ground, own, scores, span, span / _STEPS)

    def tile_scores(
        self, view: View, area: int, tiles: Ints, of_gain: Floats, of_load: Floats
    ) -> Additions:
        """What the network expects each tile to add, to first order."""
        worth, work = tile_shares(view, area, tiles)
        # A central tile may seem to save vans, and the ratio needs a load above 0.
        load = np.maximum(work @ of_load, 1e-4 + 0.1 * work[:, 0])
        return Additions(tiles, worth + work @ of_gain, load)

    def _slopes(self, state: PlanState, seeds: list[_Seed]) -> Floats:
        """[2, seeds, 3] the elasticities of the predicted gain, and of the vans needed, in WORK."""
        if not seeds:
            return np.zeros((2, 0, len(WORK)))
        nudges = np.exp(_NUDGE * np.eye(1 + len(WORK))[:, 1:])  # the first changes nothing
        areas, vans = (np.repeat(own, len(nudges)) for own in list(zip(*seeds, strict=True))[:2])
        view = with_more_work(View(state, areas), np.tile(nudges, (len(seeds), 1)))
        scores = self._first_stage(view)
        assert scores.curves is not None and scores.log_fewest is not None
        column = np.searchsorted(BUS_COUNTS[1:-1], vans)
        gains = scores.curves.cpu().numpy()[np.arange(len(areas)), column].clip(1e-9)
        logs = np.reshape([np.log(gains), scores.log_fewest.cpu().numpy()], (2, len(seeds), -1))
        return (logs[..., 1:] - logs[..., :1]).astype(np.float64) / _NUDGE


def _seeds(view: View, *scores: Tensor) -> tuple[Ints, list[_Seed]]:
    """The view's areas, the likeliest first; and the zones to draw around, from the network's
    `area`, `buses` and `worth`.

    Those are the zones that the network expects to serve. Since one large zone may beat several
    small ones once it fits its vans, they are also the best for the fleet and for parts of it.
    """
    term, vans, worth = (own.cpu().numpy() for own in scores)
    gain = worth[np.arange(len(vans)), np.searchsorted(FURTHER_BUSES[:-1], vans)] * (vans > 0)
    order = np.lexsort((vans - gain, -term.clip(_NO_CHANCE), vans == 0))
    areas, zones, fleet = view.areas, view.instance.zones, view.state.fleet
    is_free, planned, spent = np.ones(len(zones), bool), list[int](), 0.0
    for row in order[vans[order] > 0].tolist():
        if is_free[areas[row]]:
            zones.mark_overlapping(areas[row], is_free, False)
            planned += [row] * bool(view.is_door[row])
            if (spent := spent + vans[row]) >= _OVERSPENT * fleet:
                break
    neighbours = {}
    for row in sorted(planned, key=lambda own: -gain[own])[:_MOST_PLANNED]:
        place = planned.index(row)
        others = planned[:place] + [own for own in planned[place + 1 :] if term[own] > _NO_CHANCE]
        neighbours[row] = [zones.tiles.row(areas[other]) for other in others]
    for most_vans in np.ceil(fleet * np.arange(1, _LARGEST + 1) / _LARGEST):
        if (fitting := gain * view.is_door * (vans <= most_vans)).max() > 0:
            neighbours.setdefault(int(fitting.argmax()), [])
    return areas[order], [_Seed(areas[row], vans[row], own) for row, own in neighbours.items()]
