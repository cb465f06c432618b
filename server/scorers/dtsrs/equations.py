"""The paper's equations, on arrays with one entry per reading."""

import numpy as np

from server.grid import Floats, Ints
from server.scorers.dtsrs.trusted_set import extremes


def deviation(task: Ints, value: Floats, trusted: Floats) -> Floats:
    """Eqs. 2 and 3: the distance from the mean of the task's trusted set. `trusted` is a vote inside it, 0 outside."""
    # Measured from the task's least value, so that a large offset costs no precision.
    value = value - extremes(task, value)[0]
    mean = np.bincount(task, trusted * value) / np.bincount(task, trusted)
    distance: Floats = np.abs(value - mean[task])
    return distance


def quality(task: Ints, deviations: Floats, min_range: float = 0.0) -> Floats:
    """Eqs. 4 and 5: θ, from 1 for a task's least deviation to 1/e for its greatest. Equal deviations all get 1."""
    low, high = extremes(task, deviations)
    differ = high - low > 1e-9 * high
    theta: Floats = np.exp(-(deviations - low) / np.where(differ, np.maximum(high - low, min_range), np.inf))
    return theta


def feedback(rated: Ints, rating: Floats, rater_reputation: Floats, reputation: Floats) -> Floats:
    """Eqs. 6 and 7: α per reading, and 0 where no rating counts.

    The first three have an entry per rating, and `rated` is its reading's index into `reputation`. A rating counts
    only if the rater's reputation is above that of the reading's participant.
    """
    counts = rater_reputation > reputation[rated]
    total = np.bincount(rated[counts], (rating * rater_reputation)[counts], len(reputation))
    alpha: Floats = total / np.bincount(rated[counts], minlength=len(reputation)).clip(1)
    return alpha


def stable_proximity(distance: Floats, radius: float) -> Floats:
    """Eq. 9: δ is 1 inside the sensing area, and 0 on its edge and beyond."""
    return (distance < radius).astype(np.float64)


def sensitive_proximity(distance: Floats, a: float = 1.0, b: float = 10.0, c: float = 0.3) -> Floats:
    """Eq. 10: δ falls along an inverse Gompertz curve."""
    delta: Floats = 1 - a * np.exp(-b * np.exp(-c * distance))
    return delta


def trust(theta: Floats, alpha: Floats, delta: Floats, reputation: Floats, weights: tuple[float, ...]) -> Floats:
    """Eq. 11, with the weights scaled to sum to 1."""
    mixed: Floats = np.average([theta, alpha, delta, reputation], axis=0, weights=weights)
    return mixed.clip(0, 1)


def next_reputation(reputation: Floats, theta: Floats, threshold: float, reward: float, penalty: float) -> Floats:
    """Eq. 12. Rounded, so that equal records give equal reputations: Eq. 6 and the trusted set compare them."""
    return (reputation + np.where(theta >= threshold, reward, -penalty)).clip(0, 1).round(12)
