"""The spatial index: legs that share a grid cell at some moment are the only ones that can meet."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mobility.arrays import Floats, Indices, expand
from mobility.detection.legs import Legs

_PAIRS_PER_BATCH = 250_000
_USUAL_CELL_M = 200.0
_MOST_PIECES_PER_LEG = 16


def cell_size(legs: Legs, nodes: int, range_m: float) -> float:
    """A cell that holds about one node. The choice affects speed, never the contacts."""
    spacing = float(np.sqrt(np.ptp(legs.x) * np.ptp(legs.y) / nodes))
    # The cap is for crowds far apart, whose mean spacing says nothing about their density.
    return max(min(spacing, _USUAL_CELL_M), 2 * range_m, float(legs.lengths().mean()) / _MOST_PIECES_PER_LEG)


def candidates(legs: Legs, range_m: float, cell_m: float) -> Iterator[tuple[Indices, Indices]]:
    """Batches of row pairs that overlap in time and may come within range. `legs` must be sorted by start."""
    took = legs.end - legs.start
    first_column, columns = _cells_crossed(legs.x, legs.vx * took, range_m / 2, cell_m)
    first_row, rows = _cells_crossed(legs.y, legs.vy * took, range_m / 2, cell_m)
    leg, place = expand(columns * rows)
    right, up = np.divmod(place, rows[leg])
    # Cells are hashed, so empty space costs nothing. A collision only adds candidates.
    cell = ((first_column[leg] + right) * 40_507 + first_row[leg] + up) & (2**30 - 1)
    # One sort orders the entries by cell, then start. The low bits say if a leg's box begins in this column and row.
    keys = np.sort(cell << 32 | leg << 2 | (right == 0) << 1 | (up == 0))
    leg, begins = (keys & 0xFFFFFFFF) >> 2, keys & 3
    first_too_late = np.searchsorted(legs.start, legs.end)[leg]
    rivals = np.searchsorted(keys, keys >> 32 << 32 | first_too_late << 2) - np.arange(1, len(keys) + 1)
    rivals = np.maximum(rivals, 0)

    total = np.cumsum(rivals)
    cuts = np.searchsorted(total, np.arange(_PAIRS_PER_BATCH, total[-1], _PAIRS_PER_BATCH))
    for low, high in pairwise([0, *cuts.tolist(), len(keys)]):
        entry, later = expand(rivals[low:high])
        one = entry + low
        other = one + later + 1
        # Two boxes may share several cells: keep the pair only in the lowest, leftmost one.
        once = (begins[one] | begins[other]) == 3
        yield leg[one[once]], leg[other[once]]


def _cells_crossed(origin: Floats, shift: Floats, margin: float, cell_m: float) -> tuple[Indices, Indices]:
    """Along one axis, the first cell that each widened leg touches, and how many."""
    first = np.floor((origin + np.minimum(shift, 0) - margin) / cell_m).astype(np.int64)
    last = np.floor((origin + np.maximum(shift, 0) + margin) / cell_m).astype(np.int64)
    return first, last - first + 1
