"""Improve the door-to-door zones of a plan: move their sides and borders, and choose hubs again."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product

import numpy as np

from accesseq.model.curves import Scoring
from accesseq.model.door.curves import door_gains
from accesseq.model.ground import NORMAL_LENGTHS, Ground, Shape, connected_tiles
from accesseq.model.problem import Problem
from accesseq.model.standards import PLANNED_STRAIN
from accesseq.model.trips import Site
from accesseq.model.windows import numbered
from accesseq.model.zones import NO_HUB, Zone
from accesseq.planning.curves.exact import without_overlapping
from accesseq.planning.incumbent import Incumbent
from accesseq.settings import DOOR
from accesseq.support.arrays import Bools, Floats, Ints

# These were set by hand; `python -m benchmarks.towns gains` shows what a change does.
_HUBS_TRIED = 6
_STRAINS = (PLANNED_STRAIN, 0.94)  # at the very limit, a zone may not bear what the others add
_NEIGHBOURS_CELLS = 3.0  # the widest gap between two zones that are divided anew
_AS_NEAR_CELLS = 0.6  # a broad move takes in the tiles up to this much beyond the nearest
_WORTH_ANOTHER_PASS, _WORTH_SETTLING = 2e-3, 2e-4  # of the zone's gain
# A border is turned by so many sixteenths of a circle, and leaves such a share on its near side:
_SMALL_TURNS, _SHIFTS = (-1, 0, 1), (-0.12, -0.05, 0, 0.05, 0.12)  # the present one, shifted
_LARGE_TURNS, _SHARES = (-2, 2, 4), (0.35, 0.5, 0.65)
_SIDES = len(NORMAL_LENGTHS)


def reshape(best: Incumbent) -> None:
    """Each zone in turn, with the others as they are."""
    for area in served_doors(best.problem, best.buses):
        for most_strain in _STRAINS:
            if not best.buses[area] or not (zone := _Shaper(best, area, most_strain).improved()):
                break
            if best.offer(best.buses * (np.arange(len(best.buses)) != area), [zone]):
                break


def eased(best: Incumbent, area: int, most_strain: float) -> Zone | None:
    """The best zone found for the vans of `area` that strains them less, though it gains less."""
    shaper, ground = _Shaper(best, area, most_strain), _ground(best)
    shape: Shape | None = shaper.shape
    centre, stop = ground.centre_of(shaper.shape.tiles), shaper.stop
    while shape and not shaper.gain:
        limits = ground.levels[shape.tiles].max(axis=0) - np.rint(NORMAL_LENGTHS).astype(np.int64)
        shaper.offer(shape := ground.shape(limits, centre), stop)
    for zone in best.problem.candidates.shaped:
        shaper.offer(Shape(zone.tiles, zone.cells, zone.connections), zone.stop)
    shaper.improved()
    return Zone.door(shaper.shape, shaper.stop, int(best.buses[area])) if shaper.gain else None


def redivide(best: Incumbent) -> None:
    """Divide the tiles and vans of two neighbours anew, along a straight line; or join them."""
    for pair in combinations(served_doors(best.problem, best.buses), 2):
        if best.buses[list(pair)].all() and (found := _best_division(best, pair)):
            buses = best.buses.copy()
            buses[list(pair)] = 0
            best.offer(buses, found)


def _best_division(best: Incumbent, pair: tuple[int, int]) -> list[Zone]:
    """Nothing unless it beats the present one, each zone being valued without the other."""
    problem, ground, vans = best.problem, _ground(best), int(best.buses[list(pair)].sum())
    first, second = (problem.candidates.tiles.row(area) for area in pair)
    gaps = (ground.levels[second].min(axis=0) - ground.levels[first].max(axis=0)) / NORMAL_LENGTHS
    if gaps.max() > _NEIGHBOURS_CELLS:
        return []
    tiles, taken = np.union1d(first, second), _cells_taken(best, pair)
    valuer = _valuer(best, tiles)

    def valued(shape: Shape, stop: int) -> Floats:
        """[vans + 1] by the number of vans."""
        gains, fewest = valuer(shape, stop, np.arange(vans + 1))
        gains = np.pad(gains, (0, vans + 1 - len(gains)), "edge")
        return np.where(np.arange(vans + 1) >= fewest, gains, 0.0)

    stops, found = problem.candidates.stop[list(pair)], list[Zone]()
    to_beat = sum(
        valued(ground.connected(own, own), stop)[best.buses[area]]
        for own, stop, area in zip((first, second), stops, pair, strict=True)
    ) * (1 + _WORTH_ANOTHER_PASS)
    for parts in _divisions(ground.levels[tiles], int(gaps.argmax()), len(first) / len(tiles)):
        shapes = [
            ground.shape(ground.levels[tiles[own]].max(axis=0), ground.centre_of(tiles[own]))
            for own in parts
        ]
        kept = [
            shape for shape in shapes if shape and not np.isin(numbered(shape.cells), taken).any()
        ]
        if len(kept) < len(parts):
            continue
        # Each keeps the hub of the zone from which it has most tiles.
        own_stops = [stops[int(np.isin(shape.tiles, second).mean() > 0.5)] for shape in kept]
        gains = [valued(shape, stop) for shape, stop in zip(kept, own_stops, strict=True)]
        total = gains[0] + (gains[1][::-1] if len(gains) > 1 else 0)
        shares = (int(total.argmax()), vans - int(total.argmax()))
        if total.max() > to_beat:
            to_beat = total.max()
            found = [
                Zone.door(*own) for own in zip(kept, own_stops, shares, strict=False) if own[2]
            ]
    return found


def _divisions(levels: Ints, side: int, share: float) -> Iterator[list[Bools]]:
    """Of tiles with `levels` [K, 16], now divided across `side` with `share` on the near one."""
    yield [np.ones(len(levels), bool)]
    near = product(_SMALL_TURNS, share + np.array(_SHIFTS))
    for turn, part in (*near, *product(_LARGE_TURNS, _SHARES)):
        along = levels[:, (side + turn) % _SIDES]
        is_near = along <= np.quantile(along, np.clip(part, 0, 1))
        if not is_near.all():
            yield [is_near, ~is_near]


def _ground(best: Incumbent) -> Ground:
    assert best.problem.candidates.ground  # the candidates of any plan with doors have it
    return best.problem.candidates.ground


def _cells_taken(best: Incumbent, but: Sequence[int]) -> Ints:
    zones, tile_km = best.problem.candidates, best.problem.city.tile_km
    others = np.setdiff1d(np.flatnonzero(best.buses), but)
    return np.concatenate([others[:0], *(zones.zone(a, 0, tile_km).numbered_cells for a in others)])


def served_doors(problem: Problem, buses: Ints) -> list[int]:
    return list(map(int, np.flatnonzero(buses * problem.candidates.of_service(DOOR))))


def _valuer(
    best: Incumbent, tiles: Ints, strain: float = PLANNED_STRAIN
) -> Callable[[Shape, int, Ints], tuple[Floats, int]]:
    """`door_gains` by shape, hub and vans, in the plan without the zones that hold those tiles."""
    city, now = best.problem, without_overlapping(best.problem, best.equilibrium, tiles)
    given = city.arrays, now, Scoring.of(city, now)

    def valued(shape: Shape, stop: int, vans: Ints) -> tuple[Floats, int]:
        site = Site(shape.tiles, int(city.places(stop)), connected_tiles(shape.connections))
        return door_gains(*given, site, vans, strain)

    return valued


class _Shaper:
    def __init__(self, best: Incumbent, area: int, most_strain: float) -> None:
        problem, self.ground, self.taken = best.problem, _ground(best), _cells_taken(best, [area])
        zone, self.vans = problem.candidates.zone(area, 0, problem.city.tile_km), best.buses[[area]]
        self.valuer, self.tried = _valuer(best, zone.tiles, most_strain), set[tuple[bytes, int]]()
        self.shape = Shape(zone.tiles, zone.cells, zone.connections)
        self.stop, self.gain = zone.stop, 0.0
        self.offer(self.shape, self.stop)

    def improved(self) -> Zone | None:
        start, before = self.gain, -np.inf
        while self.gain - before > _WORTH_ANOTHER_PASS * abs(self.gain):
            before, centre = self.gain, self.ground.centre_of(self.shape.tiles)
            hubs = self.ground.best_hubs(self.shape.tiles, _HUBS_TRIED).tolist()
            for stop in hubs if self.ground.needs_hub else (*hubs, NO_HUB):
                self.offer(self.shape, stop)
            for side, width, way in _moves():
                while self.offer(self._moved(side, width, way, centre), self.stop):
                    pass
        if self.gain - start > _WORTH_SETTLING * abs(self.gain):
            return Zone.door(self.shape, self.stop, int(self.vans[0]))
        return None

    def _moved(self, side: int, width: int, way: int, centre: int) -> Shape | None:
        """With a side moved out (1) or in (-1), and `width` more on each hand."""
        levels = self.ground.levels
        limits: Ints = levels[self.shape.tiles].max(axis=0)
        sides = np.arange(side - width, side + width + 1) % _SIDES
        if way < 0:
            limits[sides] -= np.rint(NORMAL_LENGTHS[sides]).astype(np.int64) if width else 1
            return self.ground.shape(limits, centre)
        beyond = (levels[self.ground.free] - limits) / NORMAL_LENGTHS  # [tiles, 16] in cells
        away = beyond.max(axis=1)
        ahead = np.flatnonzero((away > 0) & np.isin(beyond.argmax(axis=1), sides))
        if len(ahead):  # the nearest tile there; or with a width, all that are about as near
            as_near = away[ahead] <= away[ahead].min() + _AS_NEAR_CELLS
            nearest = ahead[as_near] if width else ahead[[away[ahead].argmin()]]
            limits = np.maximum(limits, levels[self.ground.free[nearest]].max(axis=0))
        return self.ground.shape(limits, centre)

    def offer(self, shape: Shape | None, stop: int) -> bool:
        """Take it if it is better."""
        if shape is None or (shape.tiles.tobytes(), stop) in self.tried:
            return False
        self.tried.add((shape.tiles.tobytes(), stop))
        if np.isin(numbered(shape.cells), self.taken).any():
            return False
        gain = float(self.valuer(shape, stop, self.vans)[0][0])
        if is_better := gain > self.gain * (1 + 1e-9):
            self.shape, self.stop, self.gain = shape, stop, gain
        return is_better


def _moves() -> Iterator[tuple[int, int, int]]:
    """Broad ones first."""
    for width in (1, 0):
        for side in range(0, _SIDES, 1 + width):
            yield from ((side, width, way) for way in (1, -1))
