"""The scorer on tables whose participants are known: 60 people who roam a row of four cells."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from server.epochs import checked_scores
from server.grid import MetreGrid
from server.scorers.estimates import weighted_means
from server.scorers.interface import Readings
from server.scorers.shield.regions import RegionModels
from server.scorers.shield.scorer import Shield
from server.scorers.shield.settings import ShieldSettings
from server.setup import Setup

PEOPLE = np.repeat(np.arange(60), 4)
FAULTY = PEOPLE < 27
FAULTS = {
    "offset": lambda rng, value: value + 30,
    "colluding": lambda rng, value: 30,
    "scattered": lambda rng, value: value + rng.uniform(15, 40, len(value)) * rng.choice([-1, 1], len(value)),
}


class Campaign:
    def __init__(self, **options):
        self.setup = Setup(MetreGrid(100), 60, np.random.default_rng(0))
        self.shield = Shield(self.setup, ShieldSettings(**options))
        self.rng = np.random.default_rng(1)
        self.epoch = 0

    def score(self, people, x, value):
        time = np.full(len(value), 60.0 * self.epoch)
        self.epoch += 1
        readings = Readings.of(self.setup, people, time, x, 0 * x, value)
        return readings, checked_scores("shield", self.shield, readings, 60.0 * self.epoch)

    def run(self, epochs, fault=None, levels=(56, 60, 60, 65), unit=1.0, origin=0.0):
        """Score so many epochs, and return the largest error of any estimate and the last epoch's trusts."""
        worst = 0
        for _ in range(epochs):
            cell = self.rng.integers(4, size=len(PEOPLE))
            value = np.array(levels)[cell] + self.rng.standard_normal(len(PEOPLE))
            if fault:
                value = np.where(FAULTY, FAULTS[fault](self.rng, value), value)
            readings, scores = self.score(PEOPLE, 100.0 * cell + 50, value * unit + origin)
            worst = max(worst, np.abs(weighted_means(readings.group, value, scores.weight) - levels).max())
        return worst, scores.trust

    def suspects(self):
        return np.flatnonzero(np.array(self.shield.reputations(range(60))) < self.shield.suspect_below).tolist()


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("use_filter", [True, False])
def test_the_estimate_holds_with_45_percent_faulty(fault, use_filter):
    campaign = Campaign(reputation_filter=use_filter)
    assert campaign.run(6, fault)[0] < 1
    assert campaign.suspects() == list(range(27))
    counters = campaign.shield.counters
    assert counters.filtered == (5 * FAULTY.sum() if use_filter else 0)
    assert counters.classified + counters.filtered == 6 * len(PEOPLE)


@pytest.mark.parametrize(
    ("levels", "retrainings", "fresh_starts"),
    [((56, 60, 60, 65), 0, 0), ((56, 60, 60, 85), 1, 0), ((76, 80, 80, 85), 0, 1)],
)
def test_a_local_change_retrains_and_a_wide_one_starts_afresh(levels, retrainings, fresh_starts):
    campaign = Campaign()
    campaign.run(5, "scattered")
    error, trust = campaign.run(3, "scattered", levels)
    counters = campaign.shield.counters
    assert (counters.retrainings, counters.fresh_starts) == (retrainings, fresh_starts)
    assert error < 1
    assert (trust[~FAULTY] > 0.5).mean() > 0.98
    assert campaign.suspects() == list(range(27))


def test_a_minority_that_turns_is_no_drift_and_can_recover():
    campaign = Campaign()
    campaign.run(4)
    assert campaign.run(3, "offset")[0] < 1
    assert campaign.shield.counters.fresh_starts == 0
    assert campaign.suspects() == list(range(27))
    campaign.run(4)
    assert campaign.suspects() == []


def test_a_place_that_is_really_louder_is_believed():
    assert (Campaign().run(2, levels=(60, 60, 60, 95))[1] > 0.5).mean() > 0.98


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1.8, -108), (1e-200, 0), (1e200, 0), (1, 1e6)])
def test_unit_and_origin_do_not_matter(unit, origin):
    plain, other = Campaign(), Campaign()
    assert plain.run(2, "offset")[1].tolist() == other.run(2, "offset", unit=unit, origin=origin)[1].tolist()
    assert plain.shield.reputations(range(60)) == pytest.approx(other.shield.reputations(range(60)))


def test_one_participant_equal_values_and_empty_epochs():
    alone, equal = Campaign(), Campaign()
    for _ in range(3):
        assert alone.score(np.zeros(20, dtype=int), np.zeros(20), np.arange(20.0))[1].weight.min() > 0
        assert equal.score(np.arange(20), np.zeros(20), np.full(20, 0.1))[1].trust.min() == 1
        assert len(equal.score(np.arange(0), np.zeros(0), np.zeros(0))[1].trust) == 0
    assert alone.shield.reputations([0]) == [0.5]
    assert min(equal.shield.reputations(range(20))) > 0.5
    assert equal.score(np.arange(20), np.zeros(20), np.array([9] + [0.1] * 19))[1].trust.tolist() == [0] + [1] * 19


def test_a_crowded_cell_needs_no_table_of_all_pairs():
    count = 200_000  # such a table would take 320 GB
    value = np.random.default_rng(2).standard_normal(count) + 30 * (np.arange(count) % 10 == 0)
    trust = Campaign().score(np.arange(count) % 1000, np.zeros(count), value)[1].trust
    assert ((trust < 0.5) == (value > 15)).mean() > 0.999


ROWS = st.tuples(st.integers(0, 5), st.integers(0, 2), st.sampled_from([0.0, 1.0]) | st.floats(-1e150, 1e150))


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.lists(st.lists(ROWS, min_size=4, max_size=20), min_size=2, max_size=4))
def test_any_table_gets_finite_scores(epochs):
    campaign = Campaign(min_reports=3)
    for rows in epochs:
        people, cell, value = map(np.array, zip(*rows, strict=True))
        campaign.score(people, 100.0 * cell, value)
    assert all(0 <= reputation <= 1 for reputation in campaign.shield.reputations(range(6)))


def test_filtered_reports_never_reach_the_classifiers(monkeypatch):
    campaign = Campaign()
    seen = []
    classify = RegionModels.classify

    def watched(self, cells, values):
        seen.extend(values.tolist())
        return classify(self, cells, values)

    campaign.run(7, "colluding")  # until the window holds nothing from before the filter closed
    monkeypatch.setattr(RegionModels, "classify", watched)
    campaign.run(2, "colluding")
    assert min(seen) > 45


def test_monitors_that_a_wrong_model_shut_out_come_back():
    campaign = Campaign()
    people = np.arange(9)
    x = np.where(people < 5, 50.0, 950.0)
    for epoch in range(30):
        # For a while the second street's four monitors disagree wildly, and then they settle at a new level.
        street = 60 if epoch < 4 else 60 + 15 * np.arange(1, 5) ** 2 if epoch < 8 else 75
        value = np.concatenate([np.full(5, 60), np.zeros(4) + street]) + campaign.rng.standard_normal(9)
        trust = campaign.score(people, x, value)[1].trust
        if epoch == 7:
            assert campaign.suspects() == [5, 6, 7, 8]
    assert campaign.suspects() == []
    assert trust.min() > 0.5


def test_suspects_who_gather_in_one_cell_cannot_retrain_it():
    campaign = Campaign()
    campaign.run(4, "colluding")
    for _ in range(8):
        value = np.where(FAULTY, 30, 60) + campaign.rng.standard_normal(len(PEOPLE))
        campaign.score(PEOPLE, np.where(FAULTY, 50.0, 150.0), value)
    assert campaign.suspects() == list(range(27))
    assert campaign.shield.counters.retrainings == campaign.shield.counters.fresh_starts == 0
