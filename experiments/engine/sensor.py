"""Feeds one phone its share of the run's samples, as they fall due."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from math import inf
from typing import Generic

from experiments.engine.samples import Samples
from p2p.handles import T
from p2p.node import Node
from p2p.triplet import Nonce


class Sensor(Generic[T]):
    """Has a node seal its measurements, and puts each triplet into its buffer at the reading's time.

    Given the times of the phone's `visits`, it has all readings up to the next visit sealed in one batch. That is
    faster and changes nothing, because only a visit alters how a node seals. `on_sensed` gets each batch's first row,
    its nonces and its values as recorded.
    """

    def __init__(
        self,
        index: int,
        samples: Samples,
        on_sensed: Callable[[int, Sequence[Nonce], list[float]], None],
        visits: Sequence[float] = (),
    ) -> None:
        self._columns = samples.columns()
        self._on_sensed = on_sensed
        self._visits = visits
        self._end_row = int(samples.first[index + 1])
        self.move_to(int(samples.first[index]))

    @property
    def next_row(self) -> int:
        """The first sample that has not gone into the buffer."""
        return self._first_row + self._released

    def move_to(self, row: int) -> None:
        """Carry on from this sample, as after a restart."""
        self._first_row = row
        self._released = 0
        self._sealed: list[T] = []
        # The time of each sealed reading, and then of the next one.
        self._due_times: list[float] = []
        self.due = self._time_of(row)
        """When the next reading falls due."""

    def deliver(self, node: Node[T], now: float) -> None:
        """Put all readings up to `now` into the node's buffer."""
        while self.due <= now:
            if self._released == len(self._sealed):
                self._seal_batch(node, now)
            start = self._released
            end = self._released = bisect_right(self._due_times, now, start, len(self._sealed))
            node.state.buffer += self._sealed[start:end]
            self.due = self._due_times[end]

    def _seal_batch(self, node: Node[T], now: float) -> None:
        times, xs, ys, measured = self._columns
        next_visit = bisect_left(self._visits, now)
        until = self._visits[next_visit] if next_visit < len(self._visits) else now
        first = self.next_row
        end = bisect_right(times, until, first, self._end_row)
        rows = slice(first, end)
        sensed_at = list(times[rows])
        self._first_row = first
        self._released = 0
        self._due_times = [*sensed_at, self._time_of(end)]
        new = node.seal_readings(sensed_at, xs[rows], ys[rows], list(measured[rows]))
        self._sealed = new.triplets
        self._on_sensed(first, new.nonces, new.values)

    def _time_of(self, row: int) -> float:
        return self._columns.time[row] if row < self._end_row else inf
