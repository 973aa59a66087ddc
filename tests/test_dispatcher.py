"""The compiled dispatcher, held to queueing theory and to the plain one of the benchmarks."""

import numpy as np
import pytest

from accesseq.model.door.dispatcher import Requests, dispatch, serve
from benchmarks.dispatcher import drive


def zone(km, per_h, places=30):
    """Drives that differ by direction, and trips among places of unequal size."""
    rng = np.random.default_rng(km)
    at_km, people = rng.uniform(0, km, (places, 2)), rng.lognormal(0, 1, places)
    drive_min = 1 + 2.2 * np.linalg.norm(at_km[:, None] - at_km, axis=2)
    trips = np.outer(people, people) * (1 - np.eye(places))
    return drive_min * rng.uniform(1, 1.1, drive_min.shape), trips * per_h / trips.sum()


ZONES = [(4, 5, 1, 8), (12, 6, 3, 8), (12, 16, 6, 2), (6, 14, 4, 1)]  # km, rides, vans, seats


@pytest.mark.parametrize(("km", "per_h", "vans", "seats"), ZONES)
def test_the_same_requests_get_the_same_times_from_both_dispatchers(km, per_h, vans, seats):
    drive_min, trips = zone(km, per_h)
    plain = drive(trips, drive_min, vans, 1.0, seats, riders=400, seed=3)
    rng = np.random.default_rng(3)  # drawn as there
    origin, destination = np.divmod(rng.choice(trips.size, 400, p=trips.ravel() / per_h), 30)
    asked = np.cumsum(rng.exponential(60 / per_h, 400))
    starts = rng.choice(origin, vans)
    times = serve(Requests(asked, origin, destination), starts, drive_min, seats, 1.0)
    # Sorted, since it is a tie which of two riders at one place comes first.
    expected = np.sort(asked[40:] + np.array([plain.wait, plain.whole]))
    np.testing.assert_allclose(np.sort(np.array(times)[:, 40:]), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("km", "per_h", "vans", "seats"), ZONES[:2])
def test_both_dispatchers_give_the_same_figures(km, per_h, vans, seats):
    drive_min, trips = zone(km, per_h)
    plain = drive(trips, drive_min, vans, 1.0, seats, riders=8000)
    driven = dispatch(drive_min, trips, vans=vans, seats=seats, stop_min=1, requests=20_000)
    expected = (plain.wait.mean(), np.quantile(plain.wait, 0.9), plain.whole.mean())
    assert driven == pytest.approx(expected, rel=0.07)


def test_one_seat_between_two_places_is_a_queue_with_a_fixed_service_time():
    # Each rider takes 5 + 1 + 5 + 1 minutes of the van, which is busy 60% of the time.
    driven = dispatch(
        [[0, 5], [5, 0]], [[0, 3], [0, 0]], vans=1, seats=1, stop_min=1, requests=10**5
    )
    queue_min = 12 * 0.6 / (2 * (1 - 0.6))
    assert (driven.wait_min, driven.trip_min) == pytest.approx(
        (queue_min + 5, queue_min + 11), rel=0.03
    )


def test_a_seed_repeats_and_more_vans_wait_less():
    def run(vans, seed=0):
        return dispatch(*zone(12, 9), vans=vans, seats=8, stop_min=1, seed=seed)

    assert run(3) == run(3) != run(3, seed=1)
    assert run(2).wait_min > run(3).wait_min > run(6).wait_min


def test_too_many_riders_or_none_give_no_plausible_wait():
    drive_min, trips = zone(12, 200)
    assert np.isinf(dispatch(drive_min, trips, vans=1, seats=4, stop_min=1)).all()
    assert np.isnan(dispatch(drive_min, 0 * trips, vans=1, seats=4, stop_min=1)).all()


@pytest.mark.parametrize(
    "wrong",
    [
        {"vans": 0},
        {"stop_min": -1},
        {"trips_per_h": np.ones((3, 3))},
        {"drive_min": [[0, np.inf]] * 2},
    ],
)
def test_what_cannot_be_driven_is_refused(wrong):
    given = {"drive_min": np.ones((2, 2)), "trips_per_h": np.ones((2, 2)), "stop_min": 1}
    with pytest.raises(ValueError, match=next(iter(wrong))):
        dispatch(**given | {"vans": 1, "seats": 8} | wrong)
