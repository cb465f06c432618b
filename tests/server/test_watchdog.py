"""The watchdog spam check, on uploads from two places whose true levels are known."""

import pickle

import numpy as np
import pytest

from p2p.triplet import Reading
from server.grid import MetreGrid
from server.setup import Setup
from server.spam.consensus import robust_deviation
from server.spam.watchdog import Watchdog


class Town:
    """Twenty uploaders take turns, one every 30 s, each with a reading from each of two distant places."""

    def __init__(self, noise=1.0):
        self.rng = np.random.default_rng(7)
        self.watchdog = Watchdog(Setup(MetreGrid(250), 1800, self.rng))
        self.levels = {0: 50.0, 5000: 70.0}
        self.noise, self.turn, self.now = noise, 0, 0.0

    def upload(self, rows, uploader=99):
        """Upload readings, given as rows of age, x and value, and return the verdicts."""
        readings = [Reading(b"", self.now - age, x, 0, value) for age, x, value in rows]
        return self.watchdog.judge(readings, uploader, self.now)

    def live(self, uploads, step_s=30):
        """Make so many honest uploads, and return the number of false alarms."""
        alarms = 0
        for _ in range(uploads):
            self.turn, self.now = self.turn + 1, self.now + step_s
            rows = [(self.rng.uniform(0, 600), x, self.rng.normal(at, self.noise)) for x, at in self.levels.items()]
            alarms += sum(self.upload(rows, self.turn % 20))
        return alarms


@pytest.fixture
def town():
    town = Town()
    town.live(200)
    return town


@pytest.mark.parametrize("spam", [0, 2000, 3000])
def test_the_spread_is_that_of_the_good_readings(spam):
    rng = np.random.default_rng(1)
    errors = np.concatenate([np.abs(rng.normal(0, 2, 2000)), rng.uniform(15, 40, spam)])
    assert robust_deviation(sorted(errors)) == pytest.approx(2, rel=0.1)


def test_a_cold_start_accuses_nobody():
    assert Town().upload([(0, 0, 50), (0, 0, 50), (0, 0, 500)]) == [False] * 3


def test_a_value_is_judged_by_its_place(town):
    assert town.upload([(0, 0, 51), (0, 0, 70), (0, 5000, 70), (0, 5000, 51)]) == [False, True, False, True]


def test_an_empty_cell_is_judged_by_its_neighbours_or_else_more_loosely(town):
    assert town.upload([(0, 300, 51), (0, 300, 500), (0, 90_000, 65), (0, 90_000, 500)]) == [False, True, False, True]


@pytest.mark.parametrize(("noise", "flagged"), [(0.5, True), (5, False)])
def test_the_limit_follows_the_data(noise, flagged):
    town = Town(noise)
    town.live(300)
    assert town.upload([(0, 0, 60)]) == [flagged]


def test_equal_values_do_not_make_every_difference_spam():
    town = Town(noise=0)
    town.live(300)
    assert town.upload([(0, 0, 52), (0, 0, 54)]) == [False, True]


def test_one_uploader_cannot_outvote_a_cell(town):
    for _ in range(100):
        assert all(town.upload([(age, 0, 80) for age in range(0, 600, 3)]))
    assert town.live(20) == 0


@pytest.mark.parametrize("places", [(0,), (0, 5000)])
def test_a_real_change_is_learnt(town, places):
    for x in places:
        town.levels[x] += 25
    assert town.live(60) > 0
    assert town.live(100) == 0
    assert town.upload([(0, 0, 50)]) == [True]


def test_a_late_reading_is_judged_by_its_own_time():
    town = Town()
    town.levels = {0: 50.0}
    town.live(300)
    town.levels = {0: 80.0}
    town.live(200)
    assert town.upload([(7200, 0, 50), (7200, 0, 80), (-1e9, 0, 50), (1e9, 0, 0)]) == [False, True, True, False]


def test_memory_stops_growing():
    town, sizes = Town(), []
    for day in range(8):
        town.levels = {day * 10_000 + x: 50.0 for x in (0, 1000, 2000)}
        town.live(720, step_s=120)
        sizes.append(len(pickle.dumps(town.watchdog)))
    assert sizes[7] < 1.1 * sizes[3]


def test_more_is_allowed_where_the_field_is_restless():
    town = Town()
    calm = dict.fromkeys((5000, 6000, 7000, 8000, 9000), 50.0)
    for level in (50.0, 60.0, 50.0):
        town.levels = {0: level, 300: level} | calm
        town.live(100)
    assert town.upload([(0, 0, 70), (0, 0, 120), (0, 5000, 70)]) == [False, True, True]
