"""Links readings into tracks, and carries evidence along them.

A reading's *successor* is its author's reading at the next instant. The candidates are the nearest readings of that
instant. `Successors.features` describes each such link to a classifier: its length, whether it keeps up the speed and
the direction of the likely links before and after it, and whether its two readings travelled together.

Tracks cross all the time, so they are never cut out for good. `Tracks` keeps the chance of each link, and evidence
about an author flows over all links by their chances.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from experiments.metrics.privacy.curious.authors import sinkhorn
from experiments.metrics.privacy.curious.knowledge import TINY, Grid, Knowledge, lowest
from experiments.metrics.privacy.curious.view import Floats, Ints

_CANDIDATES = 10
_LIKELIEST = 3
# The weight of a reading having no predecessor among the delivered ones, and the chance that a track is misled.
_BROKEN = 0.02
_NEGLIGIBLE = 1e-3


class Successors:
    """The candidate links of a run. `earlier` and `later` have an entry per link, and are sorted by `earlier`."""

    def __init__(self, known: Knowledge) -> None:
        self._known = known
        links = [np.zeros((2, 0), np.int64)]
        for here, ahead in pairwise(known.by_instant if known.has_positions else ()):
            nearest = lowest(known.distances(here, ahead), _CANDIDATES)
            links.append(np.array([np.repeat(here, nearest.shape[1]), ahead[nearest.ravel()]]))
        joined = np.concatenate(links, axis=1)
        self.earlier, self.later = joined[:, np.argsort(joined[0], kind="stable")]
        place = known.view.x + 1j * known.view.y
        self._step = (place[self.later] - place[self.earlier]).astype(np.complex64)
        self._length = np.abs(self._step)
        self.chances = self._matched(1 / (self._length + 1))

    def features(self, authors: Grid) -> Grid:
        """Return a row for each link, given the present chances of the links and of each reading's `authors`."""
        known = self._known
        earlier = self.earlier
        later = self.later
        agreement = np.zeros(len(earlier))
        for likely in lowest(-authors, _LIKELIEST).T:
            agreement += authors[earlier, likely[earlier]] * authors[later, likely[earlier]]
        columns = [
            self._length,
            np.minimum(np.abs(self._step.real), np.abs(self._step.imag)),
            self.chances,
            agreement,
            authors.max(axis=1)[earlier] * authors.max(axis=1)[later],
            known.view.visit[earlier] == known.view.visit[later],
            known.age[earlier],
            known.age[later] - known.age[earlier],
            np.abs(known.value[later] - known.value[earlier]),
            known.flagged[earlier].astype(int) + known.flagged[later],
            *self._continuity(later, earlier),
            *self._continuity(earlier, later),
        ]
        return np.array(columns, np.float32).T

    def weigh(self, odds: Floats) -> None:
        """Take a classifier's odds for each link."""
        self.chances = self._matched(odds)

    def _matched(self, weights: Floats) -> Floats:
        """Turn weights into chances, given that tracks neither fork nor join."""
        count = len(self._known.value)
        row_starts = np.searchsorted(self.earlier, np.arange(count + 1))
        links = csr_array((weights, self.later, row_starts), (count, count))
        return np.asarray(sinkhorn(links, np.full(count, _BROKEN)).data)

    def _continuity(self, their_end: Ints, own_end: Ints) -> Iterator[Floats]:
        """Compare each link with the likeliest links whose `their_end` is its `own_end`."""
        likely = np.flatnonzero(self.chances > _NEGLIGIBLE)
        order = likely[np.lexsort((-self.chances[likely], their_end[likely]))]
        bounds = np.searchsorted(their_end[order], np.arange(len(self._known.value) + 1))
        same_speed = np.zeros(len(own_end))
        same_course = np.zeros(len(own_end))
        for rank in range(_LIKELIEST):
            place = bounds[own_end] + rank
            other = np.append(order, 0).take(place, mode="clip")
            chance = self.chances[other] * (place < bounds[own_end + 1])
            same_speed += chance / (1 + np.abs(self._length - self._length[other]))
            same_course += chance / (1 + np.abs(self._step - self._step[other]))
            if rank == 0:
                yield np.where(chance > 0, self._length[other], -1.0).astype(float)
        yield same_speed
        yield same_course


class Tracks:
    """The chances of the links, as a table for each pair of consecutive instants."""

    def __init__(self, known: Knowledge, successors: Successors) -> None:
        likely = successors.chances > _NEGLIGIBLE
        place = np.zeros(len(known.value), np.int64)
        for readings in known.by_instant:
            place[readings] = np.arange(len(readings))
        # A row per reading, and a column for each place among the readings of the next instant.
        links = np.zeros((len(place), place.max() + 1), np.float32)
        links[successors.earlier[likely], place[successors.later[likely]]] = successors.chances[likely]
        pairs = pairwise(known.by_instant if known.has_positions else ())
        forward = [(here, ahead, links[here, : len(ahead)].T) for here, ahead in pairs]
        backward = [(ahead, here, chances.T) for here, ahead, chances in reversed(forward)]
        self._directions = forward, backward

    def mean_along(self, evidence: Grid, memory: float) -> Grid:
        """Average the evidence of the other readings on each reading's track. Each step keeps the share `memory`."""
        total = np.zeros_like(evidence)
        fresh = (1 - memory) * evidence + TINY
        for steps in self._directions:
            carried = np.zeros_like(evidence)
            for source, target, chances in steps:
                carried[target] = chances @ (fresh[source] + memory * carried[source])
            total += carried
        total /= 2
        return total

    def beliefs(self, likelihood: Grid) -> Iterator[Grid]:
        """Yield the chance of each author by the track before each reading, and then by the track after it.

        These are the two passes over a hidden Markov model whose state is the author.
        """
        anybody = np.float32(1 / likelihood.shape[1])
        for steps in self._directions:
            belief = np.full_like(likelihood, anybody)
            for source, target, chances in steps:
                joint = belief[source] * likelihood[source] + TINY
                belief[target] = chances @ (joint / joint.sum(axis=1, keepdims=True)) + _BROKEN * anybody
            yield belief
