"""How far an upload's readings lie from where the uploader was."""

import numpy as np
from numpy.typing import NDArray

from experiments.engine.samples import Samples
from mobility.arrays import Floats


def distances_from_path(samples: Samples, rows: NDArray[np.integer], nodes: NDArray[np.integer]) -> Floats:
    """From each reading to where that node was when it was sensed. NaN if the node was absent then."""
    time, end = samples.time[rows], samples.first[nodes + 1]
    # A binary search in all nodes' rows at once. It needs no index over the samples.
    own = samples.first[nodes]
    for bit in reversed(range(int(np.diff(samples.first).max()).bit_length())):
        ahead = own + (1 << bit)
        own = np.where((ahead < end) & (samples.time.take(ahead, mode="clip") <= time), ahead, own)
    present = (own < end) & (samples.time.take(own, mode="clip") == time)
    own = np.where(present, own, rows)
    return np.where(present, np.hypot(samples.x[rows] - samples.x[own], samples.y[rows] - samples.y[own]), np.nan)
