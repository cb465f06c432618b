"""A report's Dempster-Shafer features.

The frame of discernment has 41 hypotheses, each one standard deviation wide, around a region's level. Values are
rounded to a fifth of a hypothesis, called a mark, so only 205 feature vectors exist however many reports there are.
"""

from functools import cache

import numpy as np

from server.grid import Floats, Ints

HYPOTHESES, STEPS = 41, 5
MARKS = HYPOTHESES * STEPS
DEVIATIONS = (np.arange(MARKS, dtype=np.float64) - MARKS // 2) / STEPS


def marks_of(values: Floats, level: Floats | float, scale: Floats | float) -> Ints:
    """On a scale of 0, every other value than the level lies at an end of the frame."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        steps = np.nan_to_num((values - level) / scale * STEPS).clip(-(MARKS // 2), MARKS // 2)
    # The first rounding keeps a value halfway between two marks on the same side in every unit.
    marks: Ints = steps.round(5).round().astype(np.int64) + MARKS // 2
    return marks


def masses(deviations: Floats) -> Floats:
    """A row per report: the chance of each hypothesis, given a normal error. The outer two have no end."""
    from scipy.special import ndtr

    edges = np.concatenate([[-np.inf], np.arange(1, HYPOTHESES) - HYPOTHESES / 2, [np.inf]])
    chances: Floats = np.diff(ndtr(edges - deviations[:, None]), axis=1)
    return chances


def features(mass: Floats) -> Floats:
    """A row per report: the likeliest hypothesis, counted from 1, its belief, and the local conflict in bits."""
    conflict = -(mass * np.log2(np.where(mass > 0, mass, 1))).sum(axis=1)
    return np.column_stack([mass.argmax(axis=1) + 1, mass.max(axis=1), conflict])


@cache
def mark_features() -> Floats:
    return features(masses(DEVIATIONS))


@cache
def mark_distances() -> Floats:
    """The Canberra distance between every two marks."""
    from scipy.spatial.distance import cdist

    distances: Floats = cdist(mark_features(), mark_features(), "canberra")
    return distances
