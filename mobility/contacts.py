"""Who is within range of whom, and when."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mobility.arrays import Floats

# Intervals closer than this touch: it is far above rounding error and far below any radio's reaction time.
TOUCHING_S = 1e-6


@dataclass(frozen=True, eq=False)
class Contacts:
    """Contacts as columns, sorted by (start, a, b), with a < b. One pair's contacts neither overlap nor touch."""

    a: NDArray[np.int32]
    b: NDArray[np.int32]
    start: Floats
    end: Floats

    def __len__(self) -> int:
        return len(self.a)

    def pair_count(self) -> int:
        """How many distinct pairs ever meet."""
        return len(np.unique(self.a.astype(np.int64) << 32 | self.b))

    @classmethod
    def merged(cls, a: ArrayLike, b: ArrayLike, start: ArrayLike, end: ArrayLike) -> "Contacts":
        """Contacts from intervals in any order, joining those of one pair that overlap or touch."""
        one, other = np.asarray(a, dtype=np.int64), np.asarray(b, dtype=np.int64)
        pair = np.minimum(one, other) << 32 | np.maximum(one, other)
        starts, ends = np.asarray(start, dtype=np.float64), np.asarray(end, dtype=np.float64)
        # With a pair's starts and ends sorted apart, its union breaks exactly where a start follows the end before it.
        by_start = np.lexsort((starts, pair))
        ends = ends[np.lexsort((ends, pair))]
        pair, starts = pair[by_start], starts[by_start]
        opens = np.ones(len(pair), dtype=bool)
        opens[1:] = (pair[1:] != pair[:-1]) | (starts[1:] > ends[:-1] + TOUCHING_S)
        pair, starts, ends = pair[opens], starts[opens], ends[np.roll(opens, -1)]
        order = np.argsort(starts, kind="stable")
        pair = pair[order]
        return cls((pair >> 32).astype(np.int32), (pair & 0xFFFFFFFF).astype(np.int32), starts[order], ends[order])

    @classmethod
    def union(cls, parts: Sequence["Contacts"]) -> "Contacts":
        """All the parts as one."""
        if not parts:
            return cls.merged([], [], [], [])
        columns = zip(*((part.a, part.b, part.start, part.end) for part in parts), strict=True)
        return cls.merged(*(np.concatenate(column) for column in columns))
