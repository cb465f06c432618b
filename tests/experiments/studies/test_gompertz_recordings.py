import numpy as np
import pytest

from experiments.studies.gompertz.recordings import replay, scenario_one, scenario_two
from server.scorers.gompertz.baselines import Beta, Raw, Robust
from server.scorers.gompertz.scorer import Gompertz


@pytest.mark.parametrize(("seed", "muffling_db"), [(11, 10), (12, 20), (13, 30)])
def test_table_1_ranks_the_averages_as_the_paper_does(seed, muffling_db):
    recording = scenario_one(np.random.default_rng(seed), muffling_db)
    gompertz, beta, robust, raw = (replay(recording, kind).rmse for kind in (Gompertz, Beta, Robust, Raw))
    assert gompertz < beta < robust < raw
    # Three of eight phones are in a pocket at all times.
    assert raw == pytest.approx(3 / 8 * muffling_db, abs=0.6)


def test_reputation_follows_the_placements():
    recording = scenario_one(np.random.default_rng(11))
    result = replay(recording, Gompertz)
    assert result.shares[[0, 1, 4], 3].sum() < 0.01
    assert np.array_equal(result.reputations[:, 9::10] < 0.25, recording.pocketed[:, 9::10])


def test_scenario_two_exposes_the_offset_but_not_the_noise():
    reputations = replay(scenario_two(np.random.default_rng(11)), Gompertz).reputations.mean(axis=1)
    assert reputations[6] < 0.05
    assert reputations[7] > 0.25
