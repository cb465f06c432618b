"""Chooses the trusted set of each task: the readings that all others are judged against.

In the initialisation phase (the paper's Fig. 2) these are the readings most consistent with the rest of their task. In
the main phase (Fig. 3) they are those of the most reputable participants.

The paper has one reading per participant and task. Here a participant's readings of one task share one *vote*, so
that sending more of them gains nothing, and the set's size is counted in votes.

All tasks are handled at once. `task` numbers each reading's task from 0, with no number left out.
"""

import numpy as np

from server.grid import Floats, Ints, Mask


def votes(task: Ints, participant: Ints) -> Floats:
    """Return each reading's share of its participant's one vote in its task."""
    _, participant_index = np.unique(participant, return_inverse=True)
    _, pair, readings = np.unique(task * len(task) + participant_index, return_inverse=True, return_counts=True)
    shares: Floats = 1 / readings[pair]
    return shares


def extremes(task: Ints, value: Floats) -> tuple[Floats, Floats]:
    """Return, for each reading, the least and the greatest value of its task."""
    low = np.full(len(task), np.inf)
    high = np.full(len(task), -np.inf)
    np.minimum.at(low, task, value)
    np.maximum.at(high, task, value)
    return low[task], high[task]


def consistency(task: Ints, value: Floats, vote: Floats) -> Floats:
    """Return each reading's mean similarity to the rest of its task, from -1 to 1.

    The similarity of a and b is 1 - 2 |a - b| / the task's range. No pair is ever formed: in sorted order, the sum of
    |a - b| over all b is a · (the votes below a - the votes above) + (the values above - the values below), and those
    are running sums.
    """
    low, high = extremes(task, value)
    scaled = (value - low) / np.where(high > low, high - low, 1)
    order = np.lexsort((scaled, task))
    all_votes = np.bincount(task, vote)[task]
    all_values = np.bincount(task, vote * scaled)[task]
    votes_below = _sum_before(task, vote, order)
    values_below = _sum_before(task, vote * scaled, order)
    distance = scaled * (2 * votes_below - all_votes) + all_values - 2 * values_below
    other_votes = all_votes - vote
    similarity: Floats = 1 - 2 * distance / np.where(other_votes > 0, other_votes, 1)
    return similarity


def trusted_set(task: Ints, value: Floats, vote: Floats, share: float, reputation: Floats | None = None) -> Mask:
    """Return which readings are trusted: the first `share` of each task's votes, rounded up.

    Readings rank by their participant's `reputation` if it is given, and then by consistency.
    """
    # Rounded, so that a tie goes to the lower value and not to the noise of the running sums.
    keys = [value, -consistency(task, value, vote).round(9)]
    if reputation is not None:
        keys.append(-reputation)
    order = np.lexsort((*keys, task))  # the last key counts most
    size = np.ceil(share * np.bincount(task, vote) - 1e-6).clip(1)
    chosen: Mask = _sum_before(task, vote, order) < size[task] - 1e-7
    return chosen


def _sum_before(task: Ints, amount: Floats, order: Ints) -> Floats:
    """Return, for each reading, the sum over those of its task that come earlier in `order`, which is by task first."""
    running = np.cumsum(amount[order]) - amount[order]
    sizes = np.bincount(task)
    task_starts = np.cumsum(sizes) - sizes
    sums = np.empty(len(task))
    sums[order] = running - np.repeat(running[task_starts], sizes)
    return sums
