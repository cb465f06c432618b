import math

import numpy as np
import pytest

from experiments.scenario.errors import InputError
from experiments.studies.artsense.settings import Interpretation
from experiments.studies.artsense.simulation import simulate
from experiments.studies.findings import rows_of
from experiments.studies.load import load_study
from experiments.studies.run import run_study

TINY = {"seeds": 1, "reports": 200, "tasks": 10, "blinding_runs": 5, "key_bits": [1024, 1536]}


def test_trust_matches_a_hand_calculation():
    # With no gap and a level of 1, base trust is min(Λ, 1): 0.8 to 1, with a mean of 0.95.
    history = simulate(Interpretation(max_gap=0, lowest_level=1), [0], 9, 1.0, 2000, np.random.default_rng(3))
    base = history.trust / (1 + (9 - 90) / 99 * math.exp(-1 / 100) * 0.5)
    assert (base.min(), base.mean(), base.max()) == pytest.approx((0.8, 0.95, 1.0), abs=0.005)


@pytest.mark.parametrize("least_cloak", [0, 0.5])
def test_cloaks_are_uniform_between_their_bounds(least_cloak):
    # The means of Eq. 1's two factors, integrated by hand for α = 0.2, gaps up to 10 and cloaks up to 20.
    cloak = (math.exp(-4 * least_cloak) - math.exp(-4)) / (4 - 4 * least_cloak)
    theta = cloak * (1 - (1 - math.exp(-2)) / 2)
    interpretation = Interpretation(least_cloak=least_cloak, gamma=0)
    trust = simulate(interpretation, [1] * 100, 0, 0.5, 1, np.random.default_rng(3)).trust
    assert trust.mean() == pytest.approx(0.5 * (1 - theta) ** 2, abs=0.03)


def test_nature_is_the_chance_of_a_correct_report():
    history = simulate(Interpretation(), [0, 0.2, 1], 5, 0.5, 1000, np.random.default_rng(3))
    assert history.correct.mean(axis=0) == pytest.approx([0, 0.2, 1], abs=0.04)
    assert history.reputation[-1, 0] == 0


def test_two_feedback_levels_leave_no_dead_zone():
    # With no gap, a correct report gets at least 0.8 × 1.39 of its level, and a false one at most 1.2 × 0.62.
    two = Interpretation(max_gap=0, feedback="two levels", level_step=0.01, lowest_level=0.01)
    rising = simulate(two, [1], 10, 0.0, 30, np.random.default_rng(3))
    falling = simulate(two, [0], 9, 1.0, 20, np.random.default_rng(3))
    assert rising.reputation.ravel() == pytest.approx(0.02 * np.arange(1, 31))
    assert falling.reputation.ravel() == pytest.approx(1 - 0.05 * np.arange(1, 21))


def test_the_study_runs_and_judges_each_cell_of_table_4(tmp_path):
    readings = {"held": {"table_4_held": True, "gamma": 1.0}, "$ours": {"table_4_held": True}}
    result = run_study(*load_study("artsense", overrides=TINY | {"readings": readings}), tmp_path, jobs=1)
    assert sum(claim.claim.startswith("Table 4") for claim in result.claims) == 32
    # A false report gets at most 1 - 0.8 γ or so of its base trust: under 0.3 at γ = 1, and up to 0.6 at γ = 0.5.
    rows = rows_of(result.tables["readings"], claim="Table 4: FN(0.3), nature 0 (%)")
    assert [row["verdict"] for row in rows] == ["agrees", "differs"]
    assert result.tables["blinding_ms"]["key_bits"] == [1024, 1536] * 2
    assert {path.stem for path in result.figures} == {"fig4", "fig5", "fig6", "fig7", "fig8"}


@pytest.mark.parametrize("bad", [{"key_bits": [1024, 1024]}, {"cloaking_factors": [2]}, {"readings": {}}])
def test_settings_that_leave_nothing_to_compare_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        load_study("artsense", overrides=bad)
