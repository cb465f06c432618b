"""The turns of a live run, and the rule for when each may begin. There is no I/O here.

A *turn* is a step of the engine's schedule with a number. Its *parties* are the phones that take part, and the server
if it is needed. `TurnScheduler` keeps a queue of due turns for each party, and lets a turn begin once it heads the
queues of all its parties. Each party thus takes its turns in the schedule's order, and all other turns overlap.

Turns fall due by an emulated clock that runs at `speed` times real time. It never gets more than `SLACK_S` real seconds
ahead of the oldest unfinished turn. So a slow machine slows the clock, and skips nothing.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import chain
from math import inf

from msgspec import Struct

from experiments.engine.schedule import MEET, NOBODY, OBSERVE, VISIT, Step, schedule
from experiments.scenario.schema import Scenario
from mobility.movement import Movement

# Two kinds of turn beyond the engine's: a phone registers, and it takes its last readings.
JOIN = OBSERVE + 1
FINISH = OBSERVE + 2

SLACK_S = 2.0
"""A turn may be this late, in real seconds, before the clock waits for it."""

_MOST_DUE = 2000
_SERVER = -1


class Turn(Struct, frozen=True, array_like=True, gc=False):
    """A `Step` of the schedule, with the number that it has in every process."""

    number: int
    time: float
    kind: int
    owner: int
    """The phone that acts. In a meeting, it is the caller."""
    partner: int = NOBODY
    contact_s: float = 0.0

    @property
    def phones(self) -> tuple[int, ...]:
        return (self.owner, self.partner) if self.kind == MEET else (self.owner,)

    @property
    def needs_server(self) -> bool:
        return self.kind in (JOIN, VISIT)


def turns_of(scenario: Scenario, movement: Movement) -> Iterator[Turn]:
    """Yield a run's turns in order: every phone joins, then come the meetings and visits, and every phone finishes.

    The looks at the standings are no turns. They are taken after the run, from the server's log.
    """
    phones = range(len(movement.ids))
    joins = (Step(0.0, JOIN, phone) for phone in phones)
    steps = (step for step in schedule(scenario, movement) if step.kind != OBSERVE)
    finishes = (Step(movement.duration_s, FINISH, phone) for phone in phones)
    for number, step in enumerate(chain(joins, steps, finishes)):
        yield Turn(number, step.time, step.kind, step.owner, step.partner, step.contact_s)


class TurnScheduler:
    """Keeps the emulated clock, and says which turns may begin. The clock starts when all phones have joined.

    The argument `wall` is real time in seconds, from any origin.
    """

    def __init__(self, turns: Iterator[Turn], speed: float) -> None:
        self.under_way: dict[int, Turn] = {}
        """The turns that have begun and are not over, by number."""
        self.time = 0.0
        """The emulated time."""
        self.started: float | None = None
        """The real time at which the clock started."""
        self.slowed_s = 0.0
        """The real time for which the clock has stood still."""
        self._turns = turns
        self._speed = speed
        self._next = next(turns, None)
        # The turns whose time has come and that are not over, oldest first.
        self._due: dict[int, Turn] = {}
        self._queues: defaultdict[int, deque[Turn]] = defaultdict(deque)
        # The turns that may have come to head their queues since the last `advance`.
        self._candidates: list[Turn] = []

    @property
    def is_over(self) -> bool:
        return self._next is None and not self._due

    @property
    def done_until(self) -> float:
        """Every turn before this emulated time is over."""
        oldest = self._oldest_unfinished()
        return min(self.time, oldest.time) if oldest else self.time

    def advance(self, wall: float) -> list[Turn]:
        """Move the clock on, and return the turns that begin now."""
        self._move_clock(wall)
        while (turn := self._next) and self._can_queue(turn) and turn.time <= self.time:
            self._due[turn.number] = turn
            for party in _parties(turn):
                self._queues[party].append(turn)
            self._candidates.append(turn)
            self._next = next(self._turns, None)
        ready = {turn.number: turn for turn in self._candidates if self._heads_its_queues(turn)}
        self._candidates = []
        self.under_way |= ready
        return list(ready.values())

    def finish(self, number: int, wall: float) -> None:
        """Note that a turn is over. One that is reported twice, as after a restart, counts once."""
        self._move_clock(wall)
        if turn := self.under_way.pop(number, None):
            del self._due[number]
            for party in _parties(turn):
                queue = self._queues[party]
                queue.popleft()
                if queue:
                    self._candidates.append(queue[0])

    def wait_s(self) -> float:
        """Return the real seconds until the next turn falls due, or infinity if another must end first."""
        turn = self._next
        if turn is None or not self._can_queue(turn) or turn.time > self._clock_limit():
            return inf
        return (turn.time - self.time) / self._speed

    def _can_queue(self, turn: Turn) -> bool:
        return len(self._due) < _MOST_DUE and (turn.kind == JOIN or self.started is not None)

    def _heads_its_queues(self, turn: Turn) -> bool:
        return all(self._queues[party][0] is turn for party in _parties(turn))

    def _oldest_unfinished(self) -> Turn | None:
        return next(iter(self._due.values()), self._next)

    def _clock_limit(self) -> float:
        """Return the emulated time at which the clock must wait for the oldest unfinished turn."""
        oldest = self._oldest_unfinished()
        return oldest.time + SLACK_S * self._speed if oldest else inf

    def _move_clock(self, wall: float) -> None:
        if self.started is None:
            if (oldest := self._oldest_unfinished()) and oldest.kind == JOIN:
                return
            self.started = wall
        unhindered = (wall - self.started - self.slowed_s) * self._speed
        self.time = min(unhindered, self._clock_limit())
        self.slowed_s += (unhindered - self.time) / self._speed


def _parties(turn: Turn) -> tuple[int, ...]:
    return (*turn.phones, _SERVER) if turn.needs_server else turn.phones
