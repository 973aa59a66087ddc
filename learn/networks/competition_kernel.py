"""`Competition.in_torch` again, compiled, for planning one city on the CPU.

Its rounds are thousands of operations on short vectors, in which torch's overhead would be most
of a plan's time. It reads the module's own weights, and a test holds it to the module.
"""

from typing import NamedTuple

import numpy as np

from accesseq.support.arrays import Floats32, Ints
from accesseq.support.jit import kernel

F = np.float32


class Perceptron(NamedTuple):
    """Linear, SiLU, linear."""

    first: Floats32  # [hidden, inputs]
    first_bias: Floats32
    second: Floats32  # [outputs, hidden]
    second_bias: Floats32


@kernel
def _sigmoid(x: np.float32) -> np.float32:
    """To about 1e-5. Unlike `exp`, it vectorises."""
    y = min(abs(x), F(60)) * F(1 / 128)
    small = F(1) - y * (F(1) - y * (F(1 / 2) - y * (F(1 / 6) - y * (F(1 / 24) - y * F(1 / 120)))))
    for _ in range(7):
        small *= small
    return F((F(1) if x > 0 else small) / (F(1) + small))


@kernel
def _layer(weights: Floats32, bias: Floats32, x: Floats32, out: Floats32) -> None:
    for row in range(len(weights)):
        own = out[row]
        own[:] = bias[row]
        for column in range(weights.shape[1]):
            weight, given = weights[row, column], x[column]
            for node in range(len(own)):
                own[node] += weight * given[node]


@kernel
def _step(network: Perceptron, x: Floats32, hidden: Floats32, out: Floats32) -> None:
    """`x` [inputs, nodes] ends with the memory, which is renewed; the moves are `out[0]`."""
    _layer(network.first, network.first_bias, x, hidden)
    values = hidden.reshape(-1)
    for i in range(len(values)):
        values[i] *= _sigmoid(values[i])
    _layer(network.second, network.second_bias, hidden, out)
    values = out.reshape(-1)
    for i in range(len(values)):
        values[i] = F(2) * _sigmoid(F(2) * values[i]) - F(1)
    for row in range(1, len(out)):
        x[len(x) - len(out) + row] = out[row]


@kernel
def _best_counts(
    gains: Floats32, counts: Floats32, bus: np.float32, best: Floats32, buses: Floats32
) -> None:
    best[:] = -np.inf
    for column, count in enumerate(counts):
        own = gains[column]
        for w in range(len(best)):
            surplus = own[w] - bus * count
            buses[w] = count if surplus > best[w] else buses[w]
            best[w] = max(best[w], surplus)


@kernel
def compete(
    gains: Floats32,
    counts: Floats32,
    cells: Ints,
    starts: Ints,
    buses_left: float,
    schedule: Floats32,
    cell_network: Perceptron,
    city_network: Perceptron,
) -> tuple[Floats32, float, Floats32]:
    """`gains` [R, W]; window w covers cells[starts[w] : starts[w + 1]].

    Returns the logits [W], the price of a bus, and the scales [W] of the surpluses.
    """
    windows, size_of, covered = len(starts) - 1, cells.max() + 1, starts[1:] - starts[:-1]
    best, buses, size = np.empty(windows, F), np.empty(windows, F), np.empty(windows, F)
    logit, chance, interest = np.zeros(windows, F), np.empty(windows, F), np.empty(windows, F)
    price, usual, heard = np.zeros(size_of, F), np.empty(size_of, F), np.empty((size_of, 4), F)
    x, hidden, out = _buffers(cell_network, size_of)
    city_x, city_hidden, city_out = _buffers(city_network, 1)
    per_bus = np.zeros(windows, F)
    for column, count in enumerate(counts):
        per_bus = np.maximum(per_bus, gains[column] / count)
    log_bus = np.log(0.3 * (per_bus**2).sum() / (per_bus.sum() + 1e-9) + 1e-6)

    for number, (stage, keep, sharpness, pace) in enumerate(schedule):
        bus = F(np.exp(log_bus))
        _best_counts(gains, counts, bus, best, buses)
        for w in range(windows):
            margin = best[w]
            for k in range(starts[w], starts[w + 1]):
                margin -= price[cells[k]]
            interest[w] = margin
        for w in range(windows):
            gain = best[w] + bus * buses[w]
            size[w] = max(best[w], F(0)) + F(0.3) * max(gain, F(0)) + F(1e-3) * bus
            margin = max(interest[w] / size[w], F(-3))
            logit[w] = max(keep * logit[w] + sharpness * margin, F(-60))
            chance[w], interest[w] = _sigmoid(logit[w]), _sigmoid(F(6) * margin) + F(1e-6)
        if number == len(schedule) - 1:
            break

        heard[:] = 0
        for w in range(windows):
            doubt, worth = chance[w] * (F(1) - chance[w]), interest[w] * size[w] / F(covered[w])
            for k in range(starts[w], starts[w + 1]):
                own = heard[cells[k]]
                own[0] += chance[w]
                own[1] += doubt
                own[2] += interest[w]
                own[3] += worth
        for c in range(size_of):
            load, doubt, interested, worth = heard[c]
            usual[c] = worth / interested
            if not number:
                price[c] = F(0.3) * usual[c] * min(load, F(1))
            x[0, c], x[1, c] = (
                np.log(load + F(1e-3)) / F(2),
                F(2) * _sigmoid(F(4) * load - F(4)) - F(1),
            )
            x[2, c], x[3, c] = doubt / (load + F(1e-3)), np.log(interested) / F(4)
            x[4, c], x[5, c] = np.log(F(1) + price[c] / usual[c]), stage
        _step(cell_network, x, hidden, out)
        for c in range(size_of):
            lowest = F(0.3) * price[c] + F(1e-9) * usual[c]
            price[c] = max(price[c] + pace * usual[c] * out[0, c], lowest)

        fitting = wanted = 0.0
        for w in range(windows):
            if chance[w] > 1e-7:
                crowding = 0.0
                for k in range(starts[w], starts[w + 1]):
                    crowding += float(max(heard[cells[k], 0], F(1)))
                fitting += chance[w] * buses[w] * covered[w] / crowding
                wanted += chance[w] * buses[w]
        first, second = np.log((fitting + 0.1) / buses_left), np.log((wanted + 0.1) / buses_left)
        city_x[:4, 0] = (np.arcsinh(first), np.arcsinh(second), np.tanh(8 * first), 1.0 * stage)
        _step(city_network, city_x, city_hidden, city_out)
        log_bus += 3 * pace * city_out[0, 0]
    return logit, float(np.exp(log_bus)), size


@kernel
def _buffers(network: Perceptron, nodes: int) -> tuple[Floats32, Floats32, Floats32]:
    hidden, inputs = network.first.shape
    return (
        np.zeros((inputs, nodes), F),
        np.empty((hidden, nodes), F),
        np.empty((len(network.second), nodes), F),
    )
