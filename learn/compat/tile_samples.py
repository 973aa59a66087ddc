"""States on the way to a label's best plan, as graphs with lookahead's verdict on every area."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from numpy.random import Generator

from accesseq.for_learning import CaseEvaluator
from accesseq.settings import Accessibility, Areas
from accesseq.support.arrays import Ints
from learn.compat.core import Outlook
from learn.compat.tile_graph import Graph, graph_of
from learn.data.label_file import Labels, gain_of


def in_one_design(labels: Labels) -> Labels:
    """These networks learn one size of window and one objective: those asked for in labelling."""
    asked = labels.about.get("asked")
    if not asked:
        return labels
    drt = replace(
        labels.settings.drt, min_headway_min=None, max_wait_min=None, enforce_capacity=False
    )
    settings = replace(
        labels.settings, areas=Areas(**asked["areas"]), drt=drt, accessibility=Accessibility()
    )
    about = labels.about | {"objective": asked["objective"], "asked": None}
    if (settings, asked["objective"]) == (labels.settings, labels.about["objective"]):
        return labels
    evaluator = CaseEvaluator(labels.city, settings=settings, objective=asked["objective"])
    best = evaluator.best_plan(labels.about["fleet"], rounds=1, shortlist=True)
    return Labels(labels.city, settings, about | {"best_gain": gain_of(evaluator, best)}, best)


def graphs_of(labels: Labels, feature_names: Sequence[str]) -> list[Graph]:
    """One per state, with `surplus` (in buses), `wanted` and `target` for each open area."""
    labels = in_one_design(labels)
    evaluator, best, fleet = labels.evaluator(), labels.best, labels.about["fleet"]
    rng, graphs, first_surplus = np.random.default_rng(fleet), [], None
    memo = evaluator.state(fleet).memo  # the states of one plan share what is computed once
    for _ in range(labels.about.get("states", 10) if best.any() else 0):
        buses = 0 * best if first_surplus is None else _part_of(best, first_surplus, rng)
        state = evaluator.state(fleet, buses)
        state.memo, outlook = memo, Outlook(state)
        outlook.choose(state.open)
        first_surplus = outlook.scores if first_surplus is None else first_surplus
        surplus, wanted = outlook.scores[state.open].clip(-1e3), outlook.wanted[state.open]
        best_per_bus = np.max(surplus / wanted) + outlook.price
        if not best_per_bus > 0:
            continue  # no bus helps anywhere, so there is nothing to learn
        graph = graph_of(state, feature_names)[0]
        graph.surplus = torch.from_numpy(surplus / max(outlook.price, 0.01 * best_per_bus)).float()
        graph.wanted = torch.from_numpy(wanted).float()
        graph.target = torch.from_numpy((best - buses)[state.open]).float()
        graphs.append(graph)
    return graphs


def _part_of(best: Ints, surplus: np.ndarray, rng: Generator) -> Ints:
    """The best plan on its way: roughly its better areas first, some only partly funded."""
    served = np.flatnonzero(best)
    order = served[np.argsort(-surplus[served] * rng.lognormal(0, 0.3, len(served)))]
    funded = order[: max(1, round(len(order) * rng.random() ** 0.8))]
    buses = np.zeros_like(best)
    buses[funded] = best[funded]
    if rng.random() < 0.3:
        buses[funded] = np.ceil(best[funded] * rng.uniform(0.75, 1, len(funded)))
    if rng.random() < 0.2 or buses.sum() == best.sum():
        buses[funded[-1]] = rng.integers(best[funded[-1]])
    return buses
