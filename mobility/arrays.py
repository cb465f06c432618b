"""Array types, and the index arithmetic that replaces Python loops over ragged rows."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]


def expand(counts: Indices) -> tuple[Indices, Indices]:
    """For rows of the given lengths, each element's row and place in it: [2, 0, 1] gives [0, 0, 2] and [0, 1, 0]."""
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
