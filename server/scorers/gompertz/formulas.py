"""The Gompertz paper's Eqs. 1 and 4-7, and Beta reputation. Eqs. 2-3 are in `ratings`; `scorer` joins them all.

Where a function takes `group`, it numbers each entry's cell and epoch from 0. Without it, all entries are one group.
"""

import numpy as np
from numpy.typing import ArrayLike

from server.grid import Floats, Ints, Mask
from server.scorers.estimates import weighted_means

# Ratings that differ by less than this share are equal: Eq. 5 would blow rounding errors up to ±1.
ROUNDING = 1e-9


def weighted_average(samples: Floats, weights: Floats) -> Floats:
    """Return the average of each instant by Eq. 1, with the weights scaled to sum to 1.

    `samples` is devices × instants. `weights` has that shape, or one entry per device.
    """
    devices, instants = samples.shape
    weights = np.broadcast_to(weights.reshape(devices, -1), samples.shape)
    return weighted_means(np.tile(np.arange(instants), devices), samples.ravel(), weights.ravel())


def gompertz(aged: ArrayLike, a: float = 1.0, b: float = -2.5, c: float = -0.85) -> Floats:
    """Return the reputation a · exp(b · exp(c · aged)) for an aged sum of ratings (Eq. 4)."""
    exponent = np.minimum(c * np.asarray(aged, dtype=np.float64), 500.0)  # more would overflow
    reputation: Floats = a * np.exp(b * np.exp(exponent))
    return reputation


def gompertz_input(reputation: float, a: float = 1.0, b: float = -2.5, c: float = -0.85) -> float:
    """Return the aged sum for which Eq. 4 gives this reputation, which must lie strictly between 0 and `a`."""
    return float(np.log(np.log(reputation / a) / b) / c)


def normalise(ratings: Floats, group: Ints | None = None) -> Floats:
    """Stretch each group's ratings over [-1, 1] (Eq. 5). Where all are equal, all cooperated and get 1."""
    if group is None:
        group = np.zeros(len(ratings), dtype=np.int64)
    groups = int(group.max(initial=-1)) + 1
    lowest = np.full(groups, np.inf)
    highest = np.full(groups, -np.inf)
    np.minimum.at(lowest, group, ratings)
    np.maximum.at(highest, group, ratings)
    span = (highest - lowest)[group]
    differ = span > ROUNDING * np.abs(highest[group])
    stretched: Floats = 2 * np.divide(ratings - lowest[group], span, out=np.ones(len(ratings)), where=differ) - 1
    return stretched


def age(sums: Floats, normalised: Floats, cooperative: Mask, standard: float = 0.7, penalty: float = 0.8) -> Floats:
    """Return the sums of Eq. 6 one epoch later. Each rating fades at the ageing weight that it earned.

    `sums` has a row per device: the aged sums of its cooperative ratings and of its others. Eq. 4 takes their total.
    """
    aged: Floats = sums * (standard, penalty) + normalised[:, None] * np.column_stack([cooperative, ~cooperative])
    return aged


def age_beta(counts: Floats, cooperative: Mask, ageing: float = 0.7) -> Floats:
    """Return Beta reputation's counts one epoch later.

    `counts` has a row per device: the aged numbers of its cooperative epochs and of its others.
    """
    aged: Floats = ageing * counts + np.column_stack([cooperative, ~cooperative])
    return aged


def beta(counts: Floats) -> Floats:
    """Return each device's Beta reputation: the mean of the Beta distribution with its two counts as parameters."""
    cooperative, others = counts.T
    mean: Floats = cooperative / (cooperative + others)
    return mean


def mean_rmse(estimate: Floats, truth: Floats, epoch: Ints) -> float:
    """Return the root mean square error of each epoch (Eq. 7), averaged over the epochs that occur."""
    _, index = np.unique(epoch, return_inverse=True)
    return float(np.sqrt(np.bincount(index, (estimate - truth) ** 2) / np.bincount(index)).mean())
