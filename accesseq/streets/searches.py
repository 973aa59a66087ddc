"""The kernels that search a full street network."""

import heapq

import numpy as np

from accesseq.support.arrays import Bools, Floats, Ints
from accesseq.support.graphs import Adjacency
from accesseq.support.jit import inlined, kernel

NEAREST = 120
_SPARE = 1e-3  # an edge goes if two shorter ones make the same way to within this share


@kernel
def chains(graph: Adjacency, junction: Bools) -> tuple[Ints, Ints, Floats, Ints]:
    """Edges from junction to junction, and [N, 2] the ends of the chain that each node lies on."""
    origin, destination, km = [], [], []
    ends = np.full((len(junction), 2), -1)
    for start in range(len(junction)):
        if not junction[start]:
            continue
        ends[start, 0] = ends[start, 1] = start
        for first in range(graph.starts[start], graph.starts[start + 1]):
            before, node, total = start, graph.destination[first], graph.length[first]
            passed = [start]
            while node >= 0 and not junction[node]:
                passed.append(node)
                onward = -1
                for edge in range(graph.starts[node], graph.starts[node + 1]):
                    if graph.destination[edge] != before and onward < 0:
                        onward, total = graph.destination[edge], total + graph.length[edge]
                before, node = node, onward
            if node >= 0:
                origin.append(start)
                destination.append(node)
                km.append(total)
                for between in passed[1:]:
                    ends[between, 0], ends[between, 1] = start, node
    return np.array(origin), np.array(destination), np.array(km), ends


@inlined
def _push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> None:
    while size > 0 and keys[(size - 1) >> 1] > key:
        keys[size], nodes[size] = keys[(size - 1) >> 1], nodes[(size - 1) >> 1]
        size = (size - 1) >> 1
    keys[size], nodes[size] = key, node


@inlined
def _pop(keys: Floats, nodes: Ints, last: int) -> None:
    """Drop the top of a heap in plain arrays, which is faster than heapq's list of tuples."""
    place, child = 0, 1
    while child < last:
        child += keys[child + 1] < keys[child]
        if keys[child] >= keys[last]:
            break
        keys[place], nodes[place], place, child = keys[child], nodes[child], child, 2 * child + 1
    keys[place], nodes[place] = keys[last], nodes[last]


@kernel
def near(
    graph: Adjacency,
    first: int,
    lattice: int,
    start: int,
    stop: int,
    found: Ints,
    found_km: Floats,
    used: Ints,
) -> None:
    """Search from each of these places, which are the nodes from `first` on.

    A place on the lattice counts only its like, lest a crowd of stops cut its search short.
    """
    km, came_from = np.full(len(used), np.inf), np.full(len(used), -1)
    keys, nodes = np.empty(len(graph.length) + 2), np.empty(len(graph.length) + 2, np.int64)
    for place in range(start, stop):
        keys[0], nodes[0], size = 0.0, first + place, 1
        touched, counted, others = [first + place], 0, 0
        km[first + place], came_from[first + place] = 0.0, -1
        while size and counted < NEAREST:
            here_km, node, size = keys[0], nodes[0], size - 1
            _pop(keys, nodes, size)
            if here_km > km[node]:
                continue
            if node >= first and node != first + place:
                counts = place >= lattice or node - first < lattice
                if counts or others < NEAREST:
                    found[place, counted + others] = node - first
                    found_km[place, counted + others] = here_km
                    counted, others = counted + counts, others + (not counts)
                back = node if place >= lattice else -1
                while back >= 0:
                    used[back], back = 1, came_from[back]
            for edge in range(graph.starts[node], graph.starts[node + 1]):
                onward, onward_km = graph.destination[edge], here_km + graph.length[edge]
                if onward_km < km[onward]:
                    km[onward], came_from[onward] = onward_km, node
                    touched.append(onward)
                    _push(keys, nodes, size, onward_km, onward)
                    size += 1
        for node in touched:
            km[node] = np.inf


@kernel
def regions(graph: Adjacency, sources: Ints) -> tuple[Ints, Floats, Ints]:
    """For each node: the nearest source (or -1), how far that is, and the node before it."""
    size = len(graph.starts) - 1
    source, km, came_from = np.full(size, -1), np.full(size, np.inf), np.full(size, -1)
    for number, node in enumerate(sources):  # assigning an array takes numba seconds to compile
        source[node], km[node] = number, 0.0
    heap = [(0.0, node) for node in sources]
    while heap:
        here_km, node = heapq.heappop(heap)
        for edge in range(graph.starts[node], graph.starts[node + 1] * (here_km <= km[node])):
            onward, onward_km = graph.destination[edge], here_km + graph.length[edge]
            if onward_km < km[onward]:
                source[onward], km[onward], came_from[onward] = source[node], onward_km, node
                heapq.heappush(heap, (onward_km, onward))
    return source, km, came_from


@kernel
def trace_all(came_from: Ints, ends: Ints, used: Ints) -> None:
    for node in ends:
        while node >= 0 and used[node] != 2:
            used[node], node = 2, came_from[node]


@kernel
def needed_edges(graph: Adjacency) -> Bools:
    needed, edge_to = np.ones(len(graph.length), np.bool_), np.full(len(graph.starts), -1)
    for a in range(len(graph.starts) - 1):
        own = range(graph.starts[a], graph.starts[a + 1])
        for edge in own:
            edge_to[graph.destination[edge]] = edge
        for first in own:
            via = graph.destination[first]
            for second in range(graph.starts[via], graph.starts[via + 1]):
                direct = edge_to[graph.destination[second]]
                one_km, two_km = graph.length[first], graph.length[second]
                if direct >= graph.starts[a] and max(one_km, two_km) < graph.length[direct]:
                    needed[direct] &= one_km + two_km > graph.length[direct] * (1 + _SPARE)
    return needed
