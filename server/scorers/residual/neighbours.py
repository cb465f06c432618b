"""Finds what a reading's neighbours say: the other participants in its cell, at about its time.

An epoch may hold a day of hourly readings, and the field moves within it. So it is cut into slots, as short as they
can be while readings keep most of their company. In a slot each participant has one vote, however much it sends.
"""

from typing import NamedTuple

import numpy as np

from server.grid import Floats, Ints
from server.scorers.interface import Readings

# Two participants can outvote a third.
_SMALLEST_COMPANY = 3
# Beyond this, shorter slots are worth more than more company.
_AMPLE_COMPANY = 10
_KEPT_COMPANY = 0.7


class Votes(NamedTuple):
    """Each participant's middle reading in each slot. Slots are numbered from 0, without gaps."""

    slot: Ints
    participant: Ints
    value: Floats
    of_reading: Ints
    """For each reading, the index of its participant's vote in its slot."""

    def company(self) -> Ints:
        """Return for each reading the number of participants in its slot, its own included."""
        sizes: Ints = np.bincount(self.slot)[self.slot[self.of_reading]]
        return sizes


def votes_by_slot(readings: Readings) -> Votes:
    """Cut each cell and epoch into slots, and return the votes in them."""
    whole = _votes(readings, np.zeros(len(readings)))
    order = np.lexsort((readings.time, readings.participant))
    gaps = np.diff(readings.time[order])[np.diff(readings.participant[order]) == 0]
    if not (gaps > 0).any():
        return whole
    company = whole.company()
    wanted = np.minimum(company, (_KEPT_COMPANY * company).clip(_SMALLEST_COMPANY, _AMPLE_COMPANY)).mean()
    elapsed = readings.time - readings.time.min()
    length = float(np.median(gaps[gaps > 0]))
    while length <= elapsed.max():
        # Rounding keeps together the sensors that report on the hour, give or take a little.
        votes = _votes(readings, np.floor(elapsed / length + 0.5))
        if votes.company().mean() >= wanted:
            return votes
        length *= 2
    return whole


def references(readings: Readings) -> Floats:
    """Return for each reading the median vote of the others in its slot, or NaN if they are fewer than two."""
    votes = votes_by_slot(readings)
    order = np.lexsort((votes.value, votes.slot))
    ordered = votes.value[order]
    sizes = np.bincount(votes.slot)
    first = (np.cumsum(sizes) - sizes)[votes.slot]
    rank = np.argsort(order) - first
    others = sizes[votes.slot] - 1

    def other(place: Ints) -> Floats:
        others: Floats = ordered[(first + place + (place >= rank)).clip(0, len(ordered) - 1)]
        return others

    lower = other((others - 1) // 2)
    upper = other(others // 2)
    # The mean of two others would be half wrong if one is faulty, so the nearer one counts.
    nearer = np.where(np.abs(votes.value - lower) <= np.abs(votes.value - upper), lower, upper)
    reference = np.where(others == 2, nearer, (lower + upper) / 2)
    reference[others < _SMALLEST_COMPANY - 1] = np.nan
    return reference[votes.of_reading]


def _votes(readings: Readings, part: Floats) -> Votes:
    """Return the votes, given the part of its cell and epoch that each reading falls in."""
    order = np.lexsort((readings.value, readings.participant, part, readings.group))
    starts_slot = np.append(True, (np.diff(readings.group[order]) != 0) | (np.diff(part[order]) != 0))
    starts_vote = starts_slot | np.append(True, np.diff(readings.participant[order]) != 0)
    first = np.flatnonzero(starts_vote)
    last = np.append(first[1:], len(order)) - 1
    value = (readings.value[order[(first + last) // 2]] + readings.value[order[(first + last + 1) // 2]]) / 2
    of_reading = np.empty(len(order), dtype=np.int64)
    of_reading[order] = np.cumsum(starts_vote) - 1
    return Votes((np.cumsum(starts_slot) - 1)[first], readings.participant[order[first]], value, of_reading)
