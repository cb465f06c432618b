"""Whose error stands out, on tables with a row per epoch and a column per sensor."""

import numpy as np
import pytest

from server.scorers.errors import ErrorRecord
from server.scorers.interface import Readings


def outliers(table):
    epoch, sensor = np.nonzero(np.isfinite(table))
    nowhere = np.zeros(len(epoch))
    record = ErrorRecord()
    record.add(Readings(sensor, 60.0 * epoch, nowhere, nowhere, table[epoch, sensor], 0 * epoch, epoch))
    return record.outliers()


def noise(sensors=10):
    return np.random.default_rng(0).standard_normal((100, sensors))


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_offset_noisy_and_on_off_sensors_stand_out_in_any_unit(unit):
    table = noise(20)
    table[:, 0] += 8
    table[:, 1] *= 10
    table[np.arange(100) % 10 < 3, 2] -= 20
    assert outliers(table * unit) == {0, 1, 2}


def test_one_wild_value_neither_accuses_nor_clears():
    table = noise()
    table[:, 1] += 10
    table[50, :2] = 1e25
    assert outliers(table) == {1}


def test_one_episode_is_less_evidence_than_as_many_scattered_epochs():
    table = noise()
    table[40:50, 0] += 30
    table[::10, 1] += 30
    assert outliers(table) == {1}


@pytest.mark.parametrize("sensors", [3, 4, 12])
def test_honest_sites_that_differ_and_wander_are_seldom_accused(sensors):
    rng = np.random.default_rng(1)
    tables = rng.normal(0, 3, (100, 1, sensors)) + rng.normal(0, 0.3, (100, 50, sensors)).cumsum(axis=1)
    assert sum(len(outliers(table)) for table in tables) <= 0.02 * 100 * sensors


def test_a_step_of_rounding_is_no_fault_among_sensors_that_agree_exactly():
    assert outliers(np.tile([50.0, 50, 50, 50, 51, 70], (20, 1))) == {5}


def test_two_sensors_cannot_accuse_each_other():
    assert outliers(noise(2) + np.array([0, 100])) == set()
