"""Section V-A's collusion: droppers that corroborate each other's false statistics."""

from collections import deque
from collections.abc import Iterator
from math import inf
from random import Random
from typing import ClassVar

from numpy.random import Generator

from p2p.behaviours.dropper import Dropper
from p2p.behaviours.honest import within
from p2p.handles import T, accepts_handles
from p2p.messages import Report, Settlement, Statement


@accepts_handles
class Ring(Dropper[T]):
    """Reports full delivery of all that it hands to its group, and invents fair swaps with it that both sides confirm.

    The members need no contact: time is cut into rounds, and each can work out whom it "meets" in a round, and when.
    """

    role = "ring"
    scenario_options: ClassVar[dict[str, str]] = {"timeout_s": "exchange.timeout_s"}

    def __init__(
        self,
        rng: Generator,
        rate: float = 1.0,
        invented_per_hour: float = 12.0,
        invented_triplets: int = 20,
        timeout_s: float = 7200.0,
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rate, from_s, until_s)
        within("invented_per_hour", invented_per_hour, 0, 3600)
        within("invented_triplets", invented_triplets, 1, 1e6)
        self._round_s = 3600 / invented_per_hour if invented_per_hour else inf
        self._triplets = invented_triplets
        self._timeout_s = timeout_s
        self._round = 0
        self._given: dict[tuple[int, float], int] = {}
        self._unsettled: deque[Statement] = deque()

    def report(self, report: Report, now: float) -> Report:
        for statement in report.statements:
            if statement.given and statement.partner in self.place.accomplices and self.is_active(statement.time):
                self._given[statement.partner, statement.time] = statement.given
        for settlement in report.settlements:
            settlement.delivered = self._given.pop((settlement.partner, settlement.time), settlement.delivered)
        invented = list(self._invent(report.until))
        self._unsettled += invented
        while self._unsettled and self._unsettled[0].time + self._timeout_s <= now:
            due = self._unsettled.popleft()
            report.settlements.append(Settlement(due.partner, due.time, due.given))
        report.statements = sorted(report.statements + invented, key=lambda statement: statement.time)
        report.settlements.sort(key=lambda settlement: settlement.time)
        return report

    def _invent(self, until: float) -> Iterator[Statement]:
        """Yield the invented swaps before `until` that it has not reported yet."""
        members = self.place.accomplices
        number = self.place.number
        if len(members) < 2 or self._round_s == inf:
            return
        seat = members.index(number)
        while True:
            # Two seats meet when they add up to the round, so a member sits out once per turn of the ring.
            partner = members[(self._round - seat) % len(members)]
            agreed = Random(f"{self._round} {min(number, partner)} {max(number, partner)}")
            time = (self._round + agreed.random()) * self._round_s
            if time >= until:
                return
            self._round += 1
            if partner != number and self.is_active(time):
                yield Statement(partner, time, self._triplets, self._triplets)
