"""Tickets, which tell a relay how often a triplet is still to be handed on, and by when it must be uploaded.

A ticket is one integer beside each triplet in a batch. The author draws it at the first handover:

- Its *hops* count down by one at each handover. Whoever gets a ticket of one hop uploads the triplet.
- Its *deadline* never changes. After it, the triplet is not handed on, and its holder uploads it at the next visit.

A triplet takes at least `upload.handovers` hops, since the shortest journeys give most away: their uploader was near
the author only minutes before. A fixed number would tell the first taker that the giver is the author, though. So the
author tosses a coin for each further hop. That has no memory: no count makes it certain that the giver is the author.

The last hop may bring a triplet back to its author, who must not upload it. It alone may hand it on with zero hops.
"""

from math import inf, log
from typing import Generic

from msgspec import Struct
from numpy.random import Generator

from p2p.handles import T

MAX_HOPS = 15
_HOP_VALUES = MAX_HOPS + 1
_MINUTE_S = 60.0
CHANCE_OF_ANOTHER_HOP = 0.45
# Deadlines are spread, so that the time left says less about how fresh a triplet is.
_SHORTEST_SHARE_OF_HOLD = 0.6


def make_ticket(deadline: float, hops: int) -> int:
    """Pack a ticket. The deadline is rounded down to a minute, and `ticket - 1` is the ticket of the next hop."""
    return int(deadline // _MINUTE_S) * _HOP_VALUES + hops


def hops_of(ticket: int) -> int:
    return ticket % _HOP_VALUES


def deadline_of(ticket: int) -> float:
    return ticket // _HOP_VALUES * _MINUTE_S


def comes_after(ticket: int, earlier: int) -> bool:
    """Tell whether a ticket is for a later hop of the same journey: it has the same deadline, and fewer hops."""
    return earlier - hops_of(earlier) <= ticket < earlier


def draw_ticket(now: float, handovers: int, hold_s: float, rng: Generator) -> int:
    """Draw the ticket for a triplet's first handover. `handovers` is the least number of hops, or 0 for the most."""
    hops = handovers + int(log(1 - rng.random()) / log(CHANCE_OF_ANOTHER_HOP)) if handovers else MAX_HOPS
    share = _SHORTEST_SHARE_OF_HOLD + (1 - _SHORTEST_SHARE_OF_HOLD) * rng.random()
    return make_ticket(now + max(share * hold_s, _MINUTE_S), min(hops, MAX_HOPS))


def mean_hops(handovers: int) -> float:
    """Return the mean number of hops on a new ticket, given the least."""
    return handovers + CHANCE_OF_ANOTHER_HOP / (1 - CHANCE_OF_ANOTHER_HOP)


def latest_deadline(now: float, hold_s: float) -> float:
    """Return the latest deadline that an author can draw at this time."""
    return now + max(hold_s, _MINUTE_S)


class TicketBook(Struct, Generic[T], gc=False):
    """What a mixing node knows of the triplets that it holds."""

    tickets: dict[T, int] = {}
    """By id, for the triplets in the buffer. An own reading has none until it is first handed over."""
    next_deadline: float = inf
    """No ticket in `tickets` runs out before this time."""
    outbox: list[T] = []
    """The triplets that are no longer swapped, and wait for the next upload."""
    outbox_deadline: float = inf
    """The first deadline among those."""
    own_since: dict[T, float] = {}
    """By id: the visit at which an own reading without a ticket was first kept back."""
