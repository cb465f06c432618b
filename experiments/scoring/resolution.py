"""Choose a cell and an epoch that are as fine as possible, while readings still have others to be compared with."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

import numpy as np

from server.grid import Floats, Grid, Ints

_DAY = 86_400
CELLS_M = (50, 100, 250, 500, 1000, 2500, 5000, 10_000, 25_000, 50_000, 100_000, 250_000, 1_000_000)
EPOCHS_S = (
    *(0.001, 0.01, 0.1, 1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)),
    *(_DAY * days for days in (1, 2, 7, 14, 30, 90, 365, 3650)),
)
# Participants in a cell and epoch: three can outvote one, and beyond ten, finer cells are worth more than company.
FEWEST, PLENTY = 3, 10
# Reputations need many epochs to form, and each epoch costs time.
_EPOCHS_WANTED, _MOST_EPOCHS = 48, 2000


def epochs_of(time: Floats, epoch_s: float) -> Ints:
    """Rounded first, because 0.3 / 0.1 is just under 3."""
    return np.floor((time / epoch_s).round(9)).astype(np.int64)


def company(participant: Ints, cell: Ints, epoch: Ints) -> Ints:
    """For each reading, the number of participants in its cell and epoch, its own included."""
    order = np.lexsort((participant, cell, epoch))
    new_group = np.append(True, (np.diff(cell[order]) != 0) | (np.diff(epoch[order]) != 0))
    new_person = new_group | np.append(True, np.diff(participant[order]) != 0)
    group = np.cumsum(new_group) - 1
    sizes = np.empty(len(order), dtype=np.int64)
    sizes[order] = np.bincount(group[new_person])[group]
    return sizes


def choose(
    participant: Ints,
    time: Floats,
    x: Floats,
    y: Floats,
    grid_of: Callable[[float], Grid],
    cell_m: float | None,
    epoch_s: float | None,
) -> tuple[float, float]:
    """The cell's side and the epoch's length. One that is given stays."""

    @cache
    def cells(size: float) -> Ints:
        return grid_of(size).cells(x, y)

    @cache
    def usual(size: float | None, length: float) -> int:
        """The company that three readings in four have. Without a size, all are in one place."""
        cell = cells(size) if size else np.zeros(len(time), dtype=np.int64)
        sizes = company(participant, cell, epochs_of(time, length))
        return int(np.quantile(sizes, 0.25, method="lower"))

    def shortest(size: float | None, wanted: float) -> float:
        return lengths[min(bisect_left(lengths, wanted, key=lambda length: usual(size, length)), len(lengths) - 1)]

    lengths = [epoch_s] if epoch_s else _lengths(participant, time)
    # Up to this length an epoch may grow for the sake of finer cells. Beyond it, only to find any company at all.
    patient = max([lengths[0], *(length for length in lengths if length <= min(np.ptp(time) / _EPOCHS_WANTED, 3600))])
    patient = max(patient, shortest(cell_m, min(FEWEST, usual(cell_m, lengths[-1]))))
    if cell_m is None:
        cell_m = _smallest_cell(lambda size: usual(size, patient), usual(None, patient))
    fewest = min(FEWEST, usual(cell_m, lengths[-1]))
    return float(cell_m), float(shortest(cell_m, max(fewest, min(PLENTY, 0.8 * usual(cell_m, patient)))))


def _lengths(participant: Ints, time: Floats) -> list[float]:
    """Round lengths, from the pace at which a participant reports."""
    order = np.lexsort((time, participant))
    gaps = np.diff(time[order])[np.diff(participant[order]) == 0]
    pace = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 1.0
    lengths = [float(length) for length in EPOCHS_S]
    lengths = lengths[max(bisect_left(lengths, pace * 1.1) - 1, 0) :]
    first = bisect_left(lengths, True, key=lambda length: len(np.unique(epochs_of(time, length))) <= _MOST_EPOCHS)
    return lengths[min(first, len(lengths) - 1) :]


def _smallest_cell(usual: Callable[[float], int], possible: int) -> float:
    for index, size in enumerate(CELLS_M):
        if usual(size) >= min(PLENTY, possible):
            return size
        # Where much larger cells add nobody, these are separate sites, and their values may rightly differ.
        if usual(size) >= FEWEST and all(usual(larger) <= usual(size) for larger in CELLS_M[index + 1 : index + 3]):
            return size
    return max(CELLS_M, key=usual)
