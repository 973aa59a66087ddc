"""Door-to-door zones and groups: in the graph, the labels, the training and the shipped model."""

from dataclasses import replace

import numpy as np
import pytest

import accesseq
import learn
from accesseq import City, SettingError, synthetic_city
from accesseq.for_learning import Instance, first_state
from accesseq.judging.cases import TOWN
from accesseq.model.door.demand import rides_at, whole_demand
from accesseq.model.trips import links, site_of
from learn import model_file
from learn.data import label_file
from learn.graph.view import View
from tests.conftest import ROOT
from tests.learning.conftest import LATEST, TINY

PLACE = synthetic_city("town", 11, 90)
FEEDERS_ONLY = ROOT / "tests/released/6b4af41/model"
DOOR = replace(TOWN, areas=replace(TOWN.areas, service="door"))


def gain(city, scorer, settings=TOWN, fleet=4, **options):
    result = accesseq.plan(
        city, fleet=fleet, scorer=scorer, settings=settings, objective="poverty", **options
    )
    return result.before["poverty"] - result.after["poverty"]


@pytest.fixture(scope="module")
def town_labels(tmp_path_factory):
    towns = replace(TINY, train_synthetic=1, validation_synthetic=0, search_rounds=1)
    towns = replace(towns, train_towns=4, validation_towns=2)
    learn.label(towns, folder := tmp_path_factory.mktemp("towns"))
    return folder


def test_the_sums_count_the_models_own_riders():
    state = first_state(PLACE, 4, DOOR, "poverty")
    view, problem = View(state, np.arange(0, len(state.buses), 40)), state.problem
    for row, area in enumerate(view.doors):
        link = links(problem.arrays, state.equilibrium, site_of(problem.zone_arrays, area))
        exact, points = whole_demand(problem.arrays, state.equilibrium, link), [20, 50, 80]
        sums = view.instance.door_sums(view.far_ends, view.doors, exact.delay_min[points])
        per_h = (sums.within_per_h + sums.by_hub_per_h)[row]
        np.testing.assert_allclose(per_h, exact.per_h[points], rtol=0.01, atol=1e-6)
        np.testing.assert_allclose(sums.driven_min[row], exact.driven_min[points], 0.01, 1e-5)
        exact.drive_min[-1, -1] = 0  # the sums leave out a drive from the hub to itself
        for column in np.flatnonzero(per_h > 1e-3):
            between_min = rides_at(exact, points[column]).apart_min
            assert sums.between_min[row, column] == pytest.approx(between_min, rel=0.01)
    assert len(view.doors) > 3


def test_door_columns_come_under_a_name_of_their_own():
    both, feeders = (learn.build_graph(first_state(PLACE, 4, rules)) for rules in (TOWN, None))
    assert both.metadata() == feeders.metadata() and "door_x" not in feeders["area"]
    areas = both["area"]
    assert areas.feature_names == feeders["area"].feature_names
    assert areas.door_x.shape == (areas.is_door.sum(), len(areas.door_feature_names))


@pytest.mark.parametrize("seed", [11, 12, 13])
def test_the_shipped_model_nears_the_exact_packing_in_unseen_towns(seed):
    town = synthetic_city("town", seed, 90)
    assert gain(town, "learned") > 0.85 * gain(town, "packed")


def test_it_plans_a_place_with_no_stop():
    assert gain(City(PLACE.tiles), "learned") > 0.8 * gain(City(PLACE.tiles), "packed") > 0


@pytest.mark.parametrize("model", [FEEDERS_ONLY, LATEST / "model"], ids=["graph", "curves"])
@pytest.mark.parametrize("kind", [learn.LearnedScorer, learn.GuidedScorer])
def test_a_model_of_feeders_refuses_them(model, kind):
    with pytest.raises(SettingError, match="only feeder zones"):
        gain(PLACE, kind(model))


def test_the_attributions_of_a_town_add_up():
    options = {"fleet": 4, "settings": DOOR, "objective": "poverty"}
    shares = learn.explain(PLACE, orders=1, **options)
    rest = accesseq.tile_scores(PLACE, **options) - shares.attrs["baseline"]
    np.testing.assert_allclose(shares.sum(axis=1), rest, atol=1e-5)
    assert shares.abs().sum().idxmax() == "door_to_door"


def test_labels_of_towns_teach_a_model_of_feeders_the_other_kind(town_labels, tmp_path):
    cases = [label_file.load(path) for path in label_file.find(town_labels)]
    assert any(case.best[Instance.of(case.evaluator()).is_door].any() for case in cases)
    model = learn.train(town_labels, tmp_path / "m", init=FEEDERS_ONLY, trainer={"max_epochs": 2})
    assert gain(PLACE, learn.LearnedScorer(model), DOOR) > 0


def test_a_model_of_both_kinds_takes_a_further_feature_for_doors(town_labels, tmp_path):
    earlier = learn.train(town_labels, tmp_path / "a", trainer={"max_epochs": 1})
    still = {"max_epochs": 1, "learning_rate": 1e-9}
    options = {"init": earlier, "features": {"extra": ["between_rides"]}, "trainer": still}
    wider = learn.train(town_labels, tmp_path / "b", **options)
    assert "between_rides" in model_file.load(wider)[0].features
    before, after = (
        accesseq.tile_scores(PLACE, learn.LearnedScorer(own), fleet=4, settings=DOOR)
        for own in (earlier, wider)
    )
    np.testing.assert_allclose(after, before, atol=1e-3)


def test_a_focus_changes_the_labels_and_is_stored(tmp_path):
    paths = learn.label(replace(TINY, train_synthetic=12, search_rounds=0), tmp_path)
    focused = next(case for case in map(label_file.load, paths) if case.about["focus"])
    everyone = accesseq.Evaluator(
        focused.city, settings=focused.settings, objective=focused.about["objective"]
    )
    assert focused.evaluator().gains(focused.best) == pytest.approx(focused.about["best_gain"])
    assert everyone.gains(focused.best) != pytest.approx(focused.about["best_gain"], rel=0.01)


def test_a_synthetic_city_can_have_a_group():
    city = synthetic_city("town", 11, 90, group=True)
    assert city.groups == ["carless"] and city.tiles[list(PLACE.tiles)].equals(PLACE.tiles)
    assert (city.group("carless")[0] / city.tiles["population"]).std() > 0.05


def test_it_goes_on_once_nobody_is_poor():
    result = accesseq.plan(PLACE, fleet=60, scorer="learned", settings=TOWN, objective="poverty")
    assert result.after["poverty"] < 0.02 * result.before["poverty"]


@pytest.mark.parametrize(("seed", "tiles"), [(900, 100), (903, 200), (905, 300)])
def test_a_single_van_gets_a_good_zone_even_if_the_first_choice_needs_two(seed, tiles):
    town = synthetic_city("town", 2**32 + seed, tiles)
    assert gain(town, "learned", fleet=1) > 0.6 * gain(town, "checked", fleet=1)
