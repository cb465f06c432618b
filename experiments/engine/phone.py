"""A phone: its nodes, its sensor, and the count that the experiment keeps of its traffic and swaps.

The methods here wrap the steps of `p2p.meeting` and `p2p.visit` with that counting, and with the faults of the link.
The swarm in one process and live mode both use them, and differ only in how they carry the frames and requests.
"""

from collections.abc import Callable, Iterator
from typing import Generic

from msgspec import Struct, field

from experiments.engine.events import Swap
from experiments.engine.link import Link
from experiments.engine.sensor import Sensor
from p2p.channel import Frame
from p2p.handles import T
from p2p.meeting import Caller
from p2p.node import Node
from p2p.visit import RoundTrip, call_scorers, visit


class Traffic(Struct, gc=False):
    """Bytes by class. A resealed triplet's first hop counts as a retransmission, and not in its message's class."""

    handshakes: int = 0
    exchanges: int = 0
    uploads: int = 0
    retransmissions: int = 0
    id_lists: int = 0
    reports: int = 0
    trust_tables: int = 0
    scorers: int = 0


class Counts(Struct, gc=False):
    """The running sums of one phone's traffic and of the meetings that it called. Live nodes store them."""

    traffic: Traffic = field(default_factory=Traffic)
    retransmitted: int = 0
    refused: int = 0
    """Meetings that a trust table ruled out."""
    cut: int = 0
    """Swaps in which the link lost a batch."""
    swaps_with: dict[int, int] = {}
    triplets_with: dict[int, int] = {}

    def add_swap(self, swap: Swap) -> None:
        """Add a swap event to the sums for its partner."""
        partner = swap.partner
        self.swaps_with[partner] = self.swaps_with.get(partner, 0) + 1
        self.triplets_with[partner] = self.triplets_with.get(partner, 0) + swap.given + swap.received


class Phone(Generic[T]):
    """An honest phone is one node for life. A Sybil has several `identities`, and senses and swaps as `node`."""

    def __init__(self, index: int, node: Node[T], sensor: Sensor[T]) -> None:
        self.index = index
        self.node = node
        self.identities = [node]
        self.sensor = sensor
        self.counts = Counts()
        self.on_swap: Callable[[Swap], None] | None = None
        self.resealed: set[T] = set()
        """The retransmitted triplets that have not left the phone yet."""
        self.last_visits: dict[int, float] = {}
        """When each identity last finished a visit, by its number."""

    def catch_up(self, now: float) -> None:
        """Take the readings that have fallen due. Nobody can tell that this waits until the buffer is needed."""
        if now >= self.sensor.due:
            self.sensor.deliver(self.node, now)

    # Meetings. A link of None is a perfect one.

    def take_welcome(
        self, caller: Caller[T, Frame], hello: Frame, welcome: Frame, partner_refused: bool, link: Link | None
    ) -> Frame | None:
        """Take in the answer to this phone's call, and return its batch if one reaches the partner."""
        greeting_bytes = len(hello) + len(welcome)
        self.counts.traffic.handshakes += greeting_bytes
        if link and not link.carries(greeting_bytes):
            return None
        batch = caller.receive(welcome)
        if batch is None:
            self.counts.refused += caller.refused or partner_refused
            return None
        self.count_batch(len(batch))
        return None if link and self._is_lost(len(batch), link) else batch

    def take_reply(self, caller: Caller[T, Frame], partner: int, reply: Frame, link: Link | None) -> Frame | None:
        """Take in the batch of the phone `partner` unless the link loses it, and note the swap.

        Returns the receipt for that batch, if there is one and it reaches the partner.
        """
        receipt = None if link and self._is_lost(len(reply), link) else caller.receive(reply)
        statement = caller.statement
        if statement and (statement.given or statement.received):
            swap = Swap(statement.time, self.index, partner, statement.given, statement.received)
            self.counts.add_swap(swap)
            if self.on_swap:
                self.on_swap(swap)
        if receipt is None:
            return None
        self.counts.traffic.exchanges += len(receipt)
        return None if link and self._is_lost(len(receipt), link) else receipt

    def count_batch(self, size: int) -> None:
        """Count a batch that this phone has just sent."""
        self.counts.traffic.exchanges += size - self._count_resealed() if self.resealed else size

    def _is_lost(self, batch_bytes: int, link: Link) -> bool:
        is_lost = not link.carries_batch(batch_bytes)
        self.counts.cut += is_lost
        return is_lost

    # Visits. The driver calls `count_request` for each round trip, and then fills in its answer.

    def visit(self, now: float) -> Iterator[RoundTrip[T]]:
        """Visit as the present identity, and as each other that has business left. It resumes a visit that was cut."""
        self.catch_up(now)
        has_begun = now in self.last_visits.values() or any(node.state.outgoing for node in self.identities)
        if not has_begun and self.node.skips_visit(now):
            return
        for node in self.identities:
            if (node is self.node or node.is_busy()) and self.last_visits.get(node.number) != now:
                yield from self._counting_answers(visit(node, now))
                self.last_visits[node.number] = now
        if self.node.apps:
            yield from self.call_scorers(now)

    def call_scorers(self, now: float) -> Iterator[RoundTrip[T]]:
        """Let the present identity's apps call their scorers."""
        return self._counting_answers(call_scorers(self.node, now))

    def count_request(self, trip: RoundTrip[T], size: int) -> None:
        """Count a request that is about to be sent."""
        traffic = self.counts.traffic
        if trip.route == "upload":
            traffic.uploads += size - self._count_resealed() if self.resealed else size
        elif trip.route == "report":
            traffic.reports += size
            self.resealed.update(trip.node.resealed)
            self.counts.retransmitted += len(trip.node.resealed)
            trip.node.resealed = []
        else:
            traffic.scorers += size

    def _counting_answers(self, trips: Iterator[RoundTrip[T]]) -> Iterator[RoundTrip[T]]:
        for trip in trips:
            yield trip
            traffic = self.counts.traffic
            if trip.route == "upload":
                traffic.id_lists += trip.id_list().id_bytes
                traffic.scorers += trip.id_list().notice_bytes
            elif trip.route == "report":
                traffic.trust_tables += len(trip.reply())
            else:
                traffic.scorers += len(trip.reply())

    def _count_resealed(self) -> int:
        """Count the resealed triplets that have just left the phone as retransmissions, and return their size."""
        gone = self.resealed.difference(*(node.state.buffer for node in self.identities))
        self.resealed -= gone
        size = self.node.sealer.total_bytes(gone)
        self.counts.traffic.retransmissions += size
        return size

    # Identities

    def next_identity(self, now: float) -> int | None:
        """Return the index of the identity to change to after a visit, if any. One past the last is a new one."""
        if self.last_visits.get(self.node.number) != now:
            return None
        table = self.node.state.table
        choice = self.node.choose_identity([not table[node.number] for node in self.identities], now)
        return None if choice < len(self.identities) and self.identities[choice] is self.node else choice

    def switch_identity(self, choice: int, now: float) -> Iterator[RoundTrip[T]]:
        """Carry on as another identity, with the last trust table. Returns the calls that its apps have to make."""
        before = self.node.state
        self.node = self.identities[choice]
        self.node.state.table = before.table
        self.node.state.last_upload = before.last_upload
        return self.call_scorers(now)
