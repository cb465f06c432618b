"""Tells whose readings are wrong by more than honest sensors differ. It needs no unit, no setting and no ground truth.

A reading's *error* is its distance from the median of its cell and epoch, in which each participant has one vote. The
*honest deviation* is the standard deviation that the median error implies, so a faulty minority hardly moves it. It
includes what honest sites differ by. A participant's error in an epoch is the root mean square over its readings, and
its error on the whole record is the root mean square over its epochs.

A participant *stands out* if both of these hold:

1. It is large. Its error exceeds the median participant's by t honest spreads. The spread combines the honest deviation
   with how much the participants' errors differ. t is Student's 99.5% point, which is higher among few participants,
   as they say little about how far honest ones may differ.
2. It lasts. Its mean error over epochs exceeds the median participant's by two standard errors. Epochs whose errors
   are correlated count as fewer, so one spike or one short episode is not enough.
"""

from typing import NamedTuple

import numpy as np

from server.grid import Floats, Ints, Mask
from server.scorers.interface import Readings
from server.scorers.shield.reports import least_deviation

_MIN_PARTICIPANTS = 3  # in a cell and epoch; of two who disagree, either may be wrong
_MIN_EPOCHS = 2
_DEVIATIONS_PER_MEDIAN = 1.4826  # of a normal error: its standard deviation over its median size
_CONFIDENCE = 0.995
_STANDARD_ERRORS = 2
# In honest deviations. Without a cap, one wild value would widen a liar's standard error enough to clear it.
_MAX_EPOCH_ERROR = 20
_MAX_ERROR = 1e100  # its square is finite


class _EpochErrors(NamedTuple):
    """Columns with a row per participant and epoch."""

    participant: Ints
    epoch: Ints
    error: Floats


class ErrorRecord:
    """Keeps every participant's errors, and finds those who stand out."""

    def __init__(self) -> None:
        self._epoch_errors: list[_EpochErrors] = []
        self._reading_errors: list[Floats] = []
        self._least_deviations: list[float] = []

    def add(self, readings: Readings) -> None:
        """Take in the readings of one epoch or of many. Those with too little company are left out."""
        participants, participant = np.unique(readings.participant, return_inverse=True)
        voices, voice, sent = np.unique(
            readings.group * len(participants) + participant, return_inverse=True, return_counts=True
        )
        rows = np.flatnonzero(np.bincount(voices // len(participants))[readings.group] >= _MIN_PARTICIPANTS)
        if not len(rows):
            return
        value = readings.value[rows].clip(-_MAX_ERROR, _MAX_ERROR)
        group = np.unique(readings.group[rows], return_inverse=True)[1]
        lower, upper = _middle_rows(group, value, votes=1 / sent[voice[rows]])
        error = np.abs(value - ((value[lower] + value[upper]) / 2)[group])
        # A reading that is itself the median says nothing about the spread.
        self._reading_errors.append(np.delete(error, lower[lower == upper]))
        self._least_deviations.append(least_deviation(value))

        epochs, epoch = np.unique(readings.epoch[rows], return_inverse=True)
        pairs, pair = np.unique(participant[rows] * len(epochs) + epoch, return_inverse=True)
        owner, when = np.divmod(pairs, len(epochs))
        self._epoch_errors.append(_EpochErrors(participants[owner], epochs[when], np.sqrt(_means(pair, error**2))))

    def outliers(self) -> set[int]:
        """Return the participants who stand out on the record so far."""
        from scipy.special import stdtrit

        deviation = self._honest_deviation()
        if not deviation:
            return set()
        record = _EpochErrors(*map(np.concatenate, zip(*self._epoch_errors, strict=True)))
        order = np.lexsort((record.epoch, record.participant))
        participants, owner = np.unique(record.participant[order], return_inverse=True)
        error = np.minimum(record.error[order], _MAX_EPOCH_ERROR * deviation) / deviation

        overall = np.sqrt(_means(owner, error**2))
        excess = overall - np.median(overall)
        spread = np.hypot(1, _DEVIATIONS_PER_MEDIAN * np.median(np.abs(excess)))
        is_large = excess > stdtrit(len(participants) - 1, _CONFIDENCE) * spread
        return set(participants[is_large & _lasts(owner, error)].tolist())

    def _honest_deviation(self) -> float:
        """Return the honest deviation, which is no less than the values' rounding. It is 0 if none differ."""
        if not self._reading_errors:
            return 0.0
        median_error = float(np.median(np.concatenate(self._reading_errors)))
        return max(_DEVIATIONS_PER_MEDIAN * median_error, float(np.mean(self._least_deviations)))


def _lasts(owner: Ints, error: Floats) -> Mask:
    """Tell whose mean error is surely above the median participant's. Each owner's epochs are in a row, in order."""
    epochs = np.bincount(owner)
    mean = _means(owner, error)
    centred = error - mean[owner]
    # The errors are in honest deviations, and nobody's are taken to be steadier than that.
    variance = np.maximum(_means(owner, centred**2), 1)
    covariance = _means(owner, centred * np.append(centred[1:] * (owner[1:] == owner[:-1]), 0))
    correlation = (covariance / variance).clip(0, 1)
    independent_epochs = np.maximum(epochs * (1 - correlation) / (1 + correlation), 1)
    is_sure: Mask = mean - np.median(mean) > _STANDARD_ERRORS * np.sqrt(variance / independent_epochs)
    return is_sure & (epochs >= _MIN_EPOCHS)


def _middle_rows(group: Ints, value: Floats, votes: Floats) -> tuple[Ints, Ints]:
    """Return the rows of each group's lower and upper weighted median. Groups are numbered from 0, without gaps."""
    order = np.lexsort((value, group))
    running = np.cumsum(votes[order])
    totals = np.bincount(group, votes).round()  # each participant's votes sum to 1
    middle = np.cumsum(totals) - totals / 2
    slack = votes.min() / 4
    return order[running.searchsorted(middle - slack)], order[running.searchsorted(middle + slack)]


def _means(index: Ints, values: Floats) -> Floats:
    means: Floats = np.bincount(index, values) / np.bincount(index)
    return means
