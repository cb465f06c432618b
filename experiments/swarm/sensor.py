"""Feeds one node its share of the run's samples, as they fall due."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from math import inf
from typing import Any

from experiments.samples import Samples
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
        return self._unsealed_row - len(self._sealed)

    def move_to(self, row: int) -> None:
        self._unsealed_row = row
        self._sealed: list[bytes] = []
        self._sealed_times: list[float] = []
        self.due: float = self._columns[0][row] if row < self._end_row else inf

    def deliver(self, node: Node, now: float) -> None:
        while self.due <= now:
            if not self._sealed:
                self._seal_ahead(node, now)
            sealed, times = self._sealed, self._sealed_times
            if now >= times[-1]:
                node.state.buffer += sealed
                self.move_to(self._unsealed_row)
            else:
                count = bisect_right(times, now)
                node.state.buffer += sealed[:count]
                del sealed[:count], times[:count]
                self.due = times[0]

    def _seal_ahead(self, node: Node, now: float) -> None:
        (times, xs, ys, values), visits, first = self._columns, self._visits, self._unsealed_row
        next_visit = bisect_left(visits, now)
        until = visits[next_visit] if next_visit < len(visits) else now
        self._unsealed_row = bisect_right(times, until, first, self._end_row)
        rows = slice(first, self._unsealed_row)
        self._sealed_times = times[rows].tolist()
        nonces, recorded, self._sealed = node.seal_readings(
            self._sealed_times.copy(), xs[rows], ys[rows], values[rows].tolist()
        )
        self._on_sensed(first, nonces, recorded)
