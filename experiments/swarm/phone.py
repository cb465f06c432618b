"""A node with its sensor, and the counts that the experiment keeps of it."""

from collections import Counter
from collections.abc import Callable

from msgspec import Struct, field

from experiments.samples import Samples
from p2p.id_list import IdList
from p2p.node import Node
from p2p.triplet import Reading


class Traffic(Struct):
    """Bytes by class. A resealed triplet's first hop counts as a retransmission, and not in its message's class."""

    handshakes: int = 0
    exchanges: int = 0
    uploads: int = 0
    retransmissions: int = 0
    id_lists: int = 0
    reports: int = 0
    trust_tables: int = 0
    scorers: int = 0


class Counts(Struct):
    """A meeting is counted by its caller."""

    traffic: Traffic = field(default_factory=Traffic)
    retransmitted: int = 0
    refused: int = 0
    swaps_with: Counter[int] = field(default_factory=Counter)
    triplets_with: Counter[int] = field(default_factory=Counter)


class Phone:
    def __init__(self, index: int, node: Node, samples: Samples, on_sensed: Callable[[int, list[Reading]], None]):
        self.index = index
        self.node = node
        self.counts = Counts()
        self.next_row = int(samples.first[index])
        self._end_row = int(samples.first[index + 1])
        self._samples = samples
        self._times = samples.time.data
        self._on_sensed = on_sensed
        self._resealed: set[bytes] = set()

    def catch_up(self, now: float) -> None:
        """Take the readings that have fallen due. Nobody can tell that this waits until the buffer is needed."""
        first = last = self.next_row
        times, end = self._times, self._end_row
        while last < end and times[last] <= now:
            last += 1
        if last > first:
            samples, rows = self._samples, slice(first, last)
            readings = self.node.sense(
                samples.time[rows].tolist(),
                samples.x[rows].tolist(),
                samples.y[rows].tolist(),
                samples.measured[rows].tolist(),
            )
            self.next_row = last
            self._on_sensed(first, readings)

    def count_batch(self, size: int) -> None:
        """Count a batch that this phone has just sent."""
        self.counts.traffic.exchanges += size - self._count_resealed() if self._resealed else size

    def upload(self, now: float) -> bytes:
        self.catch_up(now)
        request = self.node.upload(now)
        self.counts.traffic.uploads += len(request) - self._count_resealed()
        return request

    def report(self, delivered: IdList, now: float) -> bytes:
        request = self.node.report(delivered, now)
        self._resealed.update(self.node.resealed)
        self.counts.retransmitted += len(self.node.resealed)
        self.counts.traffic.id_lists += delivered.id_bytes
        self.counts.traffic.scorers += delivered.notice_bytes
        self.counts.traffic.reports += len(request)
        return request

    def finish_visit(self, table: bytes) -> None:
        self.node.finish_visit(table)
        self.counts.traffic.trust_tables += len(table)

    def _count_resealed(self) -> int:
        gone = self._resealed.difference(self.node.state.buffer)
        self._resealed -= gone
        size = sum(map(len, gone))
        self.counts.traffic.retransmissions += size
        return size
