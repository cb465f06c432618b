"""Expected values are worked by hand from the paper's equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from p2p.apps.artsense.provenance import cloak
from server.grid import MetreGrid
from server.scorers.artsense import formulas
from server.scorers.artsense.scorer import ArtSense
from server.scorers.artsense.settings import ArtSenseSettings
from server.scorers.interface import Readings
from server.setup import Setup

SETUP = Setup(MetreGrid(250), 1800, np.random.default_rng(0))


def table(participants, values):
    zeros = np.zeros(len(values))
    return Readings.of(SETUP, np.array(participants), zeros, zeros, zeros, np.array(values, dtype=float))


def test_equations_1_and_2():
    # e^-2 (1 - e^-1) = 0.135335 × 0.632121, and 1 - e^-2
    factor = formulas.remoteness(np.array([5.0, -5, 10, 0]), np.array([10.0, 10, 0, 3]), 0.2)
    assert factor == pytest.approx([0.085548, 0.085548, 0.864665, 0], abs=1e-6)


def test_table_1_and_equation_3():
    milieu = formulas.milieu_weight("picture", "cycling")
    assert milieu == pytest.approx(1.14)
    trust = formulas.base_trust(np.array([0.5, 1]), np.array([0.1, 0]), np.array([0.2, 0]), milieu)
    assert trust == pytest.approx([0.4104, 1])


def test_equations_4_and_5():
    # 60 and 62 agree; 68.5 is 6.5 from 62 (S = 0) and 8.5 from 60 (S = -4/7). 0.5 e^(-1/3) = 0.358266.
    sums = formulas.similarity_sums(np.array([0, 0, 0, 1]), np.array([60, 62, 68.5, 60]), 3, 10)
    assert sums == pytest.approx([3 / 7, 1, -4 / 7, 0])
    delta = formulas.similarity_factor(sums, np.array([3, 3, 3, 1]), 0.5)
    assert delta == pytest.approx([0.076771, 0.179133, -0.102362, 0], abs=1e-6)
    assert formulas.final_trust(np.full(4, 0.9), delta)[1:3] == pytest.approx([1.06122, 0.807874], abs=1e-5)


@given(st.lists(st.tuples(st.integers(0, 2), st.floats(0, 40) | st.sampled_from([1e150, -1e150])), max_size=30))
def test_similarity_equals_the_sum_over_all_pairs(reports):
    expected = [
        sum(np.interp(abs(a - b), [3, 10], [1, -1]) for j, (h, b) in enumerate(reports) if h == g and i != j)
        for i, (g, a) in enumerate(reports)
    ]
    groups, values = np.array([g for g, _ in reports], dtype=np.int64), np.array([a for _, a in reports])
    assert formulas.similarity_sums(groups, values, 3, 10) == pytest.approx(expected, abs=1e-9)


def test_table_2():
    trust = np.array([0, 0.1, 0.49, 0.5, 0.69, 0.7, 1.1, 1.11])
    feedback = np.array(formulas.FEEDBACK)[formulas.feedback_class(trust, np.full(8, 0.6))]
    assert feedback.tolist() == [-0.05, -0.025, -0.025, 0, 0, 0.01, 0.01, 0.02]


def test_levels():
    levels = formulas.reputation_level(np.array([0, 0.349, 0.35, 0.815, 1]), 0.1, 0.3)
    assert levels.tolist() == [0.3, 0.3, 0.4, 0.8, 1]


def test_cloaking():
    assert cloak(130.0, 10.0, -10.0, 100 * 2**0.5, 60) == pytest.approx((150, 50, -50))
    assert cloak(130.0, 10.0, -10.0, 0, 0) == (130, 10, -10)


def test_a_table_is_scored_by_name_without_keys():
    # Base 0.49. Four agree: Δ = (3 - 1)/4 × 0.5 e^-0.2 = 0.204683. The fifth: Δ = -0.409365.
    scorer = ArtSense(SETUP)
    trust = scorer.score(table([0, 0, 1, 2, 3], [60, 60, 60, 60, 90]), 0).trust
    assert trust == pytest.approx([0.590295] * 4 + [0.289411], abs=1e-6)
    scorer.score(table([0, 0, 0, 1], [60] * 4), 0)
    assert scorer.reputations([0, 1, 2, 3, 99]) == [0.51, 0.51, 0.5, 0.475, 0.5]


def test_a_ruined_reputation_can_recover():
    scorer = ArtSense(SETUP, ArtSenseSettings(initial=0.0))
    for _ in range(100):
        scorer.score(table(range(10), [60] * 10), 0)
    assert scorer.reputations([0])[0] > 0.9


def test_one_huge_collection():
    # All pairs would be 4e10 comparisons. Three in four agree: Δ = ±(0.75 - 0.25) × 0.5.
    trust = ArtSense(SETUP).score(table(np.arange(200_000) % 7, [60, 60, 60, 90] * 50_000), 0).trust
    assert trust[2:4] == pytest.approx([0.49 * 1.25, 0.49 * 0.75], abs=1e-4)


@pytest.mark.parametrize(
    ("options", "time", "position", "expected"),
    [
        # No cloak, at the cell's centre, and half the maximum gap early or late: Ω = 1 - e^-1 = 0.632121.
        ({"cloaking": 0}, 450, 125, 0.180261),
        ({"cloaking": 0}, 1350, 125, 0.180261),
        # Half of Table 5's β: Ω = 1 - e^-0.5 = 0.393469.
        ({"cloaking": 0, "time_sensitivity": 1}, 450, 125, 0.297200),
        # At the target time, and in the cell's corner: Θ = 1 - e^-2 = 0.864665.
        ({"cloaking": 0}, 900, 0, 0.066314),
        # Cloaks as wide as the maxima, whose middles are half a maximum off: Θ = Ω = e^-2 (1 - e^-1) = 0.085548.
        ({"cloaking": 1}, 100, 100, 0.409749),
    ],
)
def test_a_lone_reading_loses_trust_with_its_gap_from_the_target(options, time, position, expected):
    # Eq. 3 for a walking newcomer is 0.5 × (1 - Θ) × (1 - Ω) × 0.98, and a lone reading has Δ = 0. The target is
    # 900 s at (125 m, 125 m). As in Table 5, α and β times the maximum distance and gap are 2.
    time, x, y, value = np.array([[time], [position], [position], [60]], dtype=float)
    lone = Readings.of(SETUP, np.array([0]), time, x, y, value)
    trust = ArtSense(SETUP, ArtSenseSettings(**options)).score(lone, 1800).trust
    assert trust == pytest.approx([expected], abs=1e-6)
