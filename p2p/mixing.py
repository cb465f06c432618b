"""A node that has each triplet handed on a few times before it is uploaded, and does not upload its own readings.

The paper's node uploads its whole buffer at every visit, so about half of each upload is its own. A mixing node keeps
two piles. The *buffer* holds its own readings and the triplets that have hops left, and is what it swaps. The *outbox*
holds those whose ticket (see `p2p.tickets`) has run out of hops or of time, and is what it uploads.

Invariants:
- A triplet leaves with one hop fewer than it came with, under the same deadline, and only before that deadline.
- A triplet that is still held after its deadline goes into the next upload.
- An own reading is uploaded only if it has found no taker for `upload.max_hold_s`, or is back at its deadline.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import compress
from math import inf

from p2p.errors import PeerError
from p2p.handles import T
from p2p.messages import CLOCK_SKEW_S, Batch, TicketedBatch
from p2p.node import Node
from p2p.tickets import deadline_of, draw_ticket, hops_of, latest_deadline

NO_TICKET = -1
# Three quarters of the largest request that a server takes by default.
_LEAST_ROOM_BYTES = 3 << 20
_ROOM_PER_OWN_BYTE = 16


class MixingNode(Node[T]):
    """A node for campaigns with `upload.handovers` above 0."""

    def held(self) -> list[T]:
        return self.state.buffer + self.state.ticket_book.outbox

    def offer(self, partner: int, now: float, first: bool) -> int | None:
        self._expire(now)
        return super().offer(partner, now, first)

    def _batch_of(
        self, offer: int, triplets: list[T], ids: list[T], forged_tickets: Sequence[int], partner: int, now: float
    ) -> Batch[T]:
        held_tickets = self._take_tickets(ids[: len(ids) - len(forged_tickets)])
        return TicketedBatch(offer, triplets, [*self._next_tickets(held_tickets, now), *forged_tickets])

    def _take_tickets(self, ids: list[T]) -> list[int]:
        """Remove and return the tickets of triplets that have left the buffer."""
        tickets = self.state.ticket_book.tickets
        return [tickets.pop(id_, NO_TICKET) for id_ in ids]

    def _next_tickets(self, held: list[int], now: float) -> list[int]:
        """Return the tickets with which triplets are handed on, given those that they were held with."""
        upload = self.rules.upload
        return [
            draw_ticket(now, upload.handovers, upload.max_hold_s, self.rng) if ticket == NO_TICKET else ticket - 1
            for ticket in held
        ]

    def check_batch(self, batch: Batch[T], partner: int, now: float) -> None:
        if not isinstance(batch, TicketedBatch) or len(batch.tickets) != len(batch.triplets):
            raise PeerError("a batch does not have a ticket for each triplet")
        latest = latest_deadline(now + CLOCK_SKEW_S, self.rules.upload.max_hold_s)
        if batch.tickets and deadline_of(max(batch.tickets)) > latest:
            raise PeerError("a ticket's deadline lies further ahead than the campaign allows")
        book = self.state.ticket_book
        piles = (batch.triplets, self.state.buffer, book.outbox)
        if batch.triplets and sum(map(self.sealer.list_bytes, piles)) > self._room_bytes:
            raise PeerError("a batch is larger than this node has room for")
        self._situation.tickets = batch.tickets

    @cached_property
    def _room_bytes(self) -> float:
        """How much it will hold. A partner could otherwise make its next upload too large for the server."""
        sensing = self.rules.sensing
        own_readings = (self.rules.upload.max_hold_s + self.rules.upload.interval_s) / sensing.interval_s
        return max(_LEAST_ROOM_BYTES, _ROOM_PER_OWN_BYTE * own_readings * sensing.reading_bytes)

    def _store(self, kept: list[T], batch: Batch[T]) -> None:
        assert isinstance(batch, TicketedBatch)
        tickets = batch.tickets
        if kept != batch.triplets:
            # What a behaviour adds is passed off as the node's own.
            ticket_of = dict(zip(batch.triplets, tickets, strict=True))
            tickets = [ticket_of.get(triplet, NO_TICKET) for triplet in kept]
        self._sort_in(kept, tickets)

    def _sort_in(self, triplets: list[T], tickets: Sequence[int]) -> None:
        """Put each triplet into the buffer or the outbox, as its ticket says."""
        state = self.state
        book = state.ticket_book
        for triplet, id_, ticket in zip(triplets, self.sealer.ids_of(triplets), tickets, strict=True):
            if ticket == NO_TICKET:
                state.buffer.append(triplet)
            # One id has one ticket, so a second copy is uploaded. That settles both.
            elif hops_of(ticket) > (0 if id_ in state.unconfirmed else 1) and id_ not in book.tickets:
                state.buffer.append(triplet)
                book.tickets[id_] = ticket
                book.next_deadline = min(book.next_deadline, deadline_of(ticket))
            else:
                book.outbox.append(triplet)
                book.outbox_deadline = min(book.outbox_deadline, deadline_of(ticket))

    def _expire(self, now: float) -> None:
        """Move the triplets whose deadline has come from the buffer to the outbox."""
        book = self.state.ticket_book
        if now < book.next_deadline:
            return
        expired = {id_ for id_, ticket in book.tickets.items() if deadline_of(ticket) <= now}
        if expired:
            book.outbox += self._remove(expired)
            book.outbox_deadline = min(book.outbox_deadline, now)
            book.tickets = {id_: ticket for id_, ticket in book.tickets.items() if id_ not in expired}
        book.next_deadline = deadline_of(min(book.tickets.values())) if book.tickets else inf

    def _remove(self, ids: set[T]) -> list[T]:
        """Take the triplets with these ids out of the buffer, and return them."""
        buffer = self.state.buffer
        is_wanted = list(map(ids.__contains__, self.sealer.ids_of(buffer)))
        self.state.buffer = [triplet for triplet, wanted in zip(buffer, is_wanted, strict=True) if not wanted]
        return list(compress(buffer, is_wanted))

    def _due_for_upload(self, now: float) -> list[T] | None:
        self._expire(now)
        book = self.state.ticket_book
        if now < book.outbox_deadline and self._holds_back(now):
            return None
        if self.rules.upload.handovers:
            due = book.outbox + self._overdue_own(now)
        else:
            due = self.held()
            self.state.buffer = []
            book.tickets = {}
        book.outbox = []
        book.outbox_deadline = inf
        self.rng.shuffle(due)
        return due

    def _overdue_own(self, now: float) -> list[T]:
        """Take the own readings that have found no taker for the longest hold out of the buffer, and return them."""
        book = self.state.ticket_book
        waiting = (id_ for id_ in self.sealer.ids_of(self.state.buffer) if id_ not in book.tickets)
        book.own_since = {id_: book.own_since.get(id_, now) for id_ in waiting}
        overdue = {id_ for id_, since in book.own_since.items() if now - since >= self.rules.upload.max_hold_s}
        return self._remove(overdue) if overdue else []
