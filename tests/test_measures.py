import math

import numpy as np
import pytest

from accesseq import InputError, Measures, measure
from accesseq.model.measures import NAMES, Objective, cost, gradient

INEQ = [541, 1463, 2445, 3438, 4437, 5401, 6392, 8304, 11904, 22261], [1] * 10  # R ineq
SCIENCES_PO = [10, 15, 20, 25, 30, 35, 40, 45, 90], [1, 1, 2, 1, 1, 1, 1, 1, 1]
JULIA = [8, 5, 1, 3, 5, 6, 7, 6, 3], np.arange(1, 10) / 10  # Inequality.jl
INEQPY = [57, 63, 81, 79, 88, 57, 42, 3, 77, 89], [2, 5, 2, 9, 5, 7, 4, 5, 9, 9]
PYSAL = [10, 20, 30, 40, 50], [1] * 5
IPEA = [22239, 36567, 42372, 55571], [852, 394, 1969, 2189]
WORKED = [1, 2, 4], [50, 45, 5]


@pytest.mark.parametrize(
    ("data", "name", "epsilon", "published"),
    [
        (INEQ, "gini", 2, "0.4620911"),
        (INEQ, "theil", 2, "0.3623412"),
        (INEQ, "pietra", 2, "0.3378067"),
        (INEQ, "atkinson", 0.5, "0.1796591"),
        (INEQ, "atkinson", 1, "0.3518251"),
        (SCIENCES_PO, "atkinson", 2, "0.2902"),
        (SCIENCES_PO, "atkinson", 1, "0.1641"),
        (SCIENCES_PO, "atkinson", 0.5, "0.08692"),
        (JULIA, "gini", 2, "0.206523955148"),
        (JULIA, "theil", 2, "0.081200139117"),
        (([8, 5, 1, 3], [0.1, 0.5, 0.3, 0.8]), "atkinson", 1.2, "0.168131982179"),
        (INEQPY, "atkinson", 0.5, "0.065379297789"),
        (INEQPY, "gini", 2, "0.1807596519"),
        (PYSAL, "atkinson", 0.5, "0.06315"),
        (PYSAL, "atkinson", 1, "0.1316096"),
        (([0, 0, 0, 10, 10, 10], [1] * 6), "theil", 2, "0.693147180560"),
        (([1000, 2000, 1500, 3000, 2500], [1] * 5), "pietra", 2, "0.150000"),
        ((range(10), [1] * 10), "pietra", 2, "0.2777777778"),
        (([*IPEA[0], 26774], [*IPEA[1], 0]), "gini", 2, "0.1386"),
        ((IPEA[0][:3], IPEA[1][:3]), "gini", 2, "0.1148"),
        (([*IPEA[0], 13991], [*IPEA[1], 1011]), "theil", 2, "0.0852"),
        (([*IPEA[0][:3], 13991], [*IPEA[1][:3], 1011]), "theil", 2, "0.0839"),
        ((range(1, 11), [1] * 10), "palma", 2, "1.000000"),  # 10/55 over 10/55
        (([3] * 10, [1] * 10), "palma", 2, "0.250000"),
        (WORKED, "palma", 2, "0.750000"),
        (WORKED, "atkinson", 2, "0.152542373"),  # 9/59
        (WORKED, "theil", 2, "0.0931784550"),
        (WORKED, "gini", 2, "0.215625"),
        (WORKED, "pietra", 2, "0.187500"),
        (WORKED, "mean", 2, "1.600000"),
        (([1, 3], [1, 19]), "bottom_decile", 2, "2.000000"),
    ],
)
def test_published_values(data, name, epsilon, published):
    value = measure(*data, Measures(epsilon=epsilon))[name]
    assert f"{value:.{len(published) - 2}f}" == published


def test_whole_weights_equal_repeated_rows():
    assert measure(*WORKED) == pytest.approx(measure(np.repeat(*WORKED), np.ones(100)))


def test_zones_without_people_do_not_count():
    assert measure([1, math.nan, 0, 2, 4], [50, 0, 0, 45, 5]) == measure(*WORKED)


@pytest.mark.parametrize("epsilon", [1, 2, 3])
def test_people_without_access_do(epsilon):
    found = measure([0, 5], [1, 1], Measures(epsilon=epsilon))
    assert math.isnan(found["atkinson"]) and math.isnan(found["palma"]) and found["gini"] == 0.5


def test_inputs_are_not_changed():
    values, weights = np.array([4.0, 1, 2]), np.array([1.0, 2, 3])
    measure(values, weights)
    assert (values.tolist(), weights.tolist()) == ([4, 1, 2], [1, 2, 3])


@pytest.mark.parametrize(
    ("values", "weights", "words"),
    [
        ([1, 2], [1], "same length"),
        ([1, 2], [0, 0], "residents"),
        ([-1, 2], [1, 1], "accessibility"),
    ],
)
def test_bad_input(values, weights, words):
    with pytest.raises(InputError, match=words):
        measure(values, weights)


@pytest.mark.parametrize("name", NAMES)
def test_need_is_the_slope_of_the_cost(name):
    rng = np.random.default_rng(0)
    values, objective = rng.lognormal(size=40), Objective.of(name, rng.random(40), Measures())
    base = cost(objective, values, np.arange(40))
    slope = [
        (base - cost(objective, values + 1e-7 * step, np.arange(40))) / 1e-7 for step in np.eye(40)
    ]
    claimed = gradient(objective, values) * objective.share
    np.testing.assert_allclose(
        claimed / np.abs(claimed).sum(), slope / np.abs(slope).sum(), atol=1e-5
    )
