"""The residual spam check, on uploads from a field whose true values are known."""

import pickle

import numpy as np
import pytest

from p2p.triplet import Reading
from server.grid import MetreGrid
from server.setup import Setup
from server.spam.residual import ResidualCheck


class Town:
    """Forty uploaders take turns, one every 45 s, each with 20 readings from a square kilometre that slopes by 10."""

    def __init__(self, noise=1.0, unit=1.0):
        self.rng = np.random.default_rng(7)
        self.check = ResidualCheck(Setup(MetreGrid(250), 1800, self.rng))
        self.noise, self.unit, self.turn, self.level = noise, unit, 0, 60.0
        self.flagged(200)

    def flagged(self, uploads, lie=0.0):
        """Make so many uploads, whose first reading is off by `lie`, and return the verdicts with a row per upload."""
        verdicts = []
        for _ in range(uploads):
            self.turn += 1
            now = 45.0 * self.turn
            x, y, age = self.rng.uniform(0, 1000, (3, 20))
            value = self.level + x / 100 + self.noise * self.rng.normal(size=20)
            value[0] += lie
            readings = [Reading(b"", *row) for row in zip(now - age, x, y, value * self.unit, strict=True)]
            verdicts.append(self.check.judge(readings, self.turn % 40, now))
        return np.array(verdicts)


@pytest.mark.parametrize("unit", [1, 1e-4])
def test_a_lie_of_ten_deviations_is_flagged_and_the_rest_passes(unit):
    flagged = Town(unit=unit).flagged(100, lie=10)
    assert flagged[:, 0].mean() > 0.9
    assert flagged[:, 1:].mean() < 0.002


def test_the_limit_follows_the_honest_spread():
    assert Town(noise=10).flagged(100, lie=10).mean() < 0.002


def test_a_real_change_is_accepted():
    town = Town()
    town.level += 20
    town.flagged(60)
    assert town.flagged(100).mean() < 0.005


def test_a_made_up_place_does_not_let_any_value_pass():
    town = Town()
    readings = [Reading(b"", 8500, 1e300, 0, value) for value in (65, 120, 1e308)]
    assert town.check.judge(readings, 99, 9000) == [False, True, True]


def test_one_uploader_cannot_outvote_a_place():
    town = Town()
    for _ in range(30):
        town.check.judge([Reading(b"", 8900, 500, 500, 90)] * 500, 99, 9000)
    town.flagged(25)
    assert town.check.judge([Reading(b"", 8900, 500, 500, value) for value in (65, 90)], 98, 10_125) == [False, True]


def test_a_stored_check_goes_on_as_before():
    town = Town()
    stored = pickle.loads(pickle.dumps(town))
    assert (stored.flagged(30, lie=5) == town.flagged(30, lie=5)).all()
