"""Turns a report into the feature vector that SHIELD+ clusters and classifies (Section IV-B).

The paper describes a report by a Dempster-Shafer mass, and takes three numbers from it: the likeliest hypothesis, its
belief, and the mass's local conflict. It defines neither the hypotheses nor the mass, so these are ours:

- There are 41 hypotheses on the true value, each one standard deviation wide, centred on a region's level.
- A report's mass is a normal error around its value, and its local conflict is that mass's entropy.

The features then depend on a report's deviation from the level alone. That is rounded to a *bin*, a fifth of a
hypothesis wide. So there are only 205 feature vectors however many reports there are, and their distances are
computed once.
"""

from functools import cache

import numpy as np

from server.grid import Floats, Ints

HYPOTHESES = 41
BINS_PER_HYPOTHESIS = 5
BINS = HYPOTHESES * BINS_PER_HYPOTHESIS
_MIDDLE_BIN = BINS // 2

BIN_DEVIATIONS = (np.arange(BINS, dtype=np.float64) - _MIDDLE_BIN) / BINS_PER_HYPOTHESIS
"""Each bin's distance from the level, in standard deviations."""


def bins_of(values: Floats, level: Floats | float, scale: Floats | float) -> Ints:
    """Return each value's bin, for a level and a standard deviation `scale`.

    A value too far out gets an outermost bin. With a scale of 0, that is every value but the level itself.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        steps = np.nan_to_num((values - level) / scale * BINS_PER_HYPOTHESIS).clip(-_MIDDLE_BIN, _MIDDLE_BIN)
    # The first rounding keeps a value halfway between two bins on the same side in every unit.
    bins: Ints = steps.round(5).round().astype(np.int64) + _MIDDLE_BIN
    return bins


def masses(deviations: Floats) -> Floats:
    """Return the mass of each deviation from the level, as reports × hypotheses. The outer two are open-ended."""
    from scipy.special import ndtr

    edges = np.concatenate([[-np.inf], np.arange(1, HYPOTHESES) - HYPOTHESES / 2, [np.inf]])
    chances: Floats = np.diff(ndtr(edges - deviations[:, None]), axis=1)
    return chances


def feature_vectors(mass: Floats) -> Floats:
    """Return a row per report: the likeliest hypothesis, counted from 1, its belief, and the local conflict in bits."""
    conflict = -(mass * np.log2(np.where(mass > 0, mass, 1))).sum(axis=1)
    return np.column_stack([mass.argmax(axis=1) + 1, mass.max(axis=1), conflict])


@cache
def bin_features() -> Floats:
    """Return the feature vector of every bin."""
    return feature_vectors(masses(BIN_DEVIATIONS))


@cache
def bin_distances() -> Floats:
    """Return the Canberra distance (Section IV-C) between the feature vectors of every two bins."""
    from scipy.spatial.distance import cdist

    distances: Floats = cdist(bin_features(), bin_features(), "canberra")
    return distances
