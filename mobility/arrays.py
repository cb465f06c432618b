"""Array types, and the index arithmetic that replaces Python loops over rows of unequal length."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


def expand(counts: Indices) -> tuple[Indices, Indices]:
    """Return every `(row, place)` of the loop `for row, count in enumerate(counts): for place in range(count)`.

    So [2, 0, 1] gives the rows [0, 0, 2] and the places [0, 1, 0].
    """
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
