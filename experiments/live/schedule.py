"""Which turns may begin, on a clock that slows down when they fall behind. It knows no I/O.

Each phone takes its turns in the agenda's order, and so does the server. All other turns overlap.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from math import inf

from experiments.live.turns import JOIN, Turn

SLACK_S = 2.0
"""A turn may be this late, in real seconds, before the clock waits for it."""

_MOST_DUE = 2000
_SERVER = -1


class Schedule:
    """`wall` is real time in seconds, from any origin. The clock starts when all phones have joined."""

    def __init__(self, turns: Iterator[Turn], speed: float) -> None:
        self.under_way: dict[int, Turn] = {}
        self.time = 0.0
        self.started: float | None = None
        self.lost_s = 0.0
        """The real time for which the clock has stood still."""
        self._turns = turns
        self._speed = speed
        self._next = next(turns, None)
        self._due: dict[int, Turn] = {}
        self._queues: defaultdict[int, deque[Turn]] = defaultdict(deque)
        self._candidates: list[Turn] = []

    @property
    def is_over(self) -> bool:
        return self._next is None and not self._due

    @property
    def done_until(self) -> float:
        """Every turn before this time is over."""
        oldest = self._oldest()
        return min(self.time, oldest.time) if oldest else self.time

    def advance(self, wall: float) -> list[Turn]:
        """Move the clock on, and give the turns that begin now."""
        self._tick(wall)
        while (turn := self._next) and self._has_room_for(turn) and turn.time <= self.time:
            self._due[turn.number] = turn
            for party in _parties(turn):
                self._queues[party].append(turn)
            self._candidates.append(turn)
            self._next = next(self._turns, None)
        candidates, self._candidates = self._candidates, []
        ready = {turn.number: turn for turn in candidates if all(self._queues[p][0] is turn for p in _parties(turn))}
        self.under_way |= ready
        return list(ready.values())

    def finish(self, number: int, wall: float) -> None:
        """A turn that is reported twice, as after a restart, counts once."""
        self._tick(wall)
        if turn := self.under_way.pop(number, None):
            del self._due[number]
            for party in _parties(turn):
                queue = self._queues[party]
                queue.popleft()
                if queue:
                    self._candidates.append(queue[0])

    def wait_s(self) -> float:
        """How long until the clock alone brings another turn."""
        turn = self._next
        if turn is None or not self._has_room_for(turn) or turn.time > self._horizon():
            return inf
        return (turn.time - self.time) / self._speed

    def _has_room_for(self, turn: Turn) -> bool:
        return len(self._due) < _MOST_DUE and (turn.kind == JOIN or self.started is not None)

    def _oldest(self) -> Turn | None:
        return next(iter(self._due.values()), self._next)

    def _horizon(self) -> float:
        oldest = self._oldest()
        return oldest.time + SLACK_S * self._speed if oldest else inf

    def _tick(self, wall: float) -> None:
        if self.started is None:
            if (oldest := self._oldest()) and oldest.kind == JOIN:
                return
            self.started = wall
        wanted = (wall - self.started - self.lost_s) * self._speed
        self.time = min(wanted, self._horizon())
        self.lost_s += (wanted - self.time) / self._speed


def _parties(turn: Turn) -> tuple[int, ...]:
    return (*turn.phones, _SERVER) if turn.needs_server else turn.phones
