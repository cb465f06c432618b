"""The DTSRS paper's Eqs. 2-12, on arrays with one entry per reading. `scorer` tells how they fit together.

`task` numbers each reading's task from 0, with no number left out.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from server.grid import Floats, Ints
from server.scorers.dtsrs.trusted_set import extremes

# Turns normalised deviations, from 0 to 1, into qualities.
MappingFunction: TypeAlias = Callable[[Floats], Floats]


def deviation(task: Ints, value: Floats, trusted: Floats) -> Floats:
    """Return each reading's distance from the mean of its task's trusted set (Eqs. 2 and 3).

    `trusted` is the reading's vote if it is in the set, and 0 otherwise.
    """
    # Measured from the task's least value, so that a large offset costs no precision.
    least, _ = extremes(task, value)
    value = value - least
    mean = np.bincount(task, trusted * value) / np.bincount(task, trusted)
    distance: Floats = np.abs(value - mean[task])
    return distance


def exponential(normalised: Floats) -> Floats:
    """Map normalised deviations to qualities as the paper does (Eq. 5): 1 at a deviation of 0, and 1/e at 1."""
    theta: Floats = np.exp(-normalised)
    return theta


def quality(task: Ints, deviations: Floats, min_range: float = 0.0, mapping: MappingFunction = exponential) -> Floats:
    """Return the quality θ: stretch each task's deviations over [0, 1] (Eq. 4), and map them (Eq. 5).

    Where a task's deviations are equal, all get 1. `min_range` is a floor under the denominator of Eq. 4.
    """
    low, high = extremes(task, deviations)
    differ = high - low > 1e-9 * high
    span = np.where(differ, np.maximum(high - low, min_range), np.inf)
    return mapping((deviations - low) / span)


def feedback(rated: Ints, rating: Floats, rater_reputation: Floats, reputation: Floats) -> Floats:
    """Return the feedback score α of each reading (Eqs. 6 and 7), which is 0 where no rating counts.

    The first three arrays have an entry per rating, and `rated` is its reading's index into `reputation`. A rating
    counts only if the rater's reputation is above that of the reading's participant.
    """
    is_counted = rater_reputation > reputation[rated]
    total = np.bincount(rated[is_counted], (rating * rater_reputation)[is_counted], len(reputation))
    alpha: Floats = total / np.bincount(rated[is_counted], minlength=len(reputation)).clip(1)
    return alpha


def stable_proximity(distance: Floats, radius: float) -> Floats:
    """Return the proximity δ by Eq. 9: 1 inside the sensing area, and 0 on its edge and beyond."""
    return (distance < radius).astype(np.float64)


def sensitive_proximity(distance: Floats, a: float = 1.0, b: float = 10.0, c: float = 0.3) -> Floats:
    """Return the proximity δ by Eq. 10, which falls with distance along an inverse Gompertz curve."""
    delta: Floats = 1 - a * np.exp(-b * np.exp(-c * distance))
    return delta


def trust(theta: Floats, alpha: Floats, delta: Floats, reputation: Floats, weights: tuple[float, ...]) -> Floats:
    """Return each reading's trust by Eq. 11, with the four weights scaled to sum to 1."""
    mixed: Floats = np.average([theta, alpha, delta, reputation], axis=0, weights=weights)
    return mixed.clip(0, 1)


def next_reputation(reputation: Floats, theta: Floats, threshold: float, reward: float, penalty: float) -> Floats:
    """Return the reputations after one reward or penalty (Eq. 12).

    They are rounded so that equal records give equal reputations, which Eq. 6 and the trusted set compare.
    """
    return (reputation + np.where(theta >= threshold, reward, -penalty)).clip(0, 1).round(12)
