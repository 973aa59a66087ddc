"""What each part of the network earns, on the real test cities and towns.

python -m benchmarks.ablations [MODEL ...]
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn
from torch_geometric.data import HeteroData

import accesseq
from accesseq.for_learning import Additions, PlanState
from accesseq.judging.cases import Case, cases
from accesseq.judging.verdict import geometric_mean
from accesseq.support.arrays import Floats, Ints
from benchmarks.tables import markdown
from learn import LearnedScorer, Scores
from learn.drawing import Drawing
from learn.graph.build import COVERS, PAIR_IN
from learn.graph.view import DELAYS_MIN, View
from learn.networks.competition import Outcome
from learn.networks.scores import summed

DESIGNS = ("paper", "free")
LOAD = 3.0  # riders lengthen a cycle by this many times its rows; chosen on validation cities
PRICE_PACE = 1.0  # of the prices that follow a rule; likewise
SLOPES = np.array([[[-0.15, -0.05, -0.1]], [[0.6, 0.3, 0.7]]])  # guessed from the vans' formula


class NoMessages(nn.Module):
    """No window hears of another. The price of a bus is the one that just spends the fleet."""

    def forward(self, graph: HeteroData, gains: Tensor, counts: Tensor) -> Outcome:
        cells = torch.bincount(graph[COVERS].edge_index[0]).float()
        crowding = cells.sum() / graph["cell"].num_nodes
        low, high = 1e-9, max(float((gains / counts).max()), 1e-6)
        for _ in range(30):
            price = (low * high) ** 0.5
            surplus, choice = (gains - price * counts).max(dim=1)
            spent = counts[choice][surplus > 0].sum() / crowding
            low, high = (price, high) if spent > graph["city"].buses_left else (low, price)
        surplus = (gains - low * counts).amax(dim=1)
        merit = (surplus / cells.sqrt()).clamp(min=1e-9)
        prices = torch.full_like(surplus, low)
        return Outcome((merit / merit.max()).log(), prices, surplus, surplus.abs() + prices, None)


def formula_gains(graph: HeteroData, buses: Tensor) -> Tensor:
    """[B, R] the pairs' worth, read off at the delay that so many buses would give."""

    def columns(kind: str, name: str) -> Tensor:
        names = graph[kind].feature_names
        own = [i for i, full in enumerate(names) if name in (full, full.rpartition("_")[0])]
        return torch.as_tensor(graph[kind].x[:, own])

    areas, (pair, area) = graph["area"], graph[PAIR_IN].edge_index
    others = columns("pair", "wanted_by_others") - columns("pair", "unwanted_by_others")
    by_pair = columns("pair", "own_worth") / 2 + others / 3
    worth = summed(by_pair[pair] * graph[PAIR_IN].edge_attr[:, :1], area, len(areas.x))
    worth = worth * (1 - columns("area", "worth_inside").sinh() / 5).clamp(0, 1)
    delays_min = torch.tensor(DELAYS_MIN).float() * (1 + columns("city", "tile_min").exp()[0]) / 2
    access_min = (columns("area", "access") + 0.7).expm1() * delays_min[1]
    rows_min = (columns("area", "rows") + 1) * delays_min[2]
    cycle_min = 1e-3 * areas.empty_headways[:, None] + LOAD * rows_min
    extra_min = columns("area", "longer_drive") * delays_min[0]
    delay_min = cycle_min / (2 * buses) + cycle_min / 2 - access_min + extra_min
    knots = torch.cat([delays_min, 2 * delays_min[-1:]])
    worth = torch.cat([worth, torch.zeros_like(worth[:, :1])], dim=1) * areas.scale[:, None]
    above = torch.searchsorted(knots, delay_min.contiguous()).clamp(1, len(knots) - 1)
    share = ((delay_min - knots[above - 1]) / knots.diff()[above - 1]).clamp(max=1)
    return torch.lerp(worth.gather(1, above - 1), worth.gather(1, above), share)


def whole(scorer: LearnedScorer) -> None:
    """Nothing is taken away."""


def untrained(scorer: LearnedScorer) -> None:
    for module in scorer.network.modules():
        if isinstance(module, nn.Linear):
            module.reset_parameters()


def no_price_messages(scorer: LearnedScorer) -> None:
    scorer.network.competition = NoMessages()


def no_area_term(scorer: LearnedScorer) -> None:
    """It keeps the numbers of buses, which `tiles_only` does not."""

    def score_areas(state: PlanState) -> Floats:
        terms = scorer._inner.area_terms(state)  # below -1e6 they only mark an area as full
        return state.area_means(scorer._inner.score_tiles(state)) + np.where(terms < -1e6, terms, 0)

    vars(scorer)["score_areas"] = score_areas


def no_tile_scores(scorer: LearnedScorer) -> None:
    """The area's term and the numbers of buses remain. No zone is drawn."""
    del scorer.drawn_zones
    vars(scorer)["score_areas"] = lambda state: scorer._inner.area_terms(state)
    vars(scorer)["score_tiles"] = lambda state: np.zeros(len(state.population))


class FollowsOverload(nn.Module):
    """In place of a price's network: it rises with the logarithm of demand over supply."""

    def __init__(self, outputs: int) -> None:
        super().__init__()
        self.outputs = outputs

    def forward(self, seen: Tensor) -> Tensor:
        return nn.functional.pad(PRICE_PACE * seen[:, :1], (0, self.outputs - 1))


def prices_by_rule(scorer: LearnedScorer) -> None:
    competition = scorer.network.get_submodule("competition")
    for name in ("cell", "city"):
        outputs = getattr(competition, name)[-1].out_features
        setattr(competition, name, FollowsOverload(outputs))
    for weights in competition.get_submodule("schedule").parameters():
        nn.init.zeros_(weights)
    vars(competition)["forward"] = competition.in_torch


def formula_with_learned_prices(scorer: LearnedScorer) -> None:
    network, further = scorer.network, scorer.network.get_buffer("further_buses")

    def forward(graph: HeteroData) -> Scores:
        had = graph["area"].buses[:, None]
        gains = formula_gains(graph, had + further)
        gains = gains - formula_gains(graph, had.clamp(min=1)) * (had > 0)
        allowed = further <= graph["city"].buses_left
        return type(network).scores(network, graph, gains, allowed)  # type: ignore[attr-defined,no-any-return]

    vars(network)["forward"] = forward


def formula_by_hand(scorer: LearnedScorer) -> None:
    formula_with_learned_prices(scorer)
    prices_by_rule(scorer)


CHANGES: Sequence[Callable[[LearnedScorer], None]] = (
    whole,
    no_tile_scores,
    no_area_term,
    prices_by_rule,
    no_price_messages,
    formula_with_learned_prices,
    formula_by_hand,
    untrained,
)


def _drawing_with(scorer: LearnedScorer, name: str, method: Callable[..., object]) -> None:
    drawn_zones = scorer.drawn_zones

    def changed(state: PlanState) -> object:
        with patch.object(Drawing, name, method):
            return drawn_zones(state)

    vars(scorer)["drawn_zones"] = changed


def drawn_by_distance(scorer: LearnedScorer) -> None:
    """As many further zones, but they grow and shrink evenly around their centres."""

    def tile_scores(_: Drawing, view: View, area: int, tiles: Ints, *slopes: Floats) -> Additions:
        own, xy_km = view.instance.zones.tiles.row(area), view.instance.city.tile_xy_km
        load = np.full(len(tiles), 1.5 / len(own))
        return Additions(tiles, -load * np.hypot(*(xy_km[tiles] - xy_km[own].mean(axis=0)).T), load)

    _drawing_with(scorer, "tile_scores", tile_scores)


def drawn_by_a_formula(scorer: LearnedScorer) -> None:
    """The tiles' shares in the sums remain, but their weights are not the network's."""
    _drawing_with(scorer, "_slopes", lambda _, __, seeds: np.repeat(SLOPES, len(seeds), axis=1))


TOWN_CHANGES = (whole, drawn_by_a_formula, drawn_by_distance, no_tile_scores)


def in_towns(model: Path | None) -> list[tuple[str, str]]:
    """The five test towns in the town design, each with three fleets."""
    rows = []
    for change in TOWN_CHANGES:
        change(scorer := LearnedScorer(model))
        scores = accesseq.judge(scorer, cases="towns", designs="town", fleets="all", rivals=[])
        rows.append((change.__name__.replace("_", " "), f"{geometric_mean(scores['share']):.3f}"))
    return rows


def gain(result: accesseq.Result) -> float:
    return result.before["atkinson"] - result.after["atkinson"]


def judged(scorer: LearnedScorer, best: dict[Case, float]) -> list[float]:
    """The geometric mean share of the best known gain in each design: whole, and tiles only."""
    means = []
    for tiles_only, design in product((False, True), DESIGNS):
        planned = partial(accesseq.plan, scorer=scorer, tiles_only=tiles_only)
        own = [case for case in best if case.design == design]
        shares = [gain(planned(case.city, settings=case.settings)) / best[case] for case in own]
        means.append(geometric_mean(pd.Series(shares)))
    return means


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", type=Path, default=[None])
    models, rows, best = parser.parse_args().models, [], {}
    warnings.simplefilter("ignore", accesseq.AccesseqWarning)
    for case in cases(["real"], DESIGNS, "atkinson"):
        known = case.best_known()
        assert known is not None
        best[case] = gain(accesseq.evaluate(case.city, known, settings=case.settings))
    for change in CHANGES:
        figures = []
        for seed, model in enumerate(models):
            torch.manual_seed(seed)
            change(scorer := LearnedScorer(model))
            figures.append(judged(scorer, best))
        mean, spread = np.mean(figures, axis=0), np.ptp(figures, axis=0) / 2
        qualities = (
            f"{m:.3f}" + f" ± {s:.3f}" * (len(models) > 1)
            for m, s in zip(mean, spread, strict=True)
        )
        rows.append((change.__name__.replace("_", " "), *qualities))
    print(markdown(("Network", *DESIGNS, *(f"{d}, tiles only" for d in DESIGNS)), rows))
    print(markdown(("Network", "test towns"), in_towns(models[0])))


if __name__ == "__main__":
    main()
