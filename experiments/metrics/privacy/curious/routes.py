"""Where a reading may travel, as far as the exchange reports show.

The reports say who swapped with whom, when, and how many triplets went each way. They do not say which triplets. But a
node shuffles its buffer, so if it gives g of its b triplets, each leaves with chance g/b. That is enough to follow a
reading in probability, in three steps:

1. `buffer_events` puts each identity's swaps and uploads in order, and pairs the two sides of each swap.
2. `buffer_sizes` works out b at each event. Between two uploads, a buffer gains a reading at each sensing instant and
   changes by the reported counts. Where the next upload has another size than that predicts, the node must have
   resealed, dropped or skipped readings, and the sizes are corrected for it.
3. `RouteModel` is a Markov chain whose state is the next event that a reading will meet. At a swap, the reading moves
   on to its holder's next event or to the partner's. An upload ends its route.

The swaps have one order in time for all identities, so the chain has no cycle. A reading's chances sum to at most 1.
The rest is the chance that it was lost, or is still on its way. All this holds for any reports, however false.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from experiments.metrics.privacy.curious.view import Floats, Ints, View, run_starts

NONE = -1
# A route is given up once it is less likely than this.
_LEAST_CHANCE = 3e-3
# A report or a buffer's size may be wrong, so no handover is taken to lose everything.
_LEAST_ARRIVING = 0.05


@dataclass(frozen=True, eq=False)
class BufferEvents:
    """All swaps and uploads as columns, ordered by identity and then by time. A swap has an event for each side.

    Each identity ends with an event that is neither, so that every swap is followed by another event of its holder.
    """

    node: Ints
    instants_passed: Ints
    """How many sensing instants have passed by then."""
    visit: Ints
    """For an upload, its row in the view's visits. Otherwise NONE."""
    other_side: Ints
    """For a swap, the partner's event. Otherwise NONE."""
    given: Ints
    received: Ints


@dataclass(frozen=True, eq=False)
class BufferSizes:
    """What the counts imply about the buffer, with an entry for each of the `BufferEvents`."""

    held: Floats
    """The number of triplets in the buffer just before the event."""
    kept_share: Floats
    """The share of the received triplets that is not dropped."""
    resealed: Floats
    """At the first event after an upload: the triplets that neither sensing nor swaps account for."""


class _SwapSides(NamedTuple):
    """The swaps in order of time, with two entries each. So the other side of entry i is entry i ^ 1."""

    node: Ints
    time: Floats
    given: Ints
    received: Ints


class RouteModel:
    """The chances that a reading ends in each upload, given where and when it was sensed."""

    def __init__(self, view: View) -> None:
        self.events = buffer_events(view)
        self.sizes = buffer_sizes(view, self.events)
        self._visit_count = len(view.visits)
        # One sorted key for identity and time, so that a single search finds an identity's next event.
        self._keys_per_node = len(view.instants) + 1
        self._keys = self.events.node * self._keys_per_node + self.events.instants_passed
        self._transitions = _transitions(self.events, self.sizes)

    def first_events(self, nodes: Ints, instants: Ints) -> Ints:
        """Return the first event that a reading meets, if that identity sensed it at that instant."""
        return np.searchsorted(self._keys, nodes * self._keys_per_node + instants, "right")

    def upload_chances(self, starts: Ints, least: float = _LEAST_CHANCE) -> csr_array:
        """Return, for a reading at each of the events `starts`, its chance of being uploaded in each visit.

        All readings move through the chain together, a step at a time. A route is given up below `least`.
        """
        count = len(starts)
        visit_of = self.events.visit
        # A row for each reading, with its chance of being at each event after this many steps.
        under_way = csr_array((np.ones(count), starts, np.arange(count + 1)), shape=(count, len(visit_of)))
        rows, visits, chances = [], [], []
        while True:
            uploaded = np.flatnonzero(visit_of[under_way.indices] != NONE)
            rows.append(np.searchsorted(under_way.indptr, uploaded, "right") - 1)
            visits.append(visit_of[under_way.indices[uploaded]])
            chances.append(under_way.data[uploaded])
            under_way.data[under_way.data < least] = 0
            under_way.eliminate_zeros()
            if not under_way.nnz:
                break
            under_way = under_way @ self._transitions
        cells = (np.concatenate(rows), np.concatenate(visits))
        by_visit = csr_array((np.concatenate(chances), cells), shape=(count, self._visit_count))
        # Routes of different lengths end in the same upload, and scipy 1.13.0 leaves them as separate entries.
        by_visit.sum_duplicates()
        return by_visit


def _transitions(events: BufferEvents, sizes: BufferSizes) -> csr_array:
    """Return the chain's matrix: the chance of going from each event to each other. Only swaps lead anywhere."""
    swaps = np.flatnonzero(events.other_side != NONE)
    others = events.other_side[swaps]
    given = events.given[swaps]
    leaves = given / np.maximum(sizes.held[swaps], 1)
    # A triplet that leaves must also cross the link, and not be dropped by the partner.
    arrives = np.minimum(events.received[others] / np.maximum(given, 1), 1) * sizes.kept_share[others]
    chances = np.concatenate([1 - leaves, leaves * arrives.clip(min=_LEAST_ARRIVING)])
    sources = np.tile(swaps, 2)
    targets = np.concatenate([swaps, others]) + 1
    transitions = csr_array((chances, (sources, targets)), shape=(len(events.node),) * 2)
    transitions.eliminate_zeros()
    return transitions


def buffer_events(view: View) -> BufferEvents:
    """Put each identity's swaps and uploads in order."""
    sides = _swap_sides(view)
    # An empty upload is no event: the node may be holding its buffer back.
    uploads = np.flatnonzero(view.visits["uploaded"])
    side_count = len(sides.node)
    other_count = len(uploads) + view.identities
    # Before sorting, the swaps come first, then the uploads, and then each identity's closing event.
    node = np.concatenate([sides.node, view.visits["node"][uploads], np.arange(view.identities)])
    time = np.concatenate([sides.time, view.visits["time"][uploads], np.full(view.identities, np.inf)])
    # The sort is stable, so swaps at one time keep one order for all identities, and no reading can go in a circle.
    order = np.lexsort((time, node))
    sorted_index = np.empty_like(order)
    sorted_index[order] = np.arange(len(order))
    return BufferEvents(
        node=node[order],
        instants_passed=view.instants_until(time[order]),
        visit=np.concatenate([np.full(side_count, NONE), uploads, np.full(view.identities, NONE)])[order],
        other_side=np.concatenate([sorted_index[np.arange(side_count) ^ 1], np.full(other_count, NONE)])[order],
        given=np.pad(sides.given, (0, other_count))[order],
        received=np.pad(sides.received, (0, other_count))[order],
    )


def _swap_sides(view: View) -> _SwapSides:
    """Pair up the statements that are about the same swap: those with the same time and the same two identities.

    Each side goes by its own statement, so a lie spoils only the liar's buffer sizes. Until a node has had the chance
    to report, its partner speaks for it. If it then says nothing of the swap, its side has counts of 0.
    """
    statements = view.statements
    low = np.minimum(statements["node"], statements["partner"])
    high = np.maximum(statements["node"], statements["partner"])
    order = np.lexsort((high, low, statements["time"]))
    statements, low, high = statements[order], low[order], high[order]
    opens_swap = run_starts(statements["time"], low, high)
    node = np.column_stack([low, high])[opens_swap].ravel()
    time = np.repeat(statements["time"][opens_swap], 2)
    own_side = 2 * (np.cumsum(opens_swap) - 1) + (statements["node"] == high)

    last_visit = np.full(view.identities, -np.inf)
    np.maximum.at(last_visit, view.visits["node"], view.visits["time"])
    partner_is_due = statements["time"] > last_visit[statements["partner"]]
    due_side = own_side[partner_is_due] ^ 1

    given = np.zeros(len(node), dtype=np.int64)
    given[due_side] = statements["received"][partner_is_due]
    given[own_side] = statements["given"]
    received = np.zeros(len(node), dtype=np.int64)
    received[due_side] = statements["given"][partner_is_due]
    received[own_side] = statements["received"]
    return _SwapSides(node, time, given, received)


def buffer_sizes(view: View, events: BufferEvents) -> BufferSizes:
    """Work out the buffer's size at each event, so that each interval between uploads ends at the size uploaded.

    A surplus was resealed at the start of the interval. A deficit was dropped on receipt or, if that is not enough,
    never sensed. Either is spread evenly over the interval.
    """
    is_first = run_starts(events.node)
    is_upload = events.visit != NONE
    opens_interval = is_first | np.roll(is_upload, 1)
    interval = np.cumsum(opens_interval) - 1
    sensed = np.where(is_first, events.instants_passed, np.diff(events.instants_passed, prepend=0))

    # These have an entry per interval. One that has not ended in an upload has no surplus.
    all_sensed = np.bincount(interval, sensed)
    all_received = np.bincount(interval, events.received)
    expected = all_sensed + all_received - np.bincount(interval, events.given)
    ended = interval[is_upload]
    surplus = np.zeros(len(expected))
    surplus[ended] = view.visits["uploaded"][events.visit[is_upload]] - expected[ended]
    dropped = np.clip(-surplus, 0, all_received)
    unsensed = np.clip(-surplus - dropped, 0, all_sensed)

    # These have an entry per event.
    kept_share = 1 - (dropped / np.maximum(all_received, 1))[interval]
    sensed_share = (1 - unsensed / np.maximum(all_sensed, 1))[interval]
    resealed = surplus.clip(min=0)[interval] * opens_interval
    net_swapped = kept_share * events.received - events.given
    change = resealed + sensed * sensed_share + net_swapped
    running_total = np.cumsum(change)
    total_at_opening = (running_total - change)[opens_interval][interval]
    held = running_total - total_at_opening - net_swapped
    return BufferSizes(np.maximum(held, events.given), kept_share, resealed)
