"""The network's second stage: which areas fit together, and how far does the fleet go?

Windows compete for cells and for buses. Each cell keeps a price, and so does a bus. In each round
a window tells its cells how likely it is to be chosen at those prices, and small networks, the
same in every round, decide how the prices move. Untrained, they do not move them usefully.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import softplus
from torch_geometric.data import HeteroData

from learn.graph.build import COVERS
from learn.networks.scores import graph_numbers, mlp, summed

SOFTNESS = 0.02  # of a window's surplus: differences this small leave the choice open
_FIRST_SOFTNESS = 0.3
_MEMORY = 6  # channels that a cell or a city carries from round to round
_JUDGED_EVERY = 4  # rounds


class Prices(NamedTuple):
    bus: Tensor  # [W] for each window, that of its city
    cells: Tensor  # [W] the sum over its cells
    surplus: Tensor  # [W] its best gain, less the price of the buses
    size: Tensor  # [W] the scale of that surplus; above 0
    dual_bound: Tensor  # [graphs, some of the rounds]


class Competition(nn.Module):
    def __init__(self, rounds: int) -> None:
        super().__init__()
        self.rounds = rounds
        self.cell = mlp(6 + _MEMORY, 24, 1 + _MEMORY)
        self.city = mlp(4 + _MEMORY, 24, 1 + _MEMORY)
        for last in (self.cell[-1], self.city[-1]):
            for weights in last.parameters():
                nn.init.normal_(weights, std=0.02)

    def forward(self, graph: HeteroData, gains: Tensor, counts: Tensor) -> Prices:
        """`gains` [W, R] are the windows' best, for each of the `counts` [R] of buses."""
        window, cell = graph[COVERS].edge_index
        windows, cells, left = len(gains), graph["cell"].num_nodes, graph["city"].buses_left
        of_window, of_cell = graph_numbers(graph, "window"), graph_numbers(graph, "cell")
        cities, covered = len(left), summed(torch.ones_like(window), window, windows)
        per_bus = (gains / counts).amax(dim=1).clamp(min=0)
        first = summed(per_bus**2, of_window, cities) / (summed(per_bus, of_window, cities) + 1e-9)
        log_bus = (0.3 * first + 1e-6).log()
        price = gains.new_zeros(cells)
        cell_memory, city_memory = gains.new_zeros(cells, _MEMORY), gains.new_zeros(cities, _MEMORY)
        bounds = []
        for number in range(self.rounds + 1):
            bus = log_bus.exp()
            bus_price = bus.index_select(0, of_window)
            with torch.no_grad():
                best, choice = torch.addr(gains, bus_price, counts, alpha=-1).max(dim=1)
                buses = counts[choice]
                gain = best + bus_price * buses
                size = best.clamp(min=0) + 0.3 * gain.clamp(min=0) + 1e-3 * bus_price
            surplus = gain - bus_price * buses
            cell_price = summed(price.index_select(0, cell), window, windows)
            margin = (surplus - cell_price) / size
            done = number == self.rounds
            if done or (self.training and number and (self.rounds - number) % _JUDGED_EVERY == 0):
                unpaid = SOFTNESS * size * softplus(margin / SOFTNESS)
                total = summed(price, of_cell, cities) + summed(unpaid, of_window, cities)
                bounds.append(total + bus * left)
            if done:
                break

            progress = number / self.rounds
            softness = _FIRST_SOFTNESS * (SOFTNESS / _FIRST_SOFTNESS) ** min(1.0, 1.2 * progress)
            chance = torch.sigmoid(margin / softness)
            interest = torch.sigmoid(margin.detach() * 6) + 1e-6
            sent = [chance, chance * (1 - chance), interest, interest * size / covered]
            load, doubt, interested, worth = (
                summed(message.index_select(0, window), cell, cells) for message in sent
            )
            usual = worth / interested  # the surplus per cell of the windows that want it
            log_load = (load + 1e-3).log()
            if not number:  # at a price of 0 everywhere, training would find no slope
                price = 0.3 * usual * load.detach().clamp(max=1)
            seen = [log_load / 2, (load - 1).tanh(), doubt / (load + 1e-3), interested.log() / 4]
            seen += [(price / usual).asinh(), torch.full_like(load, 2 * progress - 1)]
            move, cell_memory = _step(self.cell, seen, cell_memory)
            price = torch.maximum(price + move * usual * softness**0.5, 0.3 * price)

            crowd = summed(load.clamp(min=1).index_select(0, cell), window, windows) / covered
            wanted = chance * buses
            spent = [summed(part, of_window, cities) for part in (wanted / crowd, wanted)]
            excess = [((part + 0.1) / left).log() for part in spent]
            seen = [excess[0].asinh(), excess[1].asinh(), (8 * excess[1]).tanh()]
            seen.append(torch.full_like(left, 2 * progress - 1))
            move, city_memory = _step(self.city, seen, city_memory)
            log_bus = log_bus + 3 * softness**0.5 * move
        return Prices(bus_price, cell_price, surplus, size, torch.stack(bounds, dim=1))


def _step(network: nn.Module, seen: list[Tensor], memory: Tensor) -> tuple[Tensor, Tensor]:
    out = network(torch.cat([torch.stack(seen, dim=1), memory], dim=1)).tanh()
    return out[:, 0], out[:, 1:]
