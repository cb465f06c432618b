"""The server's map: a weighted mean for each cell and epoch."""

import numpy as np

from server.grid import Floats, Ints


def weighted_means(group: Ints, value: Floats, weight: Floats) -> Floats:
    """A mean per group, for groups numbered from 0. Where nothing has any weight, it is the plain mean."""
    weightless = np.bincount(group, weight)[group] == 0
    weight = np.where(weightless, 1.0, weight)
    means: Floats = np.bincount(group, weight * value) / np.bincount(group, weight)
    return means
