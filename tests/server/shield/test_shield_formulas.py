"""The parts of SHIELD+ against hand calculations, the normal table and scipy."""

from math import exp, log2

import numpy as np
import pytest
from scipy.stats import ks_2samp

from server.grid import COLUMN
from server.scorers.shield.features import bin_distances, bin_features, bins_of, feature_vectors, masses
from server.scorers.shield.learning import cluster, densities, ensemble
from server.scorers.shield.regions import kolmogorov_smirnov, merge_cells
from server.scorers.shield.reports import majority
from server.scorers.shield.reputation import DensityReputations
from server.scorers.shield.settings import ShieldSettings


def bins(*deviations):
    return bins_of(np.array(deviations, dtype=float), 0.0, 1.0)


def test_masses_and_features_match_the_normal_table():
    table = [0.38292, 0.24173, 0.06060, 0.00598, 0.00023]
    mass = masses(np.array([0.0, 99.0]))
    assert mass[0, 20:25] == pytest.approx(table, abs=1e-5)
    conflict = -sum(p * log2(p) for p in table + table[1:])
    assert feature_vectors(mass) == pytest.approx(np.array([[21, 0.38292, conflict], [41, 1, 0]]), abs=1e-3)
    assert feature_vectors(np.array([[0.25, 0.5, 0.25]])).tolist() == [[2, 0.5, 1.5]]


def test_canberra_distance():
    centre, above, beside = bins(0, 3, 0.4)
    assert bin_distances()[centre, above] == pytest.approx(3 / 45)
    belief = 0.53983 - 0.18406  # Φ(0.1) − Φ(−0.9)
    assert bin_features()[beside, 1] == pytest.approx(belief, abs=1e-5)
    assert bin_distances()[centre, beside] == pytest.approx((0.38292 - belief) / (0.38292 + belief), abs=1e-3)


def test_only_the_heaviest_cluster_is_in_and_density_counts_neighbours():
    reports, votes = bins(-1, 0, 0, 1, 2, 12, 12, 12, 12, -15), np.full(10, 0.1)
    assert cluster(reports, votes, 0.07, 0.15).tolist() == [True] * 5 + [False] * 5
    # From hypothesis 20, 22 is 2/42 away and 23 is 3/43.
    assert densities(reports, votes, 0.05)[bins(-1, 0, 12, -15, 6)] == pytest.approx([0.4, 0.5, 0.4, 0.1, 0])
    assert not cluster(bins(-15, 0, 15), np.ones(3), 0.07, 0.5).any()


def test_the_ensemble_follows_its_labels():
    reports, asked = bins(3, 3.2, 3.6, 4, 4.2, 4.6, 5), bins(0, 4, 15, -15)
    assert (ensemble(reports, np.ones(7, dtype=bool), 5, 0)[asked] >= 2).tolist() == [True, True, False, False]
    assert (ensemble(reports, np.zeros(7, dtype=bool), 5, 0)[asked] >= 2).tolist() == [True, False, False, False]


def test_majority_ignores_a_tighter_minority():
    assert majority(np.array([1.0, 2, 3, 50, 50]), np.ones(5)) == pytest.approx((2, (2 / 3) ** 0.5))


def test_kolmogorov_smirnov():
    # D = 1/2 and λ² = 1/2, so p = 2(e⁻¹ − e⁻⁴ + e⁻⁹ − ...).
    assert kolmogorov_smirnov(np.arange(4.0), np.arange(4.0) + 2) == pytest.approx((0.5, 0.699374), abs=1e-5)
    one, other = (np.sort(np.random.default_rng(n).integers(9, size=n)) for n in (17, 30))
    assert kolmogorov_smirnov(one, other).statistic == pytest.approx(ks_2samp(one, other).statistic)


def test_only_alike_neighbours_merge():
    low = np.arange(20.0)
    assert merge_cells({0: low, 1: low + 1, 2: low, COLUMN: low + 50, 9: low}, 0.01) == [[0, 1, 2], [9], [COLUMN]]


def test_reputation_by_hand():
    reputations = DensityReputations(ShieldSettings())
    reputations.rate([1, 2], np.array([1.0, 0.0]))
    reputations.rate([2], np.array([0.75]))
    start = 1.50918  # the input that gives 0.5
    inputs = [0.7 * start + 1, 0.49 * start - 0.8 + 0.5, start]
    assert reputations.of([1, 2, 3]) == pytest.approx([exp(-2.5 * exp(-0.85 * x)) for x in inputs], abs=1e-4)
    assert [reputations.class_of(name) for name in (1, 2, 3)] == [2, 0, 2]


def test_the_papers_normalisation_stretches_any_difference():
    reputations = DensityReputations(ShieldSettings(normalise="min-max", standard_ageing=0))
    reputations.rate([1, 2, 3], np.array([0.8, 0.9, 1.0]))
    assert reputations.of([1, 2, 3]) == pytest.approx([exp(-2.5 * exp(-0.85 * x)) for x in (-1, 0, 1)])


def test_classes_must_rise():
    with pytest.raises(ValueError, match="must rise"):
        ShieldSettings(classes=(0.5, 0.1))
