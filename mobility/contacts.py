"""Contacts: the intervals of time in which two nodes are within radio range of each other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mobility.arrays import Floats, Indices

# Intervals closer than this touch: it is far above rounding error and far below any radio's reaction time.
TOUCHING_S = 1e-6


@dataclass(frozen=True, eq=False)
class Contacts:
    """A table with a row per contact: nodes `a` and `b` are in range from `start` to `end`, in seconds.

    Rows are sorted by (start, a, b), with a < b, and the contacts of one pair neither overlap nor touch. `merged`
    establishes all this from arbitrary intervals.
    """

    a: NDArray[np.int32]
    b: NDArray[np.int32]
    start: Floats
    end: Floats

    def __len__(self) -> int:
        return len(self.a)

    def pair_keys(self) -> Indices:
        """Return an integer per contact that identifies its pair of nodes, for sorting and grouping by pair."""
        return self.a.astype(np.int64) << 32 | self.b

    def pair_count(self) -> int:
        """Return how many distinct pairs ever meet."""
        return len(np.unique(self.pair_keys()))

    @classmethod
    def merged(cls, a: ArrayLike, b: ArrayLike, start: ArrayLike, end: ArrayLike) -> "Contacts":
        """Build contacts from intervals in any order, joining those of one pair that overlap or touch."""
        pair = pack_pairs(np.asarray(a, dtype=np.int64), np.asarray(b, dtype=np.int64))
        starts = np.asarray(start, dtype=np.float64)
        ends = np.asarray(end, dtype=np.float64)

        by_start = np.lexsort((starts, pair))
        ends = ends[np.lexsort((ends, pair))]
        starts = starts[by_start]
        pair = pair[by_start]
        pair, starts, ends = join_touching(pair, starts, ends)

        order = np.argsort(starts, kind="stable")
        low, high = unpack_pairs(pair[order])
        return cls(low.astype(np.int32), high.astype(np.int32), starts[order], ends[order])

    @classmethod
    def union(cls, parts: Sequence["Contacts"]) -> "Contacts":
        """Merge several tables of contacts into one."""
        if not parts:
            return cls.merged([], [], [], [])
        columns = zip(*((part.a, part.b, part.start, part.end) for part in parts), strict=True)
        return cls.merged(*(np.concatenate(column) for column in columns))


def pack_pairs(a: Indices, b: Indices) -> Indices:
    """Return an integer per unordered pair of nodes: the lower node in the high 32 bits, the other in the low 32."""
    pairs: Indices = np.minimum(a, b) << 32 | np.maximum(a, b)
    return pairs


def unpack_pairs(pairs: Indices) -> tuple[Indices, Indices]:
    """Return the lower and the higher node of each pair that `pack_pairs` made."""
    return pairs >> 32, pairs & 0xFFFFFFFF


def join_touching(pair: Indices, starts: Floats, ends: Floats) -> tuple[Indices, Floats, Floats]:
    """Join the intervals of each pair that overlap or touch, and return pair, start and end of the results.

    Rows must be grouped by pair, and a pair's starts and ends must each be sorted, apart from one another. That pairs
    some starts with other intervals' ends, but covers the same time, and then a gap lies exactly where a start follows
    the end of the row before.
    """
    opens = np.ones(len(pair), dtype=bool)
    opens[1:] = (pair[1:] != pair[:-1]) | (starts[1:] > ends[:-1] + TOUCHING_S)
    closes = np.roll(opens, -1)
    return pair[opens], starts[opens], ends[closes]
