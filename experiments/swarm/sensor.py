"""Feeds one node its share of the run's samples, as they fall due."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from math import inf

from experiments.samples import Samples
from p2p.node import Node
from p2p.triplet import Reading


class Sensor:
    """With `visits`, all readings up to the next visit are sealed in one batch, and then released one by one.

    That is faster and changes nothing, because only a visit alters how a node seals.
    """

    def __init__(
        self,
        index: int,
        samples: Samples,
        on_sensed: Callable[[int, list[Reading]], None],
        visits: Sequence[float] = (),
    ) -> None:
        self._samples = samples
        self._times = samples.time.data
        self._on_sensed = on_sensed
        self._visits = visits
        self._end_row = int(samples.first[index + 1])
        self._sealed: list[bytes] = []
        self.move_to(int(samples.first[index]))

    def move_to(self, row: int) -> None:
        self.next_row = row
        self.due: float = self._times[row] if row < self._end_row else inf

    def deliver(self, node: Node, now: float) -> None:
        while self.due <= now:
            first = self.next_row
            sealed = self._sealed or self._seal_ahead(node, now)
            count = bisect_right(self._times, now, first + 1, first + len(sealed)) - first
            node.state.buffer += sealed[:count]
            del sealed[:count]
            self.move_to(first + count)

    def _seal_ahead(self, node: Node, now: float) -> list[bytes]:
        samples, visits, first = self._samples, self._visits, self.next_row
        next_visit = bisect_left(visits, now)
        until = visits[next_visit] if next_visit < len(visits) else now
        rows = slice(first, bisect_right(self._times, until, first, self._end_row))
        readings, self._sealed = node.seal_readings(
            samples.time[rows].tolist(),
            samples.x[rows].tolist(),
            samples.y[rows].tolist(),
            samples.measured[rows].tolist(),
        )
        self._on_sensed(first, readings)
        return self._sealed
