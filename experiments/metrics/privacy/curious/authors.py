"""Names the author of each delivered reading: from the exchange reports, and from those and the positions together.

All nodes sense at the same instants, and a reading shows its instant. Call one identity at one instant a *slot*. A slot
made at most one reading, so naming authors is matching readings to slots.

**From the reports.** `RouteModel` gives the chance that a slot's reading ends in each upload. That is the weight of the
slot for each reading of its instant in that upload. The readings compete: a slot that explains one of them well is
less free to explain another. `sinkhorn` turns the weights into approximate chances under a one-to-one matching, and
each reading gets its likeliest slot. A reading that no route explains was probably lost and resealed, so it goes to
the identity that resealed most into its upload, or else to the uploader.

**With positions.** People move slowly, so the readings next to a reading, one instant earlier and later, are likely
to have its author. Each reading is linked to its nearest such neighbours, in whichever upload they came. An author's
weight is multiplied by its support among them, and the matching is done again. Each such round carries the evidence
one instant further along a path.

Tables of chances are sparse, with a row per reading. To bound the memory, a window of instants is handled at a time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from experiments.metrics.privacy.curious.routes import RouteModel
from experiments.metrics.privacy.curious.view import Floats, Ints, View

_READINGS_AT_ONCE = 150_000
_FEWEST_INSTANTS_AT_ONCE = 8
# Any reading may have gone missing in a way that the reports do not show.
_LEAST_MISSING = 0.01
# Less likely authors are left out of the rounds with positions.
_LEAST_POSTERIOR = 0.02
_NEIGHBOURS = 4
_POSITION_ROUNDS = 2
# How much an author's chance keeps when no reading near by, one instant earlier or later, is that author's.
_UNSUPPORTED = 0.01
_SINKHORN_ROUNDS = 5
_TINY = 1e-100
# Chances that differ by less than this share are tied: the order in which scipy adds them up decides the last digits.
_TIED = 1e-9
_NUDGE_M = 1e-4


class Guesses(NamedTuple):
    """The identity that each of the two methods names, for each delivered reading."""

    by_reports: Ints
    by_both: Ints


def name_authors(view: View, step_m: float | None) -> Guesses:
    """Guess every delivered reading's author.

    `step_m` is how far a node may move between two instants. With None, the readings have no positions, and both
    guesses are the one from the reports.
    """
    routes = RouteModel(view)
    by_reports = _likeliest_resealers(view, routes)[view.visit]
    by_both = by_reports.copy()
    for readings in _windows(view):
        matching = SlotMatching(view, routes, readings)
        # The remainder turns a slot into its identity, and leaves the fallback, which is an identity, as it is.
        by_reports[readings] = _likeliest(matching.posterior, by_reports[readings]) % view.identities
        if step_m is not None:
            by_both[readings] = _likeliest(matching.with_positions(step_m), by_reports[readings]) % view.identities
    return Guesses(by_reports, by_reports if step_m is None else by_both)


class SlotMatching:
    """Matches the readings of a window of instants to its slots.

    `posterior` has each reading's chance of coming from each slot, by the reports alone. The slots are numbered by
    instant, from the window's first, and within an instant by identity.
    """

    def __init__(self, view: View, routes: RouteModel, readings: Ints) -> None:
        self._view = view
        self._readings = readings
        first_instant = view.instant[readings].min()
        self._instant = view.instant[readings] - first_instant
        slot_count = (self._instant.max() + 1) * view.identities
        slot_instant, slot_node = np.divmod(np.arange(slot_count), view.identities)
        # What a node senses between two of its events takes the same routes, so those are followed only once.
        first_events = routes.first_events(slot_node, slot_instant + first_instant)
        starts, start_of_slot = np.unique(first_events, return_inverse=True)
        upload_chances = routes.upload_chances(starts)
        # Each slot's chance that its reading never arrived.
        self._missing = (1 - upload_chances.sum(axis=1)).clip(min=_LEAST_MISSING)[start_of_slot]
        self.posterior = sinkhorn(self._likelihoods(upload_chances, start_of_slot), self._missing)

    def with_positions(self, step_m: float) -> csr_array:
        """Return the posterior, given that an author also has readings within `step_m`, an instant before and after."""
        to_next = self._path_links(step_m)
        prior = _pruned(self.posterior, _LEAST_POSTERIOR)
        posterior = prior
        for _ in range(_POSITION_ROUNDS):
            likely = _pruned(posterior, _LEAST_POSTERIOR)
            weights = prior
            for links, instants_to_reading in ((to_next, -1), (to_next.T.tocsr(), 1)):
                support = links @ likely
                # The neighbours' slots become the same identities' slots at the reading's own instant.
                support.indices += instants_to_reading * self._view.identities
                weights = weights * support + _UNSUPPORTED * weights
            posterior = sinkhorn(weights, self._missing * _UNSUPPORTED)
        return posterior

    def _likelihoods(self, upload_chances: csr_array, start_of_slot: Ints) -> csr_array:
        """Return for each reading the chance that its upload holds the reading of each slot of its instant."""
        identities = self._view.identities
        visits, visit = np.unique(self._view.visit[self._readings], return_inverse=True)
        by_slot = upload_chances[:, visits][start_of_slot]
        # With a column for each pair of instant and visit, a reading's likelihoods are the column of its own pair.
        pair_count = len(start_of_slot) // identities * len(visits)
        pairs = by_slot.indices + _rows_of(by_slot) // identities * len(visits)
        by_pair = csr_array((by_slot.data, pairs, by_slot.indptr), (by_slot.shape[0], pair_count))
        return csr_array(by_pair.T.tocsr()[self._instant * len(visits) + visit])

    def _path_links(self, step_m: float) -> csr_array:
        """Return, for each pair of readings, the chance that the second is the next on the first one's path."""
        view = self._view
        count = len(self._readings)
        # On the third axis, the instants lie too far apart for a search to reach any but the one that it aims at.
        points: Floats = np.column_stack([view.x[self._readings], view.y[self._readings], self._instant * 2 * step_m])
        # Readings often share a place. A fixed nudge ranks them, which the tree would do differently in each release.
        points[:, :2] += np.random.default_rng(0).uniform(0, _NUDGE_M, (count, 2))
        tree = KDTree(points, balanced_tree=False, compact_nodes=False)
        at_next_instant = np.add(points, (0, 0, 2 * step_m))
        distance, neighbour = map(np.asarray, tree.query(at_next_instant, _NEIGHBOURS, distance_upper_bound=step_m))
        found = np.isfinite(distance)
        # Steps of any length are taken as equally likely, and a longer one has more places to end in.
        weights = 1 / (distance[found] / step_m + 0.05)
        row_starts = np.append(0, np.cumsum(found.sum(axis=1)))
        links = csr_array((weights, neighbour[found], row_starts), (count, count))
        # Paths neither fork nor join, so this is a matching too.
        return sinkhorn(links, np.full(count, _LEAST_MISSING))


def sinkhorn(weights: csr_array, unmatched: Floats, rounds: int = _SINKHORN_ROUNDS) -> csr_array:
    """Approximate the chance that each row is matched to each column, in a one-to-one matching with these weights.

    The exact chances are sums over all matchings, which cost too much. Sinkhorn's method scales the rows and the
    columns in turn, so that each row comes to sum to 1. So does each column, together with its weight of having no
    row, which is given in `unmatched`.
    """
    transposed = weights.T
    column_scale = np.ones(weights.shape[1])
    for _ in range(rounds):
        row_scale = 1 / (weights @ column_scale + _TINY)
        column_scale = 1 / (transposed @ row_scale + unmatched)
    row_scale = 1 / (weights @ column_scale + _TINY)
    chances = weights.data * column_scale[weights.indices] * np.repeat(row_scale, np.diff(weights.indptr))
    return csr_array((chances, weights.indices, weights.indptr), weights.shape)


def _windows(view: View) -> Iterator[Ints]:
    """Split the readings into windows of consecutive instants."""
    window = view.instant // max(_READINGS_AT_ONCE // view.identities, _FEWEST_INSTANTS_AT_ONCE)
    order = np.argsort(window, kind="stable")
    if len(order):
        yield from np.split(order, np.flatnonzero(np.diff(window[order])) + 1)


def _likeliest_resealers(view: View, routes: RouteModel) -> Ints:
    """Return for each visit the identity that most of its resealed triplets come from, or else its uploader."""
    resealed = routes.sizes.resealed
    sources = np.flatnonzero(resealed)
    # How many of each identity's resealed triplets are expected in each visit.
    expected = csr_array((view.identities, len(view.visits)))
    for first in range(0, len(sources), _READINGS_AT_ONCE):
        starts = sources[first : first + _READINGS_AT_ONCE]
        cells = (routes.events.node[starts], np.arange(len(starts)))
        expected += csr_array((resealed[starts], cells), (view.identities, len(starts))) @ routes.upload_chances(starts)
    return _likeliest(expected.T.tocsr(), view.visits["node"])


def _likeliest(table: csr_array, fallback: Ints) -> Ints:
    """Return the column of each row's largest entry, or the row's `fallback` if it is empty.

    Of tied entries the lowest column wins, in whatever order scipy has stored them.
    """
    filled = np.flatnonzero(np.diff(table.indptr))
    starts = table.indptr[filled]
    largest = np.zeros(table.shape[0])
    largest[filled] = np.maximum.reduceat(table.data, starts)
    is_tied = table.data >= largest[_rows_of(table)] * (1 - _TIED)
    best = fallback.copy()
    best[filled] = np.minimum.reduceat(np.where(is_tied, table.indices, table.shape[1]), starts)
    return best


def _pruned(table: csr_array, least: float) -> csr_array:
    """Return a copy without the entries below `least`."""
    table = table.copy()
    table.data[table.data < least] = 0
    table.eliminate_zeros()
    return table


def _rows_of(table: csr_array) -> Ints:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(table.shape[0]), np.diff(table.indptr))
