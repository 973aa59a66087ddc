"""Door-to-door zones that the network draws from its tile scores."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import accesseq
import learn
from accesseq import synthetic_city
from accesseq.for_learning import Additions, Instance, drawn_around, first_state, surroundings
from learn.drawing import Drawing
from learn.graph.doors import DoorWorth
from learn.graph.tile_shares import tile_shares
from learn.graph.view import View
from tests.learning.test_towns import DOOR, gain
from tests.reference import Reference

TOWN = synthetic_city("town", 14, 200)
CASES = [(synthetic_city("town", seed, 200), fleet) for seed in (14, 15, 16) for fleet in (2, 3)]


@pytest.fixture(scope="module")
def state():
    return first_state(TOWN, 3, DOOR, "poverty")


@pytest.fixture(scope="module")
def disc(state):
    """A candidate of middling size, with the tiles in and around it."""
    zones = Instance.of(state).zones
    area = int(np.argmin(np.abs(zones.tiles.size - 40)))
    own = zones.tiles.row(area)
    return area, own, surroundings(zones.ground, own, 3.0, [])


def test_a_tiles_share_is_what_the_sums_gain_by_it(state, disc):
    (area, own, near), instance = disc, Instance.of(state)
    outside, zone = ~np.isin(near, own), instance.zones.shaped[area]
    larger = [replace(zone, tiles=np.union1d(own, [tile])) for tile in near[outside]]
    areas = np.append(area, len(instance.zones) + np.arange(len(larger)))
    sums = DoorWorth.of(View(instance.offered(larger, 3), areas)).sums
    per_h = (sums.within_per_h + sums.by_hub_per_h)[:, 2]
    shares = tile_shares(View(state, areas[:1]), area, near).work[outside]
    for column, values in ((0, per_h), (2, sums.between_min[:, 2])):
        change = values[1:] / values[0] - 1
        assert np.corrcoef(shares[:, column], change)[0, 1] > 0.9
        assert shares[:, column].sum() == pytest.approx(change.sum(), rel=0.35)


@pytest.mark.parametrize("way", [(1, 0), (0, -1), (-1, 1)])
def test_a_zone_moves_to_the_tiles_that_score_best(state, disc, way):
    (_, own, near), along = disc, TOWN.tile_xy_km @ way
    scores = Additions(near, np.exp(along[near] / 5), np.full(len(near), 1 / len(own)))
    drawn = list(drawn_around(Instance.of(state).zones.ground, own, scores, 0.3, 0.1))
    assert len(drawn) > 3 and min(len(zone.tiles) for zone in drawn) < len(own)
    assert along[drawn[-1].tiles].mean() > along[own].mean() + 1


def test_two_neighbours_share_the_land_between_them(state):
    ground, x_km = Instance.of(state).zones.ground, TOWN.tile_xy_km[:, 0]
    west, east = (np.flatnonzero(side * (x_km - np.median(x_km)) > 2) for side in (-1, 1))
    grown = [surroundings(ground, *own) for own in ((west, 9.0, [east]), (east, 9.0, [west]))]
    assert len(grown[0]) > len(west) and len(grown[1]) > len(east)
    assert not len(np.intersect1d(*grown))


def test_every_drawn_zone_is_new_and_holds_every_tile_of_its_hull(state):
    drawn, discs = learn.LearnedScorer().drawn_zones(state), Instance.of(state).zones.shaped
    own, earlier = ({zone.tiles.tobytes() for zone in zones} for zones in (drawn, discs))
    assert len(own - earlier) == len(drawn)
    for zone in drawn:
        hull = shapely.multipoints(TOWN.tile_xy_km[zone.tiles]).convex_hull
        held = np.flatnonzero(shapely.intersects_xy(hull, TOWN.tile_xy_km))
        np.testing.assert_array_equal(held, zone.tiles)
    assert len(drawn) > 20


def test_a_plan_of_drawn_zones_is_confirmed_and_evaluates_to_itself():
    options = {"fleet": 3, "settings": DOOR, "objective": "poverty"}
    result = accesseq.plan(TOWN, scorer="learned", **options)
    discs = accesseq.Evaluator(TOWN, settings=DOOR).candidates["outline_km"]
    assert not result.areas["outline_km"].isin(discs).all()
    Reference(TOWN, DOOR).confirm(result)
    assert accesseq.evaluate(TOWN, result.areas, settings=DOOR).after == pytest.approx(result.after)


def test_drawing_gains_and_the_tile_scores_earn_it(monkeypatch):
    def total(scorer):
        return np.exp(np.mean([np.log(gain(town, scorer, DOOR, fleet)) for town, fleet in CASES]))

    def reversed_scores(*arguments):
        scores = usual(*arguments)
        return scores._replace(gain=-scores.gain)

    drawn, usual = total(learn.LearnedScorer()), Drawing.tile_scores
    assert drawn > 1.03 * total(learn.LearnedScorer(draws=False))
    monkeypatch.setattr(Drawing, "tile_scores", reversed_scores)
    assert drawn > 1.02 * total(learn.LearnedScorer())


def test_a_network_that_gives_only_tile_scores_draws_nothing(state):
    scorer = learn.LearnedScorer()
    scorer.network.register_forward_hook(lambda _, __, scores: scores.tile)
    assert scorer.drawn_zones(state) == [] and gain(TOWN, scorer, DOOR) > 0


def test_drawn_zones_keep_clear_of_a_kept_one():
    options = {"settings": DOOR, "objective": "poverty", "scorer": "learned"}
    kept = accesseq.plan(TOWN, fleet=1, **options).areas
    zones = accesseq.plan(TOWN, fleet=4, keep=kept, **options).areas
    outlines = shapely.from_wkt(zones["outline_km"].to_numpy())[:, None]
    holders = shapely.contains_xy(outlines, *TOWN.tile_xy_km.T).sum(axis=0)
    assert len(zones) > 1 and holders.max() == 1
