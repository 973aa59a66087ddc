"""The shapes of synthetic cities. A family is a function (rng, radius_km) -> Layout."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from accesseq.support.arrays import Bools, Floats


@dataclass(frozen=True)
class Layout:
    """In kilometres around the origin. A track that ends where it starts is a ring."""

    tracks: Sequence[Floats]  # each [points, 2]
    centres: Floats  # [centres, 3] x, y and weight of the places where people gather
    land: Callable[[Floats], Bools] | None = None  # which of the points [N, 2] can be lived on
    # With bridges, even none, all that is not land is water, which only they and the tracks cross.
    bridges: Sequence[Floats] | None = None  # each [2, 2], from one bank to the other


Family = Callable[[Generator, float], Layout]


def radial(rng: Generator, radius_km: float) -> Layout:
    count = _line_count(rng, radius_km)
    angles = (np.arange(count) + rng.uniform(0, 0.7, count)) * np.pi / count
    tracks = []
    for angle in angles:
        out, back = radius_km * rng.uniform(0.45, 1.3, 2)
        ends = out * _heading(angle), back * _heading(angle + np.pi + rng.normal(0, 0.3))
        tracks.append(_curve(rng, ends[0], rng.normal(0, 0.08 * radius_km, 2), ends[1]))
    if rng.random() < 0.35 and radius_km > 4:
        ring = 0.4 * radius_km * _heading(np.linspace(0, 2 * np.pi, 60))
        tracks.append(np.vstack([ring[:-1], ring[:1]]))
    return Layout(tracks, _centres(rng, np.zeros((1, 2)), tracks))


def grid(rng: Generator, radius_km: float) -> Layout:
    count = max(2, _line_count(rng, radius_km))
    tracks = []
    for number in range(count):
        across = radius_km * (1.4 * (number + rng.uniform(0.2, 0.8)) / count - 0.7)
        ends = np.column_stack([rng.uniform(0.6, 1.1, 2) * [-radius_km, radius_km], [across] * 2])
        tracks.append(_curve(rng, *(ends if number % 2 else ends[:, ::-1]), bend=0.02))
    return Layout(tracks, _centres(rng, rng.normal(0, 0.3 * radius_km, (2, 2)), tracks))


def corridor(rng: Generator, radius_km: float) -> Layout:
    axis = 1.8 * radius_km * _heading(rng.uniform(0, np.pi))
    trunk = _curve(rng, -axis, rng.normal(0, 0.2 * radius_km, 2), axis)
    tracks = [trunk]
    for _ in range(_line_count(rng, radius_km) - 1):
        fork = int(rng.integers(len(trunk) // 4, 3 * len(trunk) // 4))
        end = trunk[fork] + radius_km * rng.uniform(0.3, 0.9) * _heading(rng.uniform(0, 2 * np.pi))
        tracks.append(np.vstack([trunk[max(0, fork - 12) : fork], _curve(rng, trunk[fork], end)]))
    return Layout(tracks, _centres(rng, trunk[[len(trunk) // 2]], tracks))


def polycentric(rng: Generator, radius_km: float) -> Layout:
    count = _line_count(rng, radius_km) + 1
    angles = (np.arange(count) + rng.uniform(0, 0.8, count)) * 2 * np.pi / count
    towns = radius_km * rng.uniform(0.35, 1.2, (count, 1)) * _heading(angles)
    tracks = [
        _curve(rng, towns[town], towns[rng.integers(town)] + rng.normal(0, 0.3, 2))
        for town in range(1, count)
    ]
    return Layout(tracks, _centres(rng, towns, tracks))


def coastal(rng: Generator, radius_km: float) -> Layout:
    facing, phase = rng.uniform(0, 2 * np.pi, 2)
    inland, along = _heading(facing), _heading(facing + np.pi / 2)
    tracks = [_curve(rng, -1.3 * radius_km * along, 1.1 * radius_km * along, bend=0.02)]
    for angle in rng.uniform(-1.2, 1.2, _line_count(rng, radius_km)):
        end = radius_km * rng.uniform(0.5, 1.4) * _heading(facing + angle)
        tracks.append(_curve(rng, rng.normal(0, 0.1 * radius_km) * along, end))

    centres = _centres(rng, inland[None], tracks)
    inlet_km, half_width_km = rng.uniform(-0.6, 0.6) * radius_km, rng.uniform(0.4, 0.9)
    length_km = rng.uniform(0.6, 1.2) * radius_km + 2

    def land(points: Floats) -> Bools:
        in_inlet = (np.abs(points @ along - inlet_km) < half_width_km) & (
            points @ inland < length_km
        )
        return np.asarray((points @ inland > np.sin(points @ along / 3 + phase) - 1.8) & ~in_inlet)

    span = np.outer([-1, 1], along) * (half_width_km + 0.5) + inlet_km * along
    bridges = [span + km * inland for km in rng.uniform(0, length_km / 2, rng.integers(1, 3))]
    return Layout(tracks, centres, land, bridges)


def river(rng: Generator, radius_km: float) -> Layout:
    flow, phase = rng.uniform(0, 2 * np.pi, 2)
    bank_km, half_width_km = rng.uniform(0.1, 0.5) * radius_km, rng.uniform(0.5, 1.3)
    town = radial(rng, radius_km)

    down, across = _heading(flow), _heading(flow + np.pi / 2)

    def middle_km(down_km: Floats) -> Floats:
        return np.asarray(bank_km + 2 * np.sin(down_km / 4 + phase))

    def land(points: Floats) -> Bools:
        return np.asarray(np.abs(points @ across - middle_km(points @ down)) > half_width_km)

    count = int(rng.integers(2, 4)) + int(radius_km / 6)
    places_km = (radius_km + 3) * (
        2 * (np.arange(count) + rng.uniform(0.2, 0.8, count)) / count - 1
    )
    span = np.outer([-1, 1], across) * (half_width_km + 0.5)
    bridges = [km * down + middle_km(km) * across + span for km in places_km]
    return Layout(town.tracks, town.centres, land, bridges)


FAMILIES: dict[str, Family] = {
    family.__name__: family for family in (radial, grid, corridor, polycentric, coastal, river)
}


def _line_count(rng: Generator, radius_km: float) -> int:
    return max(1, round(rng.uniform(0.7, 1.5) * radius_km**0.5))


def _heading(angle: float | Floats) -> Floats:
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def _curve(rng: Generator, *points: Floats, bend: float = 0.08) -> Floats:
    """A track through the points that sways between them."""
    along = np.linspace(0, 1, 20)[:, None]
    legs = []
    for start, end in pairwise(points):
        sway = np.sin(np.pi * along * [1, 2]) @ rng.normal(0, bend, (2, 1))
        legs.append(start + along * (end - start) + sway * (end - start)[::-1] * [1, -1])
    return np.vstack(legs)


def _centres(rng: Generator, main: Floats, tracks: Sequence[Floats]) -> Floats:
    """The main centres, and smaller towns near the tracks."""
    points = np.vstack(tracks)
    towns = rng.choice(points, 3 * len(tracks)) + rng.normal(0, 2, (3 * len(tracks), 2))
    weights = np.append(rng.uniform(0.5, 1, len(main)), rng.lognormal(-2.2, 0.7, len(towns)))
    return np.column_stack([np.vstack([main, towns]), weights])
