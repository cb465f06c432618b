"""Feeds one node its share of the run's samples, as they fall due."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from math import inf
from typing import Any

from experiments.engine.samples import Samples
from p2p.node import Node


class Sensor:
    """With `visits`, all readings up to the next visit are sealed in one batch, and then released one by one.

    That is faster and changes nothing, because only a visit alters how a node seals.
    `on_sensed` gets a batch's first row, its nonces and its values as recorded.
    """

    def __init__(
        self,
        index: int,
        samples: Samples,
        on_sensed: Callable[[int, Sequence[bytes], list[float]], None],
        visits: Sequence[float] = (),
    ) -> None:
        # A memoryview is sliced and searched much faster than an array.
        self._columns: tuple[Any, ...] = samples.time.data, samples.x.data, samples.y.data, samples.measured.data
        self._on_sensed = on_sensed
        self._visits = visits
        self._end_row = int(samples.first[index + 1])
        self.move_to(int(samples.first[index]))

    @property
    def next_row(self) -> int:
        return self._first_row + self._released

    def move_to(self, row: int) -> None:
        self._first_row, self._released = row, 0
        self._sealed: list[bytes] = []
        self._dues: list[float] = []  # of each sealed reading, and then of the next
        self.due: float = self._columns[0][row] if row < self._end_row else inf

    def deliver(self, node: Node, now: float) -> None:
        while self.due <= now:
            if self._released == len(self._sealed):
                self._seal_ahead(node, now)
            start, sealed = self._released, self._sealed
            self._released = end = bisect_right(self._dues, now, start, len(sealed))
            node.state.buffer += sealed[start:end]
            self.due = self._dues[end]

    def _seal_ahead(self, node: Node, now: float) -> None:
        (times, xs, ys, values), visits, first = self._columns, self._visits, self.next_row
        next_visit = bisect_left(visits, now)
        until = visits[next_visit] if next_visit < len(visits) else now
        rows = slice(first, end := bisect_right(times, until, first, self._end_row))
        sensed_at = times[rows].tolist()
        self._first_row, self._released = first, 0
        self._dues = [*sensed_at, times[end] if end < self._end_row else inf]
        nonces, recorded, self._sealed = node.seal_readings(sensed_at, xs[rows], ys[rows], values[rows].tolist())
        self._on_sensed(first, nonces, recorded)
