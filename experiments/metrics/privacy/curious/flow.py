"""Where a reading may go, if every swap draws evenly from the giver's buffer."""

import numpy as np
from scipy.sparse import csr_array

from experiments.metrics.privacy.curious.stops import NONE, books_of, stops_of
from experiments.metrics.privacy.curious.view import Ints, View

_LEAST_CHANCE = 3e-3
# A report or the books may be wrong, so no handover is taken to lose everything.
_LEAST_ARRIVING = 0.05


class Flow:
    """A Markov chain over the stops, which ends in the uploads."""

    def __init__(self, view: View) -> None:
        self.stops = stops = stops_of(view)
        self.books = books = books_of(view, stops)
        self._visits, self._span = len(view.visits), len(view.instants) + 1
        self._keys = stops.node * self._span + stops.instants
        swaps = np.flatnonzero(stops.twin != NONE)
        twins, given = stops.twin[swaps], stops.given[swaps]
        leaves = given / np.maximum(books.held[swaps], 1)
        arrives = np.minimum(stops.received[twins] / np.maximum(given, 1), 1) * books.kept[twins]
        chances = np.concatenate([1 - leaves, leaves * arrives.clip(min=_LEAST_ARRIVING)])
        steps = np.tile(swaps, 2), np.concatenate([swaps, twins]) + 1
        self._step = csr_array((chances, steps), shape=(len(stops.node),) * 2)
        self._step.eliminate_zeros()

    def entries(self, nodes: Ints, instants: Ints) -> Ints:
        """The first stop that a reading meets, if that name sensed it at that instant."""
        return np.searchsorted(self._keys, nodes * self._span + instants, "right")

    def reach(self, entries: Ints, least: float = _LEAST_CHANCE) -> csr_array:
        """For each of these stops, the chance of ending in each visit. A route is given up below `least`."""
        count, visit_of = len(entries), self.stops.visit
        front = csr_array((np.ones(count), entries, np.arange(count + 1)), shape=(count, len(visit_of)))
        rows, visits, chances = [], [], []
        while True:
            ended = np.flatnonzero(visit_of[front.indices] != NONE)
            rows.append(np.searchsorted(front.indptr, ended, "right") - 1)
            visits.append(visit_of[front.indices[ended]])
            chances.append(front.data[ended])
            front.data[front.data < least] = 0
            front.eliminate_zeros()
            if not front.nnz:
                break
            front = front @ self._step
        places = np.concatenate(rows), np.concatenate(visits)
        return csr_array((np.concatenate(chances), places), shape=(count, self._visits))
