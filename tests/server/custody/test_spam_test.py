"""The test on traced readings, against Poisson tails worked by hand."""

from math import exp

import numpy as np
import pytest

from p2p.settings import CustodySettings
from server.schemes.custody.spam_test import SpamTest


def chances(traced, readings):
    """Ten nodes, which have had the time for 100 readings each."""
    test = SpamTest(CustodySettings(), 10.0, np.random.default_rng(0))
    test.choose(readings, 0, 10, 1000.0)
    test.traced.update(traced)
    return test.chances(10, 1000.0)


def test_usual_counts_set_the_mean():
    # The mean is (3 + 2) / 10, and twice that is 1.
    assert chances({0: 1, 1: 2}, 1000) == pytest.approx({0: 1 - exp(-1), 1: 1 - 2 * exp(-1)})


def test_a_suspect_does_not_raise_the_mean_that_judges_it():
    # Six or more have a chance of 0.0003 under 0.9. Without that node the mean is (1 + 2) / 9.
    mean = 2 / 3
    up_to_five = exp(-mean) * (1 + mean + mean**2 / 2 + mean**3 / 6 + mean**4 / 24 + mean**5 / 120)
    assert chances({0: 1, 1: 6}, 1000) == pytest.approx({0: 1 - exp(-mean), 1: 1 - up_to_five})


def test_nodes_that_sense_half_of_the_time_count_half():
    assert chances({0: 1, 1: 2}, 500)[0] == pytest.approx(1 - exp(-2))


def test_few_flags_are_all_traced_and_a_flood_only_up_to_the_allowance():
    # 12 a day for 100 nodes are 100 in the two hours that it remembers.
    test = SpamTest(CustodySettings(traces_per_day=12), 10.0, np.random.default_rng(0))
    assert test.choose(5, 5, 100, 0.0) == [0, 1, 2, 3, 4]
    assert 70 <= len(test.choose(50_000, 50_000, 100, 0.0)) <= 130
