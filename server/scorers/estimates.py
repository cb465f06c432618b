"""The server's estimate of the field: the weighted mean of the readings in each cell and epoch."""

import numpy as np

from server.grid import Floats, Ints


def weighted_means(group: Ints, value: Floats, weight: Floats) -> Floats:
    """Return the weighted mean of each group, numbered from 0. A group without any weight gets its plain mean."""
    weightless = np.bincount(group, weight)[group] == 0
    weight = np.where(weightless, 1.0, weight)
    means: Floats = np.bincount(group, weight * value) / np.bincount(group, weight)
    return means
