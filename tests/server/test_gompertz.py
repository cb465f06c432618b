"""Expected values are worked by hand from the paper's equations."""

from math import exp

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from server.epochs import checked_scores
from server.grid import MetreGrid
from server.scorers.gompertz import formulas
from server.scorers.gompertz.baselines import Beta, Raw, Robust
from server.scorers.gompertz.ratings import rate, share_ratings
from server.scorers.gompertz.scorer import Gompertz
from server.scorers.gompertz.settings import GompertzSettings
from server.scorers.interface import Readings
from server.setup import Setup

SETUP = Setup(MetreGrid(100), 60, np.random.default_rng(0))
SCORERS = [Gompertz, Beta, Robust, Raw]
ONE_LIAR = [(0, 0, 0, 50), (1, 0, 0, 50), (2, 0, 0, 80)]


def readings(rows):
    """Rows of participant, time, x and value."""
    participant, time, x, value = np.array(rows, dtype=float).reshape(-1, 4).T
    return Readings.of(SETUP, participant.astype(np.int64), time, x, np.zeros(len(x)), value)


def ratings(rows, **options):
    given = readings(rows)
    return rate(given.participant, given.group, given.time, given.value, **options).rating


def test_eq_1_normalises_its_weights():
    samples = np.array([[10.0, 20.0], [40.0, 60.0]])
    assert formulas.weighted_average(samples, np.array([0.6, 0.2])) == pytest.approx([17.5, 30])


def test_eq_3():
    # Shares 1/8, 1/8, 3/4 and epsilon 1/4 give inverses 8/3, 8/3, 1.
    rated = share_ratings(np.array([1.0, 1.0, 6.0]), np.zeros(3, dtype=int), epsilon=0.75)
    assert rated == pytest.approx([8 / 19, 8 / 19, 3 / 19])


def test_eq_4():
    assert formulas.gompertz([0, 2, -1e9, 1e9]) == pytest.approx([0.082085, 0.633364, 0, 1], abs=1e-6)
    assert formulas.gompertz_input(0.5) == pytest.approx(1.50918, abs=1e-5)


def test_eq_5_per_group_and_for_equal_ratings():
    assert formulas.normalise(np.array([0.1, 0.4, 0.5])) == pytest.approx([-1, 0.5, 1])
    assert formulas.normalise(np.array([0.5, 0.2, 0.5, 0.8]), np.array([0, 1, 0, 1])) == pytest.approx([1, -1, 1, 1])


def test_eq_6_ages_each_rating_at_its_own_weight():
    sums = np.zeros((1, 2))
    for rating in (1.0, -1.0, 0.5):
        sums = formulas.age(sums, np.array([rating]), np.array([rating > 0]))
    assert sums.sum() == pytest.approx(0.49 - 0.8 + 0.5)


def test_eq_7_is_averaged_over_epochs():
    assert formulas.mean_rmse(np.array([1.0, 7, 2, 2]), np.zeros(4), np.array([0, 0, 5, 5])) == pytest.approx(
        (5 + 2) / 2
    )


def test_the_first_iteration():
    # The mean is 60, so the shares are 1/6, 1/6, 2/3. With epsilon 1/3 the inverses are 2, 2, 1.
    assert ratings(ONE_LIAR, tolerance=1) == pytest.approx([0.4, 0.4, 0.2])


def test_the_iteration_ends_at_a_fixed_point_of_eqs_2_and_3():
    samples = np.random.default_rng(1).normal(0, [[1], [1], [2], [3], [9]], (5, 20)) + np.arange(20) * 5
    rated = ratings([(device, t, 0, value) for (device, t), value in np.ndenumerate(samples)], tolerance=1e-12)
    errors = ((samples - rated @ samples) ** 2).sum(axis=1)
    inverse = 1 / (errors / errors.sum() + 1 / 5)
    assert rated == pytest.approx(inverse / inverse.sum())


def test_unaligned_readings_are_compared_with_the_epoch_and_volume_buys_nothing():
    flood = [(0, 1, 0, 50), (1, 2, 0, 50), *((2, 3 + t / 10, 0, 80) for t in range(500))]
    assert ratings(flood) == pytest.approx(ratings(ONE_LIAR))
    weight = Gompertz(SETUP).score(readings(flood), 60).weight
    assert weight[2:].sum() == pytest.approx(Gompertz(SETUP).score(readings(ONE_LIAR), 60).weight[2])


def test_cells_and_stragglers_are_rated_apart():
    other = [(3, 0, 500, 10), (4, 0, 500, 11), (5, 0, 500, 13), (6, 0, 500, 40)]
    later = [(who, 60, 0, 130 - value) for who, _, _, value in ONE_LIAR]
    assert ratings(later + other + ONE_LIAR) == pytest.approx([*ratings(ONE_LIAR), *ratings(other), *ratings(ONE_LIAR)])


@pytest.mark.parametrize(
    ("scorer", "good", "bad"),
    [
        (Gompertz(SETUP, GompertzSettings(start="zero")), exp(-2.5 * exp(-0.85 * 1.7)), exp(-2.5 * exp(0.85 * 1.8))),
        (Gompertz(SETUP), exp(-2.5 * exp(-0.85 * (1.50918 + 1.7))), exp(-2.5 * exp(-0.85 * (1.50918 - 1.8)))),
        (
            Gompertz(SETUP, GompertzSettings(start="initial")),
            exp(-2.5 * exp(-0.85 * 2.439498)),
            exp(-2.5 * exp(0.85 * 1.060502)),
        ),
        (Beta(SETUP), 2.19 / 2.68, 0.49 / 2.68),
        (Robust(SETUP), 1, 0),
    ],
)
def test_reputations_after_two_epochs(scorer, good, bad):
    for now in (60, 120):
        scores = scorer.score(readings(ONE_LIAR), now)
    assert scorer.reputations([0, 1, 2, 99]) == pytest.approx([good, good, bad, 0.5], rel=1e-4)
    assert scores.trust == pytest.approx([good, good, bad], rel=1e-4)


@pytest.mark.parametrize("start", ["lasting", "initial", "zero"])
def test_a_reputation_is_low_where_the_ratings_sum_to_less_than_zero(start):
    scorer = Gompertz(SETUP, GompertzSettings(start=start))
    for _ in range(20):
        scorer.score(readings(ONE_LIAR), 60)
    # Device 0 turns liar. Its sum of 3.33 falls to 2.33 - 1, and then to 1.63 - 1.8.
    is_low = []
    for _ in range(2):
        scorer.score(readings([(0, 0, 0, 80), (1, 0, 0, 50), (2, 0, 0, 50)]), 60)
        is_low.append(scorer.reputations([0])[0] < scorer.suspect_below)
    assert is_low == [False, True]
    assert Gompertz(SETUP, GompertzSettings(start=start, suspect_below=0.3)).suspect_below == 0.3


def test_someone_in_two_cells_takes_one_step_with_the_mean_rating():
    scorer = Gompertz(SETUP, GompertzSettings(start="zero"))
    scorer.score(readings([*ONE_LIAR, (2, 9, 500, 50), (3, 9, 500, 50), (4, 9, 500, 80)]), 60)
    assert scorer.reputations([2]) == pytest.approx([exp(-2.5)])


@pytest.mark.parametrize("kind", [Gompertz, Beta, Robust])
def test_too_few_participants_and_absence_change_nothing(kind):
    scorer = kind(SETUP)
    scorer.score(readings(ONE_LIAR), 60)
    before = scorer.reputations(range(4))
    for rows in ([], [(3, 60, 0, 1)], [(0, 60, 0, 1), (2, 60, 0, 90), (2, 61, 0, 90)]):
        scorer.score(readings(rows), 120)
    assert scorer.reputations(range(4)) == before


@pytest.mark.parametrize("kind", [Gompertz, Beta, Robust])
@pytest.mark.parametrize("value", [0, 0.1, 1e150])
def test_equal_values_raise_everyone(kind, value):
    scorer = kind(SETUP)
    scorer.score(readings([(who, t, 0, value) for who in range(7) for t in range(who + 1)]), 60)
    (reputation,) = set(scorer.reputations(range(7)))
    assert reputation > 0.5


def test_an_initial_reputation_above_the_curve_is_refused():
    with pytest.raises(ValueError, match="initial must be below a"):
        GompertzSettings(a=0.4)


ROWS = st.tuples(st.integers(0, 5), st.sampled_from([0, 1, 70]), st.sampled_from([0, 500]), st.floats(-1e150, 1e150))


@settings(max_examples=40)
@given(st.lists(st.lists(ROWS, max_size=25), max_size=3))
def test_any_readings_give_scores_in_range(epochs):
    for scorer in (kind(SETUP) for kind in SCORERS):
        for rows in epochs:
            checked_scores("scorer", scorer, readings(rows), 120)
        assert all(0 <= reputation <= 1 for reputation in scorer.reputations(range(7)))
