"""The network's second stage: which areas fit together, and how far does the fleet go?

Windows compete for cells and for buses. Each cell keeps a price, and so does a bus. A window's
chance rises in each round in which its gain covers those prices, and falls in the others. It tells
its cells that chance, and small networks, the same in every round, decide how the prices move.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import softplus
from torch_geometric.data import HeteroData

from learn.graph.build import COVERS
from learn.networks.competition_kernel import Perceptron, compete
from learn.networks.compiling import compilable
from learn.networks.padding import real_only
from learn.networks.scores import graph_numbers, mlp, summed

_MEMORY = 6  # channels that a cell or a city carries from round to round
_ROUNDS_IN_TRAINING = 28  # at most; what is learned in few rounds does better still in more
_LEAST_LOGIT = -60.0  # keeps chances from becoming denormal numbers, which are slow
_JUDGED_EVERY = 4  # rounds
_SOFTNESS = 0.01  # of a window's surplus, in the upper bound


class Outcome(NamedTuple):
    logit: Tensor  # [W] of each window's chance of being chosen
    bus_price: Tensor  # [W] that of its city
    surplus: Tensor  # [W] its best gain, less the price of the buses
    size: Tensor  # [W] the scale of that surplus; above 0
    gap: Tensor | None  # in training: between an upper bound on any plan's gain and the chances'


class _Windows:
    """The windows of a batch, with the sums that carry messages to and from them."""

    def __init__(self, graph: HeteroData) -> None:
        self.window, self.cell = graph[COVERS].edge_index
        self.count, self.cells = graph["window"].num_nodes, graph["cell"].num_nodes
        self.city, self.buses_left = graph_numbers(graph, "window"), graph["city"].buses_left
        self.city_of_cell = graph_numbers(graph, "cell")
        # Only in padding may a window cover no cell, or a cell lie under no window.
        self.covered = summed(torch.ones_like(self.window), self.window, self.count).clamp(min=1)
        self.is_bare = summed(torch.ones_like(self.cell), self.cell, self.cells) == 0
        self.is_real = real_only(torch.ones_like(self.buses_left), graph, "city")  # [graphs]

    def from_cells(self, values: Tensor) -> Tensor:
        return summed(values.index_select(0, self.cell), self.window, self.count)

    def to_cells(self, values: Tensor) -> Tensor:
        return summed(values.index_select(0, self.window), self.cell, self.cells)

    def to_city(self, values: Tensor) -> Tensor:
        return summed(values, self.city, len(self.buses_left))


class _Prices(NamedTuple):
    cell: Tensor  # [cells]
    log_bus: Tensor  # [graphs]
    cell_memory: Tensor
    city_memory: Tensor


class _Bids(NamedTuple):
    """What the windows make of a round's prices. Each is [W], unless it says otherwise."""

    logit: Tensor
    chance: Tensor
    margin: Tensor  # by which its surplus covers its cells' prices, in units of `size`
    best: Tensor  # its surplus
    size: Tensor
    bus_price: Tensor
    load: Tensor  # [cells] the sum of the chances on it
    spent: Tensor  # [graphs] buses
    spent_if_shared: Tensor  # [graphs] the same, if the windows on a crowded cell shared it


class Competition(nn.Module):
    def __init__(self, rounds: int) -> None:
        super().__init__()
        self.rounds = rounds
        self.cell = mlp(6 + _MEMORY, 24, 1 + _MEMORY)
        self.city = mlp(4 + _MEMORY, 24, 1 + _MEMORY)
        self.schedule = mlp(1, 16, 3)
        for network in (self.cell, self.city, self.schedule):
            for weights in network[-1].parameters():
                nn.init.normal_(weights, std=0.02)

    def forward(self, graph: HeteroData, gains: Tensor, counts: Tensor) -> Outcome:
        """`gains` [W, R] are the windows' best, for each of the `counts` [R] of buses."""
        plain_cpu = type(gains) is Tensor and gains.device.type == "cpu"
        if plain_cpu and not self.training and len(graph["city"].x) == 1 and (gains > 0).any():
            return self._compiled(graph, gains, counts)
        return self.in_torch(graph, gains, counts)

    @torch.no_grad()
    def _compiled(self, graph: HeteroData, gains: Tensor, counts: Tensor) -> Outcome:
        """Windows that gain nothing with any number of buses take no part."""
        (window, cell), left = graph[COVERS].edge_index.numpy(), float(graph["city"].buses_left)
        paying, covered = (gains.amax(dim=1) > 0).numpy(), np.bincount(window)
        starts = np.append(0, np.cumsum(covered[paying]))
        cells = np.unique(cell[paying[window]], return_inverse=True)[1]
        usable = counts <= left
        stages = torch.linspace(-1, 1, self.rounds + 1)
        logit, bus_price, size = compete(
            gains[paying][:, usable].T.contiguous().numpy(),
            counts[usable].numpy(),
            cells,
            starts,
            max(left, 1.0),
            torch.stack([stages, *self._schedule(stages)], dim=1).numpy(),
            *(
                Perceptron(*(w.detach().numpy() for w in n.parameters()))
                for n in (self.cell, self.city)
            ),
        )
        price = torch.full((len(gains),), bus_price)
        best = torch.addr(gains, price, counts, alpha=-1).amax(dim=1)
        outcome = Outcome(torch.full_like(best, _LEAST_LOGIT), price, best, 1e-3 * price, None)
        outcome.logit[paying], outcome.size[paying] = (
            torch.from_numpy(logit),
            torch.from_numpy(size),
        )
        return outcome

    def in_torch(self, graph: HeteroData, gains: Tensor, counts: Tensor) -> Outcome:
        """On any device, for any batch, and with gradients."""
        windows, left = _Windows(graph), graph["city"].buses_left
        rounds = min(self.rounds, _ROUNDS_IN_TRAINING) if self.training else self.rounds
        stages = torch.linspace(-1, 1, rounds + 1, device=gains.device)
        keep, sharpness, pace = self._schedule(stages)
        per_bus = (gains / counts).amax(dim=1).clamp(min=0)
        usual_per_bus = windows.to_city(per_bus**2) / (windows.to_city(per_bus) + 1e-9)
        log_bus, logit = (0.3 * usual_per_bus + 1e-6).log(), torch.zeros_like(per_bus)
        price = gains.new_zeros(windows.cells)
        prices = _Prices(price, log_bus, *(gains.new_zeros(len(x), _MEMORY) for x in (price, left)))
        gaps = []
        rows = zip(stages, keep, sharpness, pace, strict=True)
        for number, (stage, own_keep, own_sharpness, own_pace) in enumerate(rows):
            bids = _bids(windows, gains, counts, prices, logit, own_keep, own_sharpness)
            logit = bids.logit
            if self.training and number and (rounds - number) % _JUDGED_EVERY == 0:
                gaps.append((number / rounds) ** 2 * _gap(windows, bids, prices))
            if number < rounds:
                prices = self._moved(windows, bids, prices, stage, own_pace, not number)
        gap = torch.stack(gaps).sum() if gaps else None
        return Outcome(logit, bids.bus_price, bids.best, bids.size, gap)

    @compilable
    def _moved(
        self,
        windows: _Windows,
        bids: _Bids,
        prices: _Prices,
        stage: Tensor,
        pace: Tensor,
        first: bool,
    ) -> _Prices:
        chance, load, price = bids.chance, bids.load, prices.cell
        interest = (6 * bids.margin.detach()).sigmoid() + 1e-6
        interested = windows.to_cells(interest) + windows.is_bare
        usual = windows.to_cells(interest * bids.size / windows.covered) / interested  # per cell
        usual = usual + windows.is_bare
        if first:  # at a price of 0 everywhere, training would find no slope
            price = 0.3 * usual * load.detach().clamp(max=1)
        doubt = windows.to_cells(chance * (1 - chance)) / (load + 1e-3)
        seen = [(load + 1e-3).log() / 2, (2 * load - 2).tanh(), doubt, interested.log() / 4]
        seen.append((price / usual).log1p())
        move, cell_memory = _step(self.cell, seen, stage, prices.cell_memory)
        price = torch.maximum(price + pace * usual * move, 0.3 * price + 1e-9 * usual)

        left = windows.buses_left.clamp(min=1)
        excess = [((part + 0.1) / left).log() for part in (bids.spent_if_shared, bids.spent)]
        seen = [excess[0].asinh(), excess[1].asinh(), (8 * excess[0]).tanh()]
        move, city_memory = _step(self.city, seen, stage, prices.city_memory)
        log_bus = prices.log_bus + 3 * pace * move * windows.is_real
        return _Prices(price, log_bus, cell_memory, city_memory)

    def _schedule(self, stages: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """By round: how much of its logit a window keeps, how far a margin moves it, and how far
        prices may move."""
        keep, sharpness, pace = self.schedule(stages[:, None]).unbind(dim=1)
        return (
            (2 * keep + stages).sigmoid(),
            (sharpness + 1.95 + 0.75 * stages).exp(),
            (pace - 1.2 - 0.6 * stages).exp(),
        )


@compilable
def _bids(
    windows: _Windows,
    gains: Tensor,
    counts: Tensor,
    prices: _Prices,
    logit: Tensor,
    keep: Tensor,
    sharpness: Tensor,
) -> _Bids:
    bus_price = prices.log_bus.exp().index_select(0, windows.city)
    with torch.no_grad():
        best, choice = torch.addr(gains, bus_price, counts, alpha=-1).max(dim=1)
        buses = counts.index_select(0, choice)
        gain = best + bus_price * buses
        size = best.clamp(min=0) + 0.3 * gain.clamp(min=0) + 1e-3 * bus_price
    surplus = gain - bus_price * buses if bus_price.requires_grad else best
    margin = ((surplus - windows.from_cells(prices.cell)) / size).clamp(min=-3)
    logit = (keep * logit + sharpness * margin).clamp(min=_LEAST_LOGIT)
    chance = logit.sigmoid()
    load = windows.to_cells(chance)
    crowding = (windows.from_cells(load.clamp(min=1)) / windows.covered).clamp(min=1)
    spent = [windows.to_city(part * buses) for part in (chance, chance / crowding)]
    return _Bids(logit, chance, margin, best, size, bus_price, load, *spent)


@compilable
def _gap(windows: _Windows, bids: _Bids, prices: _Prices) -> Tensor:
    """In value 1 - lower bound / upper bound; in slope, each bound's relative change."""
    left, bus_price = windows.buses_left, prices.log_bus.exp()
    upper = windows.to_city(_SOFTNESS * bids.size * softplus(bids.margin / _SOFTNESS))
    upper = upper + summed(prices.cell, windows.city_of_cell, len(left)) + bus_price * left
    lower = _attained(windows, bids.chance, bids.load, bids.best.maximum(-3 * bids.size))
    missed = (bids.spent_if_shared - left).abs().minimum(left)
    lower = lower + bus_price.detach() * (left - 0.3 * missed)
    return torch.sum((upper - lower) / upper.detach() * windows.is_real) / windows.is_real.sum()


def _attained(windows: _Windows, chance: Tensor, load: Tensor, surplus: Tensor) -> Tensor:
    """[graphs] the surplus of the chances, once they are cut down to fit their cells.

    A part of it is cut for any rival at all, since the loop must choose whole windows.
    """
    at_cells = load.index_select(0, windows.cell)
    fullest = torch.zeros_like(chance).scatter_reduce(0, windows.window, at_cells, "amax")
    fits = 0.7 * chance / fullest.clamp(min=1) + 0.3 * chance / (1 + 2 * (fullest - chance))
    return windows.to_city(fits * surplus)


def _step(
    network: nn.Module, seen: list[Tensor], stage: Tensor, memory: Tensor
) -> tuple[Tensor, Tensor]:
    inputs = torch.stack([*seen, stage.expand(len(memory))], dim=1)
    out = network(torch.cat([inputs, memory], dim=1)).tanh()
    return out[:, 0], out[:, 1:]
