from dataclasses import replace
from math import exp

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trustmeter
from server.epochs import checked_scores
from server.grid import MetreGrid
from server.scorers.dtsrs import equations
from server.scorers.dtsrs.scorer import Dtsrs
from server.scorers.dtsrs.settings import DtsrsSettings
from server.scorers.dtsrs.trusted_set import consistency, trusted_set, votes
from server.scorers.estimates import weighted_means
from server.scorers.interface import Readings
from server.setup import Setup

SETUP = Setup(MetreGrid(600), 60, np.random.default_rng(0))
FIVE = np.array([58.0, 60, 62, 65, 80])
ONE_TASK = np.zeros(5, dtype=np.int64)


def scorer(**options):
    return Dtsrs(SETUP, DtsrsSettings(**options))


def readings(value, participant=None, x=300.0):
    value = np.array(value, dtype=float)
    participant = np.arange(len(value)) if participant is None else np.array(participant)
    return Readings.of(SETUP, participant, value * 0, value * 0 + x, value * 0 + 300, value)


def test_the_first_trusted_set_is_the_most_consistent():
    # Distances to the other four sum to 35, 29, 27, 30 and 75. The range is 22.
    assert consistency(ONE_TASK, FIVE, np.ones(5)) == pytest.approx([1 - s / 44 for s in (35, 29, 27, 30, 75)])
    assert FIVE[trusted_set(ONE_TASK, FIVE, np.ones(5), 0.6)].tolist() == [60, 62, 65]


def test_the_later_trusted_set_is_the_most_reputable_and_consistency_breaks_ties():
    reputation = np.array([0.9, 0.1, 0.1, 0.1, 0.8])
    assert FIVE[trusted_set(ONE_TASK, FIVE, np.ones(5), 0.6, reputation)].tolist() == [58, 62, 80]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 5), st.integers(-50, 50)), min_size=1, max_size=25))
def test_running_sums_equal_the_comparison_of_all_pairs(rows):
    task, participant, value = np.array(rows).T
    task = np.unique(task, return_inverse=True)[1]
    vote = votes(task, participant)
    found = consistency(task, value * 1.0, vote)
    for row in range(len(rows)):
        others = (task == task[row]) & (np.arange(len(rows)) != row)
        similarity = 1 - 2 * np.abs(value[others] - value[row]) / (np.ptp(value[task == task[row]]) or 1)
        assert found[row] == pytest.approx(np.average(similarity, weights=vote[others]) if others.any() else 1)


def test_equations_2_to_5():
    deviations = equations.deviation(ONE_TASK, FIVE, np.array([1.0, 1, 1, 0, 0]))
    assert deviations == pytest.approx([2, 0, 2, 5, 20])
    assert equations.quality(ONE_TASK, deviations + 3) == pytest.approx([0.9048, 1, 0.9048, 0.7788, 0.3679], abs=1e-4)
    assert equations.quality(ONE_TASK, deviations, min_range=40)[4] == pytest.approx(0.6065, abs=1e-4)


def test_equations_6_and_7():
    rating, rater = np.array([1, 0.5, 0, 1, 1]), np.array([0.8, 0.6, 0.5, 0.1, 0.9])
    alpha = equations.feedback(np.array([0, 0, 0, 0, 1]), rating, rater, np.array([0.5, 0.95, 0]))
    assert alpha == pytest.approx([(0.8 + 0.3) / 2, 0, 0])


def test_equations_9_to_12():
    assert equations.stable_proximity(np.array([0, 299.9, 300]), 300).tolist() == [1, 1, 0]
    assert equations.sensitive_proximity(np.array([0.0, 10, 20])) == pytest.approx([1, 0.3922, 0.0245], abs=1e-4)
    parts = np.array([[0.9], [0.5], [1], [0.25]])
    assert equations.trust(*parts, (0.4, 0, 0.2, 0.4)) == pytest.approx([0.66])
    assert equations.trust(*parts, (0.2, 0.2, 0.2, 0.2)) == pytest.approx([0.6625])
    after = equations.next_reputation(np.array([0, 0.99, 0.8, 0.3]), np.array([0.6, 1, 0.59, 0.4]), 0.6, 0.02, 0.5)
    assert after.tolist() == [0.02, 1, 0.3, 0]


def test_one_threshold_of_a_half_rewards_a_deviation_up_to_ln_2():
    # The trusted mean is 60 and the range 20, so 73 and 74 lie either side of 60 + 20 ln 2.
    dtsrs = scorer()
    dtsrs.score(readings([60] * 7 + [73, 74, 80]), 60)
    assert dtsrs.reputations([7, 8, 9]) == [0.02, 0, 0]


def test_one_task_from_readings_to_estimate():
    dtsrs = scorer()
    scores = dtsrs.score(readings([59, 60, 61, 55, 80]), 60)
    trust = [0.2 + 0.4 * exp(-d / 20) for d in (1, 0, 1, 5, 20)]
    assert scores.trust == pytest.approx(trust)
    assert dtsrs.reputations([0, 1, 2, 3, 4, 99]) == [0.02, 0.02, 0.02, 0.02, 0, 0]
    # Eq. 14: (0.58049 × 120 + 0.6 × 60 + 0.51152 × 55 + 0.34715 × 80) / 2.61965
    assert weighted_means(ONE_TASK, np.array([59, 60, 61, 55, 80]), scores.weight) == pytest.approx([61.674], abs=1e-3)


@pytest.mark.parametrize(
    ("options", "delta"),
    [
        ({}, [1, 1, 1]),
        ({"radius_m": 200}, [1, 1, 0]),
        ({"phenomenon": "sensitive", "radius_m": 200}, [1, 0.3922, 0.0245]),
        ({"phenomenon": "sensitive", "distance_unit_m": 1}, [1, 0, 0]),
    ],
)
def test_proximity_is_measured_from_the_cells_centre(options, delta):
    scores = scorer(**options).score(readings([60] * 3, x=np.array([300, 400, 100])), 60)
    assert (scores.trust - 0.4) / 0.2 == pytest.approx(delta, abs=1e-4)


def test_ratings_come_from_the_extra_columns():
    dtsrs = scorer(quality_weight=0, proximity_weight=0, reputation_weight=0, feedback_weight=1, reward=0.5)
    dtsrs.score(readings([60, 60, 60, 80]), 60)
    none = np.nan
    extra = {"rating": [1, none, 1, 0.8], "rater": [3, 0, none, 0], "rating2": [none] * 3 + [0.4], "rater2": [1] * 4}
    rated = replace(readings([60] * 4), extra={name: np.array(column, float) for name, column in extra.items()})
    assert dtsrs.score(rated, 120).trust == pytest.approx([0, 0, 0, 0.3])


def test_flooding_gains_neither_votes_nor_reputation():
    dtsrs = scorer()
    dtsrs.score(readings([60, 61, 59] + [80] * 50, [0, 1, 2] + [3] * 50), 60)
    assert dtsrs.reputations([0, 1, 2, 3]) == [0.02, 0.02, 0.02, 0]
    dtsrs.score(readings([60] * 12, [0, 1, 2] * 4, x=np.repeat([0, 700, 1400, 2100], 3)), 120)
    assert dtsrs.reputations([0]) == [0.04]


def test_too_few_participants_are_no_evidence():
    dtsrs = scorer(initial_reputation=0.5)
    trust = dtsrs.score(readings([0.1, 0.7]), 60).trust
    assert trust[0] == trust[1]
    assert dtsrs.reputations([0, 1]) == [0.5, 0.5]


def collusion(colluders, warm_epochs):
    """100 participants, 60 dB against 80 dB. Gives the honest and the colluders' last reputation and trust."""
    rng, dtsrs = np.random.default_rng(1), scorer()
    lying = np.arange(100) < colluders
    for _ in range(warm_epochs):
        # The honest earn their rank while a few of the colluders are about.
        present = np.flatnonzero(~lying | (np.arange(100) < 10))
        dtsrs.score(readings(rng.normal(60 + 20 * lying[present], 1), present), 0)
    for _ in range(100):
        trust = dtsrs.score(readings(rng.normal(60 + 20 * lying, 1)), 0).trust
    reputation = np.array(dtsrs.reputations(range(100)))
    return reputation[~lying], reputation[lying], trust[~lying], trust[lying]


@pytest.mark.parametrize(("colluders", "warm_epochs"), [(50, 50), (60, 50), (40, 0)])
def test_it_holds_against_colluders(colluders, warm_epochs):
    honest, lying, honest_trust, lying_trust = collusion(colluders, warm_epochs)
    assert honest.mean() > 0.9
    assert lying.max() < 0.1
    assert lying_trust.max() < 0.5 < honest_trust.min()


@pytest.mark.parametrize(("colluders", "warm_epochs"), [(60, 0), (75, 50)])
def test_colluders_win_once_they_are_most_of_the_trusted_set(colluders, warm_epochs):
    honest, lying, *_ = collusion(colluders, warm_epochs)
    assert honest.max() < 0.1
    assert lying.mean() > 0.9


@pytest.mark.parametrize("nature", [0, 0.2, 0.5, 0.8])
def test_on_off_attackers_lose_a_full_reputation(nature):
    rng, dtsrs, history = np.random.default_rng(2), scorer(initial_reputation=1), []
    for _ in range(100):
        lying = (np.arange(100) < 5) & (rng.random(100) >= nature)
        dtsrs.score(readings(rng.normal(60 + 20 * lying, 1)), 0)
        history.append(dtsrs.reputations(range(5)))
    assert np.mean(history[50:]) < 0.2


@pytest.mark.parametrize(("min_range", "keeps"), [(0, False), (20, True)])
def test_among_the_honest_equation_4_punishes_noise_unless_it_has_a_floor(min_range, keeps):
    rng, dtsrs = np.random.default_rng(3), scorer(min_range=min_range)
    for _ in range(60):
        dtsrs.score(readings(rng.normal(60, 1, 100)), 0)
    assert (np.mean(dtsrs.reputations(range(100))) > 0.5) == keeps


def test_one_cell_of_200_000_readings():
    # All pairs would need 320 GB.
    value = np.random.default_rng(4).normal(60, 1, 200_000)
    value[0] = 90
    assert checked_scores("dtsrs", scorer(), readings(value, np.arange(200_000) % 5000), 60).trust.argmin() == 0


def test_in_a_swarm_each_node_gets_a_reputation():
    result = trustmeter.run(
        nodes=20, hours=3, spammers=2, scorers="dtsrs", crypto="modelled", settings={"scoring.cell_m": 5000}
    )
    reputation = np.array(result.nodes["dtsrs_reputation"])
    # Three hours touch at most seven epochs.
    assert 0 < reputation.max() <= 7 * 0.02 + 1e-9
