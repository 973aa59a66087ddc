"""What a network is asked to get right. docs/learned.md gives the formulas."""

from functools import cache

import torch
from torch import Tensor
from torch.nn.functional import (
    binary_cross_entropy_with_logits,
    mse_loss,
    smooth_l1_loss,
    softplus,
)
from torch_geometric.data import HeteroData

from learn.data.label_file import BUS_COUNTS
from learn.networks.compiling import compilable
from learn.networks.padding import real_mean
from learn.networks.scores import Scores, graph_numbers, summed

_SHARPNESS = 25  # of the bounds on a zone's vans, in their logarithm


def score_loss(scores: Scores | Tensor, graph: HeteroData) -> Tensor:
    """The loss of a network's output on a labelled graph or batch.

    scores: [M] tile scores, or `Scores`. Each part that is there adds its term.
    graph: from `GraphDataset`.
    """
    scores = scores if isinstance(scores, Scores) else Scores(scores.flatten())
    areas = graph["area"]
    if scores.curves is not None:  # the other parts follow from these
        assert scores.log_fewest is not None
        counts = _bus_counts(scores.curves.device)
        loss = _curve_loss(scores.curves, scores.log_fewest, graph, counts)
        if scores.packing_gap is None:
            return loss
        # Only some steps have it, so it moves the weights and adds nothing to the value.
        return loss + scores.packing_gap - scores.packing_gap.detach()
    loss, chosen = mse_loss(scores.tile, graph["tile"].y), (areas.best_buses > 0).float()
    if scores.area is not None:
        loss = loss + binary_cross_entropy_with_logits(scores.area, chosen)
    if scores.buses is not None:
        further = (areas.best_buses - areas.buses).clamp(min=0)
        error = smooth_l1_loss(scores.buses.asinh(), further.asinh(), reduction="none", beta=0.2)
        loss = loss + (error * chosen).sum() / chosen.sum().clamp(min=1)
    return loss


@cache
@torch.inference_mode(False)  # it may be first asked for in validation, and then serve a gradient
def _bus_counts(device: torch.device) -> Tensor:
    """Kept on the device, since a replayed step can copy nothing from the host."""
    return torch.tensor(BUS_COUNTS[1:]).float().to(device)


@compilable
def _curve_loss(predicted: Tensor, log_fewest: Tensor, graph: HeteroData, counts: Tensor) -> Tensor:
    """The relative error of the gains, most where they come near to deciding the plan."""
    areas, city = graph["area"], graph["city"]
    numbers, cities = graph_numbers(graph, "area"), len(city.x)
    with torch.no_grad():
        bus_price = city.bus_price[numbers, None]
        size = areas.y.abs() + 0.03 * areas.scale[:, None] + 0.1 * bus_price * counts
        allowed = counts >= areas.fewest_buses[:, None]
        higher = torch.maximum(areas.y, predicted)
        short = (areas.cell_price[:, None] + bus_price * counts - higher).clamp(min=0) / size
        nearness = torch.exp(-short / 0.15) + 0.02 / (1 + short)
        # Of an area that is served or surely will be, the counts around the best matter too.
        nearness = nearness * (counts <= 1.5 * (city.buses_left[numbers] + areas.buses)[:, None])
        weight = nearness * (size / counts**0.5) ** 0.7 * (allowed | (areas.y == 0))
        weight = weight / (summed(weight.sum(dim=1), numbers, cities)[numbers, None] + 1e-20)

    def total(values: Tensor) -> Tensor:
        return summed((weight * values.abs() / size).sum(dim=1), numbers, cities) + 1e-3

    # A factor that is common to a whole city changes no plan, so it is all but forgiven.
    factor = (total(areas.y) / total(predicted)).clamp(0.5, 2)
    error = (predicted * factor[numbers, None] - areas.y) / size
    losses = smooth_l1_loss(error, torch.zeros_like(error), reduction="none", beta=0.02)
    fewest = (areas.fewest_buses - 0.5).clamp(max=300).log()
    missed = smooth_l1_loss(log_fewest, fewest, reduction="none", beta=0.1)
    has_standard = city.needs_enough[numbers] & ~areas.is_door
    per_area = (weight * losses).sum(dim=1) + 0.2 * weight.sum(dim=1) * has_standard * missed
    # A zone that needs more vans than there are has no weight, and must be known for that.
    doors = areas.is_door / (summed(areas.is_door, numbers, cities)[numbers] + 1e-9)
    doors = (doors + weight.sum(dim=1) * areas.is_door) * (areas.buses == 0)
    per_area = per_area + doors * _outside_need(log_fewest, areas.fewest_buses.clamp(1, 300))
    per_city = summed(per_area, numbers, cities) + 0.05 * factor.log().abs()
    return real_mean(per_city, graph, "city")


def _outside_need(log_need: Tensor, fewest: Tensor) -> Tensor:
    """[B] a zone that takes n vans needs between n − 1 and n. That need has no steps to learn."""
    too_many = softplus(log_need - fewest.log(), _SHARPNESS)
    too_few = softplus((fewest - 1).clamp(min=0.01).log() - log_need, _SHARPNESS)
    return too_many + too_few
