"""Which readings of a task the others are judged against (the paper's Figs. 2 and 3).

`task` numbers each reading's task from 0, with no number left out. The paper has one reading per participant and
task. Here a participant's readings of one task share one vote, so that sending more of them gains nothing.
"""

import numpy as np
from numpy.typing import NDArray

from server.grid import Floats, Ints

Mask = NDArray[np.bool_]


def votes(task: Ints, participant: Ints) -> Floats:
    """Each reading's share of its participant's one vote in its task."""
    people = np.unique(participant, return_inverse=True)[1]
    _, pair, counts = np.unique(task * len(task) + people, return_inverse=True, return_counts=True)
    shares: Floats = 1 / counts[pair]
    return shares


def extremes(task: Ints, value: Floats) -> tuple[Floats, Floats]:
    """For each reading, the least and the greatest value of its task."""
    low, high = np.full(len(task), np.inf), np.full(len(task), -np.inf)
    np.minimum.at(low, task, value)
    np.maximum.at(high, task, value)
    return low[task], high[task]


def consistency(task: Ints, value: Floats, vote: Floats) -> Floats:
    """Mean similarity to the rest of the task, from -1 to 1. A pair's similarity is 1 - 2 |a - b| / the task's range.

    In sorted order the sum over all pairs follows from running sums, so no pair is ever formed.
    """
    low, high = extremes(task, value)
    place = (value - low) / np.where(high > low, high - low, 1)
    order = np.lexsort((place, task))
    all_votes, all_places = np.bincount(task, vote)[task], np.bincount(task, vote * place)[task]
    votes_below, places_below = _sum_before(task, vote, order), _sum_before(task, vote * place, order)
    distance = place * (2 * votes_below - all_votes) + all_places - 2 * places_below
    others = all_votes - vote
    similarity: Floats = 1 - 2 * distance / np.where(others > 0, others, 1)
    return similarity


def trusted_set(task: Ints, value: Floats, vote: Floats, share: float, reputation: Floats | None = None) -> Mask:
    """The first `share` of each task's votes, rounded up: by reputation if it is given, and then by consistency."""
    # Rounded, so that a tie goes to the lower value and not to the noise of the running sums.
    keys = [value, -consistency(task, value, vote).round(9)]
    order = np.lexsort((*keys, *(() if reputation is None else (-reputation,)), task))
    size = np.ceil(share * np.bincount(task, vote) - 1e-6).clip(1)
    chosen: Mask = _sum_before(task, vote, order) < size[task] - 1e-7
    return chosen


def _sum_before(task: Ints, amount: Floats, order: Ints) -> Floats:
    """For each reading, the sum over those of its task that come earlier in `order`, which is sorted by task."""
    running = np.cumsum(amount[order]) - amount[order]
    counts = np.bincount(task)
    sums = np.empty(len(task))
    sums[order] = running - np.repeat(running[np.cumsum(counts) - counts], counts)
    return sums
