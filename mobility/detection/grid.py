"""The spatial index: a uniform grid that picks the pairs of legs worth solving.

Each leg's bounding box is widened by half the range on all sides. Two legs that come within range then have boxes that
overlap, and so share a cell of the grid. Only legs that share a cell and overlap in time are candidates.

The grid is never stored. Instead there is one entry for each cell that a box covers, packed into an integer:

    bits 32 and up   a hash of the cell
    bits 2 to 31     the leg's row; rows are in order of start time
    bit 1, bit 0     whether the cell is in the box's first column, and in its first row

One sort groups the entries by cell, and within a cell by start time. An entry's partners are then simply the entries
that follow it, up to the first that lies in another cell or starts too late. A binary search finds that one.

Two boxes may share several cells. The pair is reported only in the lowest, leftmost of them, which is the one cell
that lies both in a first column and in a first row, of either box.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mobility.arrays import Floats, Indices, expand
from mobility.detection.legs import Legs

_PAIRS_PER_BATCH = 250_000
_USUAL_CELL_M = 200.0
_MOST_PIECES_PER_LEG = 16
_FIRST_COLUMN_AND_ROW = 0b11


def cell_size(legs: Legs, nodes: int, range_m: float) -> float:
    """Return the side of a cell that holds about one node. The choice affects speed, never the contacts."""
    spacing = float(np.sqrt(np.ptp(legs.x) * np.ptp(legs.y) / nodes))
    # The cap is for crowds far apart, whose mean spacing says nothing about their density.
    return max(min(spacing, _USUAL_CELL_M), 2 * range_m, float(legs.lengths().mean()) / _MOST_PIECES_PER_LEG)


def candidate_pairs(legs: Legs, range_m: float, cell_m: float) -> Iterator[tuple[Indices, Indices]]:
    """Yield batches of pairs of rows whose legs overlap in time and may come within range.

    `legs` must be sorted by start.
    """
    entries = _sorted_entries(legs, range_m, cell_m)
    leg = (entries & 0xFFFFFFFF) >> 2
    flags = entries & _FIRST_COLUMN_AND_ROW

    first_too_late = np.searchsorted(legs.start, legs.end)[leg]
    cell_bits = entries >> 32 << 32
    past_last_partner = np.searchsorted(entries, cell_bits | first_too_late << 2)
    partners = np.maximum(past_last_partner - np.arange(1, len(entries) + 1), 0)

    pairs_so_far = np.cumsum(partners)
    cuts = np.searchsorted(pairs_so_far, np.arange(_PAIRS_PER_BATCH, pairs_so_far[-1], _PAIRS_PER_BATCH))
    for low, high in pairwise([0, *cuts.tolist(), len(entries)]):
        entry, partner = expand(partners[low:high])
        one = entry + low
        other = one + partner + 1
        in_first_shared_cell = (flags[one] | flags[other]) == _FIRST_COLUMN_AND_ROW
        yield leg[one[in_first_shared_cell]], leg[other[in_first_shared_cell]]


def _sorted_entries(legs: Legs, range_m: float, cell_m: float) -> Indices:
    """Return the packed entries of all legs, one for each cell that a leg's widened box covers."""
    duration = legs.end - legs.start
    first_column, columns = _cells_covered(legs.x, legs.vx * duration, range_m / 2, cell_m)
    first_row, rows = _cells_covered(legs.y, legs.vy * duration, range_m / 2, cell_m)
    leg, place = expand(columns * rows)
    right, up = np.divmod(place, rows[leg])
    # Cells are hashed, so empty space costs nothing. A collision only adds candidates.
    cell = ((first_column[leg] + right) * 40_507 + first_row[leg] + up) & (2**30 - 1)
    return np.sort(cell << 32 | leg << 2 | (right == 0) << 1 | (up == 0))


def _cells_covered(origin: Floats, shift: Floats, margin: float, cell_m: float) -> tuple[Indices, Indices]:
    """Return, along one axis, the first cell that each widened leg covers and how many it covers."""
    first = np.floor((origin + np.minimum(shift, 0) - margin) / cell_m).astype(np.int64)
    last = np.floor((origin + np.maximum(shift, 0) + margin) / cell_m).astype(np.int64)
    return first, last - first + 1
