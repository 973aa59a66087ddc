"""Measures of accessibility over residents (Eq. 11-14), and the objective made of one.

Kernels take `values` [M] and `share` [M], each tile's share of the residents. The measures that
need a ranking also take `order` [M], a nearly right one, which they put right in place.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from accesseq.errors import InputError, warn
from accesseq.settings import Measures
from accesseq.support.arrays import Floats, Ints
from accesseq.support.checks import check_choice
from accesseq.support.jit import kernel, subkernel

NAMES = ("atkinson", "theil", "pietra", "palma", "gini", "mean", "bottom_decile", "poverty")
ATKINSON, THEIL, PIETRA, PALMA, GINI, MEAN, BOTTOM_DECILE, POVERTY = range(8)
_PALMA_POOR, _PALMA_RICH = 0.4, 0.9


class Objective(NamedTuple):
    code: int  # index into NAMES
    share: Floats  # [M]
    epsilon: float
    bottom_share: float
    poverty_line: float  # NaN if there is none

    @property
    def name(self) -> str:
        return NAMES[self.code]

    @classmethod
    def of(cls, name: str, residents: Floats, settings: Measures) -> "Objective":
        check_choice("objective", name, NAMES)
        share = residents / residents.sum()
        line = float(settings.poverty_line or np.nan)
        return cls(
            NAMES.index(name), share, float(settings.epsilon), settings.bottom_percent / 100, line
        )


def measure(
    accessibility: ArrayLike, residents: ArrayLike, settings: Measures | None = None
) -> dict[str, float]:
    """The measures of `accessibility` by name, with a value and a number of `residents` a tile.

    `poverty` is among them if `settings` has a `poverty_line`. An index that cannot bear the
    values of 0 that it is given is NaN, with a warning.
    """
    values, weights = np.array(accessibility, np.float64), np.array(residents, np.float64)
    if values.ndim != 1 or values.shape != weights.shape:
        raise InputError("accessibility and residents must be two lists of the same length.")
    if not (np.all(weights >= 0) and 0 < weights.sum() < np.inf):
        raise InputError("residents must be 0 or more everywhere, and above 0 somewhere.")
    if not (np.all(values[weights > 0] >= 0) and 0 < values[weights > 0].sum() < np.inf):
        raise InputError("accessibility must be 0 or more for all residents, and above 0 for some.")
    settings = settings or Measures()
    for reason in undefined(values, weights, settings).values():
        warn(reason)
    found = all_measures(values, weights, settings)
    return {name: found[name] for name in NAMES if name != "poverty" or settings.poverty_line}


def all_measures(values: Floats, residents: Floats, settings: Measures) -> dict[str, float]:
    """Each of NAMES; NaN for one that is `undefined`, and for poverty without a line."""
    values, residents = values[residents > 0], residents[residents > 0]
    order, objective = np.argsort(values), Objective.of(NAMES[0], residents, settings)
    found = {
        name: _value(objective._replace(code=code), values, order)
        for code, name in enumerate(NAMES)
    }
    if not settings.poverty_line:
        found["poverty"] = np.nan
    return found | dict.fromkeys(undefined(values, residents, settings), np.nan)


def undefined(values: Floats, residents: Floats, settings: Measures) -> dict[str, str]:
    """The indices that cannot bear the zeros among these values, each with the reason."""
    reach_nothing = residents[values <= 0].sum()
    share, reasons = reach_nothing / residents.sum(), {}
    who = f"{reach_nothing:,.0f} of {residents.sum():,.0f} people have an accessibility of 0"
    if share > 0 and settings.epsilon >= 1:
        reasons["atkinson"] = f"The Atkinson index is undefined, since {who}."
    if share >= _PALMA_POOR:
        reasons["palma"] = f"The Palma ratio is undefined, since {who}."
    return reasons


def changed_reach(before: Floats, after: Floats) -> Ints:
    """1 where reach rises by over 1%, -1 where it falls by as much, and else 0."""
    return np.asarray(
        np.sign(after - before) * (np.abs(after - before) > 0.01 * before + 1e-6), np.int64
    )


def median(values: Floats, residents: Floats) -> float:
    """The least value that half of the residents do not exceed."""
    return float(np.quantile(values, 0.5, weights=residents, method="inverted_cdf"))


@kernel
def cost(objective: Objective, values: Floats, order: Ints) -> float:
    """The objective, signed so that less is better."""
    return _value(objective, values, order) * (-1 if objective.code in (MEAN, BOTTOM_DECILE) else 1)


@kernel
def _value(objective: Objective, values: Floats, order: Ints) -> float:
    code, share, epsilon, bottom_share, poverty_line = objective
    if code == POVERTY:
        return _poverty(values, share, poverty_line)
    mean = 0.0  # Eq. 13
    for i in range(len(values)):
        mean += share[i] * values[i]
    if code == MEAN:
        return mean
    if code == ATKINSON:
        return _atkinson(values, share, mean, epsilon)
    if code == THEIL:
        return _theil(values, share, mean)
    if code == PIETRA:
        return _pietra(values, share, mean)
    _mend_order(values, order)
    if code == GINI:
        return _gini(values, share, order, mean)
    if code == PALMA:
        rich = mean - _held_by_worst(values, share, order, _PALMA_RICH)
        return rich / _held_by_worst(values, share, order, _PALMA_POOR)
    return _held_by_worst(values, share, order, bottom_share) / bottom_share  # Eq. 12


@subkernel
def _atkinson(values: Floats, share: Floats, mean: float, epsilon: float) -> float:
    """Eq. 14, for any epsilon."""
    total = 0.0
    if epsilon == 2:  # the usual case, with no slow powers
        for i in range(len(values)):
            total += share[i] / max(values[i], 1e-300)
        return 1 - 1 / (total * mean)
    for i in range(len(values)):
        if share[i] > 0:
            ratio = max(values[i], 0.0) / mean
            total += share[i] * (np.log(ratio) if epsilon == 1 else ratio ** (1 - epsilon))
    return float(1 - (np.exp(total) if epsilon == 1 else total ** (1 / (1 - epsilon))))


@subkernel
def _poverty(values: Floats, share: Floats, line: float) -> float:
    """The Foster-Greer-Thorbecke index with exponent 2."""
    total, per_line = 0.0, 1 / line
    for i in range(len(values)):
        total += share[i] * max(1 - values[i] * per_line, 0.0) ** 2
    return total


@subkernel
def _theil(values: Floats, share: Floats, mean: float) -> float:
    total = 0.0
    for i in range(len(values)):
        if values[i] > 0:
            total += share[i] * values[i] / mean * np.log(values[i] / mean)
    return total


@subkernel
def _pietra(values: Floats, share: Floats, mean: float) -> float:
    total = 0.0
    for i in range(len(values)):
        total += share[i] * abs(values[i] - mean)
    return total / (2 * mean)


@subkernel
def _gini(values: Floats, share: Floats, order: Ints, mean: float) -> float:
    """The plain form, with no sample correction."""
    total, below = 0.0, 0.0
    for i in order:
        total += share[i] * values[i] * (2 * below + share[i] - 1)
        below += share[i]
    return total / mean


@subkernel
def _held_by_worst(values: Floats, share: Floats, order: Ints, fraction: float) -> float:
    """Sum of share * value over the worst-off `fraction`; a tile across the cut is split."""
    total = 0.0
    for i in order:
        total += min(share[i], fraction) * values[i]
        fraction -= share[i]
        if fraction <= 1e-15:
            break
    return total


@subkernel
def _mend_order(values: Floats, order: Ints) -> None:
    """Insertion sort: linear when few tiles have changed places."""
    for place in range(1, len(order)):
        tile = order[place]
        while place > 0 and values[order[place - 1]] > values[tile]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = tile


def ranked_shares(values: Floats, share: Floats, cuts: Floats) -> Floats:
    """[cuts, M] each tile's share of all residents that ranks below each cut."""
    order = np.argsort(values, kind="stable")
    below = np.empty_like(share)
    below[order] = np.cumsum(share[order]) - share[order]
    return np.clip(cuts[:, None] - below, 0, share)


def gradient(objective: Objective, values: Floats) -> Floats:
    """[M] how fast the cost falls with a tile's accessibility, per resident, up to one factor."""
    code, share, epsilon, bottom_share, poverty_line = objective
    ratio = np.maximum(values / (share @ values), 1e-6)
    weight = np.maximum(share, 1e-15)  # an empty tile still has a place in the ranking

    def among_worst(fraction: float) -> Floats:
        return np.asarray(ranked_shares(values, weight, np.array([fraction]))[0] / weight)

    if code == MEAN:
        return np.ones_like(values)
    if code == POVERTY:
        return (1 - values / poverty_line).clip(0)
    if code == BOTTOM_DECILE:
        return among_worst(bottom_share)
    if code == ATKINSON:
        raw = ratio**-epsilon
    elif code == THEIL:
        raw = -np.log(ratio)
    elif code == PIETRA:
        raw = (ratio < 1).astype(np.float64)
    elif code == PALMA:
        poor, rich = among_worst(_PALMA_POOR), 1 - among_worst(_PALMA_RICH)
        raw = poor / (share @ (poor * ratio)) - rich / (share @ (rich * ratio))
    else:
        order = np.argsort(values)
        raw = np.empty_like(values)
        raw[order] = share[order] / 2 - np.cumsum(share[order])
    # An index of inequality does not move when everyone gains in proportion.
    return np.asarray(raw - share @ (raw * ratio))
