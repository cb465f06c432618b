"""A node with its sensor and its way to the server, and the counts that the experiment keeps of it."""

from collections.abc import Generator
from typing import Any, Literal, TypeAlias

from msgspec import Struct, field

from experiments.engine.link import Link
from experiments.engine.sensor import Sensor
from p2p.errors import LocalError
from p2p.id_list import IdList
from p2p.meeting import Caller
from p2p.messages import Statement, Upload
from p2p.node import Node

Route: TypeAlias = Literal["upload", "report", "errand", "anonymous"]
Dialogue: TypeAlias = Generator[tuple[Route, bytes], Any, None]
"""Yields each request, and is sent the server's answer: an `IdList` for an upload, and bytes for all else."""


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
    """A meeting is counted by its caller."""

    traffic: Traffic = field(default_factory=Traffic)
    retransmitted: int = 0
    refused: int = 0
    cut: int = 0
    swaps_with: dict[int, int] = {}
    triplets_with: dict[int, int] = {}

    def note_greeting(self, size: int, link: Link | None) -> bool:
        """Whether it got across. No link is a perfect one."""
        self.traffic.handshakes += size
        return link is None or link.carries(size)

    def note_if_cut(self, batch_size: int, link: Link) -> bool:
        is_cut = not link.carries_batch(batch_size)
        self.cut += is_cut
        return is_cut

    def note_swap(self, partner: int, statement: Statement) -> None:
        if moved := statement.given + statement.received:
            self.swaps_with[partner] = self.swaps_with.get(partner, 0) + 1
            self.triplets_with[partner] = self.triplets_with.get(partner, 0) + moved


class Phone:
    """An honest phone is one node for life. A Sybil has several in `names`, and senses and swaps as `node`."""

    def __init__(self, index: int, node: Node, sensor: Sensor) -> None:
        self.index = index
        self.node = node
        self.names = [node]
        self.sensor = sensor
        self.counts = Counts()
        self.resealed: set[bytes] = set()
        self.last_visits: dict[int, float] = {}

    def catch_up(self, now: float) -> None:
        """Take the readings that have fallen due. Nobody can tell that this waits until the buffer is needed."""
        if now >= self.sensor.due:
            self.sensor.deliver(self.node, now)

    def count_batch(self, size: int) -> None:
        """Count a batch that this phone has just sent."""
        self.counts.traffic.exchanges += size - self._count_resealed() if self.resealed else size

    def take_welcome(
        self, caller: Caller, hello: bytes, welcome: bytes, partner_refused: bool, link: Link | None
    ) -> bytes | None:
        """The batch that reaches the partner, if any does."""
        counts = self.counts
        if not counts.note_greeting(len(hello) + len(welcome), link):
            return None
        batch = caller.receive(welcome)
        if batch is None:
            counts.refused += caller.refused or partner_refused
            return None
        self.count_batch(len(batch))
        return None if link and counts.note_if_cut(len(batch), link) else batch

    def take_reply(self, caller: Caller, partner: int, reply: bytes, link: Link | None) -> None:
        if not (link and self.counts.note_if_cut(len(reply), link)):
            caller.receive(reply)
        if caller.statement:
            self.counts.note_swap(partner, caller.statement)

    def visitors(self, now: float) -> list[Node]:
        """The names that have anything to do, and have not yet finished this visit."""
        current, done = self.node, self.last_visits
        return [node for node in self.names if (node is current or node.is_busy()) and done.get(node.number) != now]

    def visit(self, now: float) -> Dialogue:
        """It takes up a visit that was cut short."""
        self.catch_up(now)
        for node in self.visitors(now):
            request = node.upload(now) if node.state.outgoing is None else node.request()
            if isinstance(node.state.outgoing, Upload):
                self.count_upload(len(request))
                delivered = yield "upload", request
                request = node.report(delivered, now)
                self.count_id_list(node, delivered)
            self.counts.traffic.reports += len(request)
            self.finish_visit(node, (yield "report", request), now)
        if self.node.apps:
            yield from self.errands(now)

    def count_upload(self, size: int) -> None:
        self.counts.traffic.uploads += size - self._count_resealed() if self.resealed else size

    def count_id_list(self, node: Node, delivered: IdList) -> None:
        """Also what the node has resealed on reading it."""
        counts = self.counts
        self.resealed.update(node.resealed)
        counts.retransmitted += len(node.resealed)
        counts.traffic.id_lists += delivered.id_bytes
        counts.traffic.scorers += delivered.notice_bytes

    def finish_visit(self, node: Node, table: bytes, now: float) -> None:
        node.finish_visit(table)
        self.counts.traffic.trust_tables += len(table)
        self.last_visits[node.number] = now

    def errands(self, now: float) -> Dialogue:
        """The apps' calls to their scorers: on joining, and after each visit."""
        while errand := self.node.next_errand(now):
            app, request, anonymous = errand
            reply = yield "anonymous" if anonymous else "errand", request
            app.answer(reply, now)
            self.counts.traffic.scorers += len(request) + len(reply)

    def next_name(self, now: float) -> int | None:
        """After a visit: the index of the name to change to, if any. One past the last is yet to be registered."""
        names, table = self.names, self.node.state.table
        choice = self.node.behaviour.choose_name([not table[node.number] for node in names], now)
        if not 0 <= choice <= len(names):
            raise LocalError(f"a behaviour chose name {choice}, but its phone has {len(names)}")
        return None if choice < len(names) and names[choice] is self.node else choice

    def take_name(self, choice: int, now: float) -> Dialogue:
        before, self.node = self.node.state, self.names[choice]
        self.node.state.table, self.node.state.last_upload = before.table, before.last_upload
        return self.errands(now)

    def _count_resealed(self) -> int:
        gone = self.resealed.difference(*(node.state.buffer for node in self.names))
        self.resealed -= gone
        size = self.node.sealer.total_bytes(gone)
        self.counts.traffic.retransmissions += size
        return size
