"""The Gompertz paper's watchdog module (Section 5), which rates the participants of each cell and epoch.

It finds a robust average and the cooperative ratings p together, by iteration (Fig. 3). All n participants start at
p = 1/n. Then, until no rating moves:

1. The average is that of the readings, weighted by their participants' ratings (Eq. 2).
2. A participant's rating falls with its share of the squared error around that average (Eq. 3).

An outlier so loses weight in each round, and the average moves away from it. The ratings of a group sum to 1, and a
participant with p ≥ 1/n is cooperative.

The paper's devices all sample at the same instants, and each instant has its own average. Here a reading is compared
with its instant only if most of its group, and three at least, sampled then; otherwise with the whole epoch. A
participant weighs the same however many readings it has, and its error is their mean.

A *group* is one cell in one epoch, and a *voice* is one participant in one group. All groups are iterated at once.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from server.grid import Floats, Ints

_MAX_ITERATIONS = 100
_MIN_VOICES_AT_AN_INSTANT = 3


@dataclass(frozen=True, eq=False)
class Ratings:
    """The cooperative ratings of one epoch. All columns but the first have an entry per voice."""

    voice: Ints  # per reading: its index into the other columns
    participant: Ints
    group: Ints
    readings: Ints  # how many the voice has
    company: Ints  # n, the number of voices in the group
    rating: Floats  # p, which sums to 1 in each group


class _Pairs(NamedTuple):
    """The distinct pairs of values in two columns, numbered from 0."""

    number: Ints  # per row
    first_row: Ints  # per pair
    rows: Ints  # per pair: how many


def share_ratings(errors: Floats, group: Ints, epsilon: float = 1.0) -> Floats:
    """Return the ratings by Eq. 3: p is proportional to 1 / (share of the group's squared error + epsilon / n)."""
    total = np.bincount(group, errors)[group]
    share = np.divide(errors, total, out=np.zeros(len(errors)), where=total > 0)
    inverse = 1 / (share + epsilon / np.bincount(group)[group])
    ratings: Floats = inverse / np.bincount(group, inverse)[group]
    return ratings


def rate(
    participant: Ints, group: Ints, time: Floats, value: Floats, epsilon: float = 1.0, tolerance: float = 1e-4
) -> Ratings:
    """Rate every voice, by iterating Eqs. 2 and 3 until no rating of its group moves by `tolerance`.

    The arrays have an entry per reading. Groups are numbered from 0, without gaps.
    """
    voices = _number_pairs(group, participant)
    voice_group = group[voices.first_row]
    group_size = np.bincount(voice_group)[voice_group]
    rating: Floats = 1 / group_size
    if len(value):
        value = _scaled_to_unit(value, group)
        average = _RobustAverage(voices, group, group_size, time, value)
        is_iterating = np.ones(len(rating), dtype=np.bool_)
        for _ in range(_MAX_ITERATIONS):
            errors = np.bincount(voices.number, (value - average.weighted_by(rating)) ** 2) / voices.rows
            # Where all agree, only rounding is left, and Eq. 3 would share it out like a real error.
            updated = share_ratings(np.where(errors > 1e-24, errors, 0.0), voice_group, epsilon)
            group_has_moved = np.bincount(voice_group, np.abs(updated - rating) >= tolerance) > 0
            # A group that has converged rests, so that its ratings do not depend on the other groups.
            rating = np.where(is_iterating, updated, rating)
            is_iterating &= group_has_moved[voice_group]
            if not is_iterating.any():
                break
    return Ratings(
        voice=voices.number,
        participant=participant[voices.first_row],
        group=voice_group,
        readings=voices.rows,
        company=group_size,
        rating=rating,
    )


class _RobustAverage:
    """Evaluates Eq. 2 for one set of readings, under ratings that change from round to round."""

    def __init__(self, voices: _Pairs, group: Ints, group_size: Ints, time: Floats, value: Floats) -> None:
        self._voice = voices.number
        self._group = group
        self._value = value
        self._instant = _number_pairs(group, time).number
        samples = _number_pairs(self._instant, self._voice)
        present = np.bincount(self._instant[samples.first_row])[self._instant]
        self._has_own_instant = (present >= _MIN_VOICES_AT_AN_INSTANT) & (2 * present > group_size[self._voice])
        # Each reading's share of its voice's weight.
        self._share_in_epoch = 1 / voices.rows[self._voice]
        self._share_at_instant = 1 / samples.rows[samples.number]

    def weighted_by(self, rating: Floats) -> Floats:
        """Return, for each reading, the average that it is compared with."""
        weight = rating[self._voice]
        by_group = np.bincount(self._group, weight * self._share_in_epoch * self._value)
        average = np.asarray(by_group[self._group], dtype=np.float64)
        if self._has_own_instant.any():
            weight *= self._share_at_instant
            by_instant = np.bincount(self._instant, weight * self._value) / np.bincount(self._instant, weight)
            average = np.where(self._has_own_instant, by_instant[self._instant], average)
        return average


def _number_pairs(numbered: Ints, other: Ints | Floats) -> _Pairs:
    """Number the distinct pairs in two columns, of which the first is already numbered from 0."""
    _, other_index = np.unique(other, return_inverse=True)
    keys = numbered * len(numbered) + other_index
    _, first_row, number, rows = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    return _Pairs(number, first_row, rows)


def _scaled_to_unit(value: Floats, group: Ints) -> Floats:
    """Scale each group's values to within ±1, where no square overflows. Ratings do not depend on the unit."""
    largest = np.full(group.max() + 1, np.finfo(np.float64).tiny)
    np.maximum.at(largest, group, np.abs(value))
    scaled: Floats = value / largest[group]
    return scaled
