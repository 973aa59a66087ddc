"""The network's inputs, computed here alone for both training and planning.

All are free of the city's scale. Gains are in units of a likely area's gain.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from accesseq.for_learning import Curves
from accesseq.support.arrays import Floats, Floats32, Ints
from learn.compat.core import EarlierInstance, Estimate
from learn.compat.tile_features import stacked
from learn.graph.features import clipped_log

SLOTS = 5  # the rungs around a candidate's best, whose gains the network corrects
_SOFTNESS = 0.08
_OBJECTIVES = ("atkinson", "theil", "pietra", "palma", "gini", "mean", "bottom_decile")


class Inputs(NamedTuple):
    """For the n candidates of a forecast."""

    arrays: Mapping[str, Any]  # the fields of a CurveGraph
    slots: Ints  # [n, SLOTS] rungs
    unit: float


def chances(reduced_gain: Floats, scale: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(reduced_gain / (2 * _SOFTNESS * scale)))


def inputs_of(instance: EarlierInstance, rough: Estimate, more_tile_columns: Floats32) -> Inputs:
    curves, tables, size = rough.curves, rough.tables, len(instance.share)
    best_count, reduced_gain, cell_price, bus_price = instance.reduced_gains(curves, rough)
    rows = np.arange(len(best_count))
    slots = (best_count[:, None] + np.arange(SLOTS) - SLOTS // 2).clip(
        1, len(curves.bus_counts) - 1
    )
    details = instance.details(rough)
    gains, parts = curves.gains[rows[:, None], slots], details.parts[rows[:, None], slots]
    buses = np.minimum(curves.bus_counts[slots], curves.most[:, None]).clip(1)
    stops, headway_min, own, others, spill = np.moveaxis(parts.astype(np.float64), 2, 0)
    gain = gains[:, SLOTS // 2]
    chance = chances(reduced_gain, np.abs(gain) + 1e-300)
    unit = max(float(np.average(np.abs(gain), weights=chance + 1e-9)), 1e-300)
    scale = (np.abs(gain) + 0.1 * unit)[:, None]
    usual_gradient = max(float(np.sqrt(instance.share @ tables.gradient**2)), 1e-300)
    spill = spill * usual_gradient

    mean = instance.share @ tables.served
    tile_x = stacked(
        clipped_log(tables.alone / mean),
        3 * clipped_log(tables.served / tables.alone.clip(1e-300)),
        np.arcsinh(tables.gradient / usual_gradient),
        np.log1p(instance.share * size),
        np.log1p(instance.opportunities / instance.opportunities.mean()),
        np.log1p(instance.trips_per_h * instance.per_stop_min / 60),
        10 / tables.reference.drt_min.clip(3),
    )
    tiles, cells = instance.areas.tiles[curves.areas], instance.areas.windows.size[curves.areas]
    held, hub = tiles >= 0, instance.area_hub[curves.areas]
    weight = (instance.share[tiles] + 0.01 / size) * held
    weight /= weight.sum(axis=1, keepdims=True)
    drt_min = details.drt_min[rows, best_count]
    slack = (1 - drt_min / tables.slowest_min[tables.pair[hub[:, None], tiles]].clip(1)).clip(-1)
    of_area = stacked(
        chance,
        np.arcsinh(3 * reduced_gain / scale[:, 0]) / 2,
        np.log(scale[:, 0] / unit),
        np.arcsinh(cell_price / scale[:, 0]),
        np.arcsinh(bus_price * buses[:, SLOTS // 2] / scale[:, 0]),
        cells / 6,
        held.sum(axis=1) / cells,
        np.log1p(instance.access_min[curves.areas]) / 2,
        instance.areas.stretch[curves.areas] - 1,
        instance.areas.is_nearest[curves.areas],
        curves.most <= curves.bus_counts[slots[:, -1]],
        (weight * slack).sum(axis=1),
        (weight * (np.abs(slack) < 0.1)).sum(axis=1),  # where the estimate is least sure
        (weight * 10 / drt_min.clip(3)).sum(axis=1),
    )
    of_city: list[Any] = [
        clipped_log(curves.bus_counts[-1] / size) / 2,
        clipped_log(curves.bus_counts[-1] * 60 / instance.per_stop_min / instance.trips_per_h.sum())
        / 2,
        5 * clipped_log(mean / (instance.share @ instance.accessibility_before)),
        instance.share @ (tables.reference.drt_min < 1e3),
        np.log(instance.city.tile_km),
        10 * instance.settings.demand.beta_per_min,
        *(instance.objective == name for name in _OBJECTIVES),
    ]
    relative = [np.arcsinh(part / scale) for part in (gains, own, others, spill)]
    service = [np.log1p(stops) / 2, np.log1p(headway_min) / 2, np.log(buses) / 2]
    pooled = np.einsum("ak,akc->ac", weight, tile_x[tiles])
    area, place = np.nonzero(held)
    hubs, area_hub = np.unique(hub, return_inverse=True)
    real = {
        "area_x": np.hstack(
            [of_area, pooled, *relative, *service, np.tile(of_city, (len(rows), 1))]
        ),
        "tile_x": np.hstack([tile_x, more_tile_columns]),
        "estimate": gains / unit,
        "parts": np.stack([own, others, spill], axis=2) / unit,
        "scale": scale[:, 0] / unit,
        "chance": chance,
    }
    arrays: dict[str, Any] = {
        k: np.nan_to_num(v).clip(-1e4, 1e4).astype(np.float32) for k, v in real.items()
    }
    arrays |= {"holder": area, "held_tile": tiles[area, place], "area_hub": area_hub}
    arrays |= {"area_count": np.array([len(rows)]), "hub_count": np.array([len(hubs)])}
    return Inputs(arrays, slots, unit)


def corrected(curves: Curves, inputs: Inputs, gains: Floats) -> Curves:
    """The whole curves, given `gains` [n, SLOTS]. Beyond the slots they keep their shape."""
    rows, slots = np.arange(len(gains))[:, None], inputs.slots
    change = gains * inputs.unit - curves.gains[rows, slots]
    best_count = np.arange(len(curves.bus_counts))
    nearest = (best_count - slots[:, [SLOTS // 2]] + SLOTS // 2).clip(0, SLOTS - 1)
    fading = (curves.bus_counts / curves.bus_counts[slots[:, :1]]).clip(max=1)
    return curves._replace(gains=curves.gains + change[rows, nearest] * fading)
