"""Choose a cell and an epoch that are as fine as possible, while readings still have others to be compared with.

A scorer compares the readings of one cell and epoch, a group. A reading's group size is the number of participants
in its group, and the usual group size is the one that three readings in four reach. Coarser cells and epochs give
larger groups, but mix values that may rightly differ. The choice is among round sizes, and ignores the values:

1. Find the longest epoch that is acceptable: an hour or a 48th of the table's span, unless groups of three need more.
2. Take the smallest cell that gives groups of ten in such epochs, or as large as the table allows.
3. Take the shortest epoch that keeps most of that group size.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

import numpy as np

from server.grid import Floats, Grid, Ints

_HOUR = 3600
_DAY = 86_400
CELLS_M = (50, 100, 250, 500, 1000, 2500, 5000, 10_000, 25_000, 50_000, 100_000, 250_000, 1_000_000)
EPOCHS_S = (
    *(0.001, 0.01, 0.1, 1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)),
    *(_DAY * days for days in (1, 2, 7, 14, 30, 90, 365, 3650)),
)
# Two participants can outvote a third.
SMALLEST_GROUP = 3
# Beyond this, finer cells are worth more than larger groups.
_AMPLE_GROUP = 10
# The share of the group size that a shorter epoch must keep.
_KEPT_SHARE = 0.8
# Reputations need many epochs to form, and each epoch costs time.
_EPOCHS_WANTED = 48
_MOST_EPOCHS = 2000


def epochs_of(time: Floats, epoch_s: float) -> Ints:
    """Return the number of the epoch that each time falls in."""
    # Rounded first, because 0.3 / 0.1 is just under 3.
    return np.floor((time / epoch_s).round(9)).astype(np.int64)


def group_sizes(participant: Ints, cell: Ints, epoch: Ints) -> Ints:
    """Return for each reading the number of participants in its cell and epoch, its own included."""
    order = np.lexsort((participant, cell, epoch))
    starts_group = np.append(True, (np.diff(cell[order]) != 0) | (np.diff(epoch[order]) != 0))
    starts_participant = starts_group | np.append(True, np.diff(participant[order]) != 0)
    group = np.cumsum(starts_group) - 1
    sizes = np.empty(len(order), dtype=np.int64)
    sizes[order] = np.bincount(group[starts_participant])[group]
    return sizes


def choose_resolution(
    participant: Ints,
    time: Floats,
    x: Floats,
    y: Floats,
    grid_of: Callable[[float], Grid],
    cell_m: float | None,
    epoch_s: float | None,
) -> tuple[float, float]:
    """Return the cell's side and the epoch's length. Of `cell_m` and `epoch_s`, only one that is None is chosen."""
    lengths = [epoch_s] if epoch_s else _epoch_lengths(participant, time)

    @cache
    def cells(side: float | None) -> Ints:
        """Return each reading's cell. Without a side, all are in one."""
        return grid_of(side).cells(x, y) if side else np.zeros(len(time), dtype=np.int64)

    @cache
    def usual_group(side: float | None, length: float) -> int:
        sizes = group_sizes(participant, cells(side), epochs_of(time, length))
        return int(np.quantile(sizes, 0.25, method="lower"))

    def smallest_useful_group(side: float | None) -> int:
        return min(SMALLEST_GROUP, usual_group(side, lengths[-1]))

    def shortest_epoch(side: float | None, wanted_group: float) -> float:
        index = bisect_left(lengths, wanted_group, key=lambda length: usual_group(side, length))
        return lengths[min(index, len(lengths) - 1)]

    limit = min(np.ptp(time) / _EPOCHS_WANTED, _HOUR)
    within_limit = [length for length in lengths if length <= limit]
    longest = max([shortest_epoch(cell_m, smallest_useful_group(cell_m)), *within_limit])
    if cell_m is None:
        cell_m = _smallest_cell(lambda side: usual_group(side, longest), usual_group(None, longest))
    wanted_group = max(smallest_useful_group(cell_m), min(_AMPLE_GROUP, _KEPT_SHARE * usual_group(cell_m, longest)))
    return float(cell_m), float(shortest_epoch(cell_m, wanted_group))


def _epoch_lengths(participant: Ints, time: Floats) -> list[float]:
    """Return the round lengths to choose from: none far below the time between a participant's readings."""
    order = np.lexsort((time, participant))
    gaps = np.diff(time[order])[np.diff(participant[order]) == 0]
    interval = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 1.0
    lengths = [float(length) for length in EPOCHS_S]
    lengths = lengths[max(bisect_left(lengths, interval * 1.1) - 1, 0) :]
    first = bisect_left(lengths, True, key=lambda length: len(np.unique(epochs_of(time, length))) <= _MOST_EPOCHS)
    return lengths[min(first, len(lengths) - 1) :]


def _smallest_cell(usual_group: Callable[[float], int], largest_group: int) -> float:
    """Return the smallest side that gives ample groups, or else the side that gives the largest."""
    for index, side in enumerate(CELLS_M):
        group = usual_group(side)
        if group >= min(_AMPLE_GROUP, largest_group):
            return side
        # Where much larger cells add nobody, these are separate sites, and their values may rightly differ.
        if group >= SMALLEST_GROUP and all(usual_group(larger) <= group for larger in CELLS_M[index + 1 : index + 3]):
            return side
    return max(CELLS_M, key=usual_group)
