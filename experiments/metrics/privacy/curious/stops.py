"""Each name's swaps and uploads in order, and its buffer's size at each, rebuilt from the reported counts."""

from dataclasses import dataclass

import numpy as np

from experiments.metrics.privacy.curious.view import Floats, Ints, View, run_starts

NONE = -1


@dataclass(frozen=True, eq=False)
class Stops:
    """Ordered by name and then time. Each name ends with a stop that is neither a swap nor an upload."""

    node: Ints
    instants: Ints
    """How many sensing instants have passed."""
    visit: Ints
    """Of an upload, or NONE."""
    twin: Ints
    """The partner's stop in the same swap, or NONE."""
    given: Ints
    received: Ints


@dataclass(frozen=True, eq=False)
class Books:
    """An entry per stop."""

    held: Floats
    """The size of the buffer just before."""
    kept: Floats
    """The share of what is received that stays in the buffer."""
    resealed: Floats
    """At the first stop after an upload: triplets that neither sensing nor swaps account for."""


def stops_of(view: View) -> Stops:
    node, time, given, received = _swaps(view)
    # An empty upload is no stop: the node may be holding its buffer back.
    uploads = np.flatnonzero(view.visits["uploaded"])
    sides, others = len(node), len(uploads) + view.names
    node = np.concatenate([node, view.visits["node"][uploads], np.arange(view.names)])
    time = np.concatenate([time, view.visits["time"][uploads], np.full(view.names, np.inf)])
    # The sort is stable, so swaps at one time keep one order for all names, and no reading can go round in a circle.
    order = np.lexsort((time, node))
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return Stops(
        node[order],
        view.instants_until(time[order]),
        np.concatenate([np.full(sides, NONE), uploads, np.full(view.names, NONE)])[order],
        np.concatenate([place[np.arange(sides) ^ 1], np.full(others, NONE)])[order],
        np.pad(given, (0, others))[order],
        np.pad(received, (0, others))[order],
    )


def _swaps(view: View) -> tuple[Ints, Floats, Ints, Ints]:
    """Name, time, given and received, for the two sides of each swap in turn.

    A side goes by its own account, so a lie spoils only the liar's books. Until it reports, its partner speaks for it.
    """
    said = view.statements
    low, high = np.minimum(said["node"], said["partner"]), np.maximum(said["node"], said["partner"])
    order = np.lexsort((high, low, said["time"]))
    said, low, high = said[order], low[order], high[order]
    starts = run_starts(said["time"], low, high)
    node, time = np.column_stack([low, high])[starts].ravel(), np.repeat(said["time"][starts], 2)
    side = 2 * (np.cumsum(starts) - 1) + (said["node"] == high)
    given, received = np.zeros((2, len(node)), dtype=np.int64)
    last_visit = np.full(view.names, -np.inf)
    np.maximum.at(last_visit, view.visits["node"], view.visits["time"])
    awaited = said["time"] > last_visit[said["partner"]]
    given[side[awaited] ^ 1], received[side[awaited] ^ 1] = said["received"][awaited], said["given"][awaited]
    given[side], received[side] = said["given"], said["received"]
    return node, time, given, received


def books_of(view: View, stops: Stops) -> Books:
    """Balances each spell from one upload to the next against the size of that upload.

    A surplus was resealed at the start. A deficit was dropped on receipt or, if that is not enough, never sensed.
    """
    is_first, is_upload = run_starts(stops.node), stops.visit != NONE
    opens = is_first | np.roll(is_upload, 1)
    spell = np.cumsum(opens) - 1
    sensed = np.where(is_first, stops.instants, np.diff(stops.instants, prepend=0))
    all_sensed, all_received = np.bincount(spell, sensed), np.bincount(spell, stops.received)
    expected = all_sensed + all_received - np.bincount(spell, stops.given)
    surplus = np.zeros(len(expected))
    surplus[spell[is_upload]] = view.visits["uploaded"][stops.visit[is_upload]] - expected[spell[is_upload]]
    dropped = np.clip(-surplus, 0, all_received)
    unsensed = np.clip(-surplus - dropped, 0, all_sensed)
    kept = 1 - (dropped / np.maximum(all_received, 1))[spell]
    resealed = surplus.clip(min=0)[spell] * opens
    swapped = kept * stops.received - stops.given
    change = resealed + sensed * (1 - unsensed / np.maximum(all_sensed, 1))[spell] + swapped
    after = np.cumsum(change)
    held = after - (after - change)[opens][spell] - swapped
    return Books(np.maximum(held, stops.given), kept, resealed)
