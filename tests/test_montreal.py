"""The paper's Montreal, against the figures of an independent prototype."""

import numpy as np
import pandas as pd
import pytest

import accesseq
from accesseq import Areas, Demand, PaperScorer, Search, Settings
from accesseq.model.areas import window_zones
from tests.reference import Reference


@pytest.fixture
def montreal(shared):
    return accesseq.load_city(shared / "study" / "montreal")


def rules(share, min_tiles):
    return Settings(demand=Demand(transit_share=share), areas=Areas(min_tiles=min_tiles))


def reduction(result):
    return 100 * (1 - result.after["atkinson"] / result.before["atkinson"])


def test_candidate_areas(montreal):
    assert [len(window_zones(montreal, Settings(areas=Areas(min_tiles=n)))) for n in (6, 3)] == [
        404,
        622,
    ]


def test_baseline_and_fixed_allocation(montreal, shared):
    result = accesseq.evaluate(montreal, shared / "study/montreal/allocation.csv")
    baseline = [0.031824, 0.015427, 0.072767, 0.39321, 0.10003, 1_382_775, 974_484]
    assert list(result.before.values())[:7] == pytest.approx(baseline, rel=5e-5)
    after = [result.after[name] for name in ("atkinson", "mean", "bottom_decile")]
    assert after == pytest.approx([0.025276, 1_428_701, 1_063_111], rel=1e-3)
    expected = pd.read_csv(shared / "study/montreal/allocation_expected.csv")
    pd.testing.assert_frame_equal(
        result.areas[expected.columns], expected, check_dtype=False, rtol=0.01
    )


KNOWN_MISS = pytest.mark.xfail(
    strict=True, reason="21.1 against 19.3: it hangs on ties between windows; see the next test"
)


@pytest.mark.parametrize(
    ("fleet", "share", "min_tiles", "alpha", "expected"),
    [
        pytest.param(*case, alpha, value, marks=[KNOWN_MISS] * (value == 19.3))
        for case, values in {
            (1500, 1, 6): (9.5, 17.0, 16.4),
            (1500, 1, 3): (13.2, 19.3, 22.7),
            (200, 0.124, 3): (14.0, 20.5, 23.3),
            (1500, 0.124, 6): (24.2, 36.6, 34.9),
        }.items()
        for alpha, value in zip((1, 2, 4), values, strict=True)
    ],
)
def test_paper_score_plans(montreal, fleet, share, min_tiles, alpha, expected):
    result = accesseq.plan(
        montreal, fleet=fleet, scorer=PaperScorer(alpha), settings=rules(share, min_tiles)
    )
    assert reduction(result) == pytest.approx(expected, abs=1.5)


def test_ties_between_windows_with_the_same_tiles_explain_the_miss(montreal):
    class TiesToTheLast:
        def score_areas(self, state):
            return state.area_means(PaperScorer().score_tiles(state)) + 1e-9 * np.arange(
                len(state.buses)
            )

    result = accesseq.plan(montreal, fleet=1500, scorer=TiesToTheLast(), settings=rules(1, 3))
    assert reduction(result) == pytest.approx(19.3, abs=0.1)


@pytest.mark.parametrize(("share", "least"), [(1, 19.0), (0.124, 36.6)])
def test_lookahead_packs_a_large_fleet(montreal, share, least):
    assert (
        reduction(accesseq.plan(montreal, fleet=1500, scorer="lookahead", settings=rules(share, 6)))
        >= least
    )


def test_networkx_confirms_a_searched_plan(montreal):
    result = accesseq.plan(
        montreal, fleet=1500, scorer="lookahead", refine=Search(20), settings=rules(1, 3)
    )
    assert reduction(result) > 29
    Reference(montreal, result.settings).confirm(result)


def test_the_free_design(montreal):
    free = Settings(demand=Demand(transit_share=1), areas=Areas(tiles=[2, 4, 6], hubs=4))
    result = accesseq.plan(montreal, fleet=1500, scorer="packed", refine="search", settings=free)
    assert reduction(result) >= 47.5
    Reference(montreal, free).confirm(result)
