"""Names the author of each reading: from the exchange reports, and from those and the positions together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from experiments.metrics.privacy.curious.flow import Flow
from experiments.metrics.privacy.curious.matching import balanced, likeliest, pruned, rows_of
from experiments.metrics.privacy.curious.view import Floats, Ints, View

_READINGS_AT_ONCE = 150_000
# Any reading may have gone missing in a way that the reports do not show.
_LEAST_MISSING = 0.01
_LEAST_POSTERIOR = 0.02
_NEIGHBOURS = 4
_POOLINGS = 2
# How much an author's chance keeps when no reading near by, one instant earlier or later, is that author's.
_UNSUPPORTED = 0.01


class Guesses(NamedTuple):
    by_reports: Ints
    by_both: Ints


class Stretch:
    """The readings of a few instants in a row. A *slot* is one name at one instant: it made one reading at most."""

    def __init__(self, view: View, flow: Flow, readings: Ints) -> None:
        self._view, self._readings = view, readings
        first = view.instant[readings].min()
        self._instant = view.instant[readings] - first
        instants, names = np.divmod(np.arange((self._instant.max() + 1) * view.names), view.names)
        entries, entry_of_slot = np.unique(flow.entries(names, instants + first), return_inverse=True)
        reach = flow.reach(entries)
        self._missing = (1 - reach.sum(axis=1)).clip(min=_LEAST_MISSING)[entry_of_slot]
        self.posterior = balanced(self._likelihoods(reach, entry_of_slot), self._missing)

    def _likelihoods(self, reach: csr_array, entry_of_slot: Ints) -> csr_array:
        """Readings by slots: the chance that the slot's reading ends in the upload that held this one."""
        names = self._view.names
        visits, visit = np.unique(self._view.visit[self._readings], return_inverse=True)
        ends = reach[:, visits][entry_of_slot]
        instants = len(entry_of_slot) // names
        columns = ends.indices + rows_of(ends) // names * len(visits)
        by_upload = csr_array((ends.data, columns, ends.indptr), (ends.shape[0], instants * len(visits)))
        return csr_array(by_upload.T.tocsr()[self._instant * len(visits) + visit])

    def with_positions(self, step_m: float) -> csr_array:
        """The posterior, if a reading's author also has readings within `step_m`, an instant before and after."""
        links = self._links(step_m)
        prior = pooled = pruned(self.posterior, _LEAST_POSTERIOR)
        for _ in range(_POOLINGS):
            weights, likely = prior, pruned(pooled, _LEAST_POSTERIOR)
            for neighbours, shift in ((links, -1), (links.T.tocsr(), 1)):
                support = neighbours @ likely
                support.indices += shift * self._view.names
                weights = weights * support + _UNSUPPORTED * weights
            pooled = balanced(weights, self._missing * _UNSUPPORTED)
        return pooled

    def _links(self, step_m: float) -> csr_array:
        """Readings by readings: the chance that the second is the next on the first one's path."""
        view, readings, count = self._view, self._readings, len(self._readings)
        # On the third axis, the instants lie too far apart for a search to reach any but its own.
        points: Floats = np.column_stack([view.x[readings], view.y[readings], self._instant * 2 * step_m])
        tree = KDTree(points, balanced_tree=False, compact_nodes=False)
        ahead = np.add(points, (0, 0, 2 * step_m))
        distance, later = map(np.asarray, tree.query(ahead, _NEIGHBOURS, distance_upper_bound=step_m))
        found = np.isfinite(distance)
        # Steps of any length are taken as equally likely, and a longer one has more places to end in.
        weights = 1 / (distance[found] / step_m + 0.05)
        links = csr_array((weights, later[found], np.append(0, np.cumsum(found.sum(axis=1)))), (count, count))
        return balanced(links, np.full(count, _LEAST_MISSING))


def name_authors(view: View, step_m: float | None) -> Guesses:
    """`step_m` is how far a node may move between two instants, or None if the readings have no positions."""
    flow = Flow(view)
    by_reports = _resealers(view, flow)[view.visit]
    by_both = by_reports.copy()
    for readings in _stretches(view):
        stretch = Stretch(view, flow, readings)
        by_reports[readings] = likeliest(stretch.posterior, by_reports[readings]) % view.names
        if step_m is not None:
            by_both[readings] = likeliest(stretch.with_positions(step_m), by_reports[readings]) % view.names
    return Guesses(by_reports, by_reports if step_m is None else by_both)


def _stretches(view: View) -> Iterator[Ints]:
    stretch = view.instant // max(_READINGS_AT_ONCE // view.names, 8)
    order = np.argsort(stretch, kind="stable")
    if len(order):
        yield from np.split(order, np.flatnonzero(np.diff(stretch[order])) + 1)


def _resealers(view: View, flow: Flow) -> Ints:
    """For each visit, the guess for a reading that no route explains: who resealed most into it, or its uploader."""
    resealed = flow.books.resealed
    inflow = csr_array((view.names, len(view.visits)))
    sources = np.flatnonzero(resealed)
    for start in range(0, len(sources), _READINGS_AT_ONCE):
        entries = sources[start : start + _READINGS_AT_ONCE]
        places = flow.stops.node[entries], np.arange(len(entries))
        inflow += csr_array((resealed[entries], places), (view.names, len(entries))) @ flow.reach(entries)
    return likeliest(inflow.T.tocsr(), view.visits["node"])
