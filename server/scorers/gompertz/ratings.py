"""The paper's watchdog module (Eqs. 2-3, Fig. 3), for all cells of an epoch at once."""

from dataclasses import dataclass

import numpy as np

from server.grid import Floats, Ints

_MOST_ITERATIONS = 100


@dataclass(frozen=True, eq=False)
class Ratings:
    """A voice is one participant in one group. `voice` gives each reading's; the other columns are per voice."""

    voice: Ints
    participant: Ints
    group: Ints
    readings: Ints
    company: Ints  # n, the number of voices in the group
    rating: Floats  # p, which sums to 1 in each group


def share_ratings(errors: Floats, group: Ints, epsilon: float = 1.0) -> Floats:
    """Eq. 3: p is proportional to 1 / (share of the group's squared error + epsilon / n)."""
    total = np.bincount(group, errors)[group]
    share = np.divide(errors, total, out=np.zeros(len(errors)), where=total > 0)
    inverse = 1 / (share + epsilon / np.bincount(group)[group])
    ratings: Floats = inverse / np.bincount(group, inverse)[group]
    return ratings


def rate(
    participant: Ints, group: Ints, time: Floats, value: Floats, epsilon: float = 1.0, tolerance: float = 1e-4
) -> Ratings:
    """Iterate Eqs. 2 and 3 until each group has converged. Groups are numbered from 0, without gaps.

    A reading is compared with the robust average of its instant if most of its group, and three at least, sampled at
    that instant. Otherwise it is compared with that of the whole epoch. A voice weighs the same however many readings
    it has, and its error is their mean.
    """
    voice, first, readings = _pairs(group, participant)
    voice_group = group[first]
    company = np.bincount(voice_group)[voice_group]
    rating: Floats = 1 / company
    if len(value):
        instant = _pairs(group, time)[0]
        sample, first_of_sample, repeats = _pairs(instant, voice)
        present = np.bincount(instant[first_of_sample])[instant]
        aligned = (present >= 3) & (2 * present > company[voice])
        of_epoch, of_instant = 1 / readings[voice], 1 / repeats[sample]
        value = _standardised(value, group)
        moving = np.ones(len(first), dtype=np.bool_)
        for _ in range(_MOST_ITERATIONS):
            weight = rating[voice]
            average = np.bincount(group, weight * of_epoch * value)[group]
            if aligned.any():
                weight *= of_instant
                at_instant = np.bincount(instant, weight * value) / np.bincount(instant, weight)
                average = np.where(aligned, at_instant[instant], average)
            errors = np.bincount(voice, (value - average) ** 2) / readings
            # Where all agree, only rounding is left, and Eq. 3 would share it out like a real error.
            updated = share_ratings(np.where(errors > 1e-24, errors, 0.0), voice_group, epsilon)
            unsettled = np.bincount(voice_group, np.abs(updated - rating) >= tolerance) > 0
            rating = np.where(moving, updated, rating)
            moving &= unsettled[voice_group]
            if not moving.any():
                break
    return Ratings(voice, participant[first], voice_group, readings, company, rating)


def _pairs(numbered: Ints, other: Ints | Floats) -> tuple[Ints, Ints, Ints]:
    """Numbers the distinct pairs: each row's number, and each pair's first row and count."""
    keys = numbered * len(numbered) + np.unique(other, return_inverse=True)[1]
    _, first, number, count = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    return number, first, count


def _standardised(value: Floats, group: Ints) -> Floats:
    """Ratings do not depend on the unit, and within ±1 no square overflows."""
    largest = np.full(group.max() + 1, np.finfo(np.float64).tiny)
    np.maximum.at(largest, group, np.abs(value))
    scaled: Floats = value / largest[group]
    return scaled
