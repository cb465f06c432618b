"""Cross-checks the two accounts of each exchange.

An exchange is *checked* once both sides have reported past its time. A side that said nothing of it is taken to claim
zero both ways. Schemes see each exchange once when it is checked, and each of its transfers once when it is settled.

Whatever a node reports, it gets one account per exchange, cannot reopen its past or put off a check, and leaves
nothing behind for longer than `PATIENCE_S` and a day.
"""

from collections import Counter, defaultdict

from msgspec import Struct

from p2p.errors import PeerError
from p2p.meeting import CLOCK_SKEW_S
from p2p.messages import Report, Statement
from server.intake import Delivery

_DAY_S = 86_400.0
PATIENCE_S = 30 * _DAY_S


class Transfer(Struct, gc=False):
    """One direction of an exchange."""

    giver: int
    taker: int
    time: float
    sent: int = 0  # says the giver
    received: int = 0  # says the taker
    delivered: int | None = None  # says the giver, after the timeout
    spam_followed: bool = False  # the taker's next upload held spam

    @property
    def agreed(self) -> bool:
        return self.sent == self.received


class Exchange(Struct, gc=False):
    forth: Transfer
    back: Transfer
    checked: bool = False

    @property
    def agreed(self) -> bool:
        return self.forth.agreed and self.back.agreed


class Evidence(Struct):
    """All that the server learnt from one visit. `checked` and `settled` concern the visitor's partners too."""

    node: int
    time: float
    uploaded: int
    spam: int
    statements: list[Statement]
    checked: list[Exchange] = []
    settled: list[Transfer] = []


_Open = dict[tuple[int, float], Exchange]
"""One node's exchanges, by partner and time."""


class Ledger:
    def __init__(self) -> None:
        self.mismatches: Counter[int] = Counter()
        self.discarded: Counter[int] = Counter()
        """By reporter: statements that were empty, repeated, or dated outside the time that its report covers."""
        self._reported_until: dict[int, float] = {}
        self._last_visit: dict[int, float] = {}
        self._stated: dict[int, set[tuple[int, float]]] = {}  # since `_reported_until`
        self._next_sweep = PATIENCE_S
        self._awaited: defaultdict[int, _Open] = defaultdict(dict)  # by the side that has yet to report
        self._unsettled: defaultdict[int, _Open] = defaultdict(dict)  # by giver

    def validate(self, node: int, report: Report, members: int) -> None:
        for statement in report.statements:
            if statement.partner == node or statement.partner >= members:
                raise PeerError(f"the report names node {statement.partner}, which cannot have been a partner")

    def enter(self, delivery: Delivery, report: Report, now: float) -> Evidence:
        node = delivery.uploader
        evidence = Evidence(node, now, delivery.uploaded, delivery.spam, self._admit(node, report.statements, now))
        if now > self._next_sweep:
            self._sweep(now)
        self._enter_statements(evidence)
        awaited, unsettled, until = self._awaited[node], self._unsettled[node], self._advance(node, report.until, now)
        for key in [key for key in awaited if key[1] < until]:
            self._check(awaited.pop(key), evidence)
        for settlement in report.settlements:
            if exchange := unsettled.pop((settlement.partner, settlement.time), None):
                transfer = exchange.forth if exchange.forth.giver == node else exchange.back
                transfer.delivered = min(settlement.delivered, transfer.sent)
                if exchange.checked:
                    evidence.settled.append(transfer)
        return evidence

    def _admit(self, node: int, statements: list[Statement], now: float) -> list[Statement]:
        """The rest is discarded, not refused: a phone whose clock was once wrong must be able to finish its visit."""
        earliest, latest = max(self._reported_until.get(node, 0.0), now - PATIENCE_S), now + CLOCK_SKEW_S
        stated = self._stated.setdefault(node, set())
        admitted = []
        for statement in statements:
            key = statement.partner, statement.time
            if earliest <= statement.time <= latest and key not in stated and (statement.given or statement.received):
                stated.add(key)
                admitted.append(statement)
            else:
                self.discarded[node] += 1
        return admitted

    def _advance(self, node: int, claimed: float, now: float) -> float:
        """The time before which the node has had its say.

        A report is made after the visit before it, whatever it claims. The margin is for the node's next exchange,
        which a caller with a slow clock may date before this report.
        """
        covered = max(min(claimed, now), self._last_visit.get(node, 0.0))
        until = self._reported_until[node] = max(covered - CLOCK_SKEW_S, self._reported_until.get(node, 0.0))
        self._last_visit[node] = now
        self._stated[node] = {key for key in self._stated[node] if key[1] >= until}
        return until

    def _sweep(self, now: float) -> None:
        """Forget exchanges whose partner never came back, and transfers that were never settled."""
        self._next_sweep, oldest = now + _DAY_S, now - PATIENCE_S
        for by_node in (self._awaited, self._unsettled):
            for node, exchanges in by_node.items():
                by_node[node] = {key: exchange for key, exchange in exchanges.items() if key[1] >= oldest}

    def _enter_statements(self, evidence: Evidence) -> None:
        node, spam_followed = evidence.node, evidence.spam > 0
        awaited, unsettled = self._awaited[node], self._unsettled[node]
        for statement in evidence.statements:
            key = partner, time = statement.partner, statement.time
            if exchange := awaited.pop(key, None):
                out, back, is_complete = exchange.back, exchange.forth, True
            else:
                out, back = Transfer(node, partner, time), Transfer(partner, node, time)
                exchange, is_complete = Exchange(out, back), time < self._reported_until.get(partner, 0.0)
            out.sent, back.received, back.spam_followed = statement.given, statement.received, spam_followed
            if statement.given:
                unsettled[key] = exchange
            if is_complete:
                self._check(exchange, evidence)
            else:
                self._awaited[partner][node, time] = exchange

    def _check(self, exchange: Exchange, evidence: Evidence) -> None:
        exchange.checked = True
        evidence.checked.append(exchange)
        if not exchange.agreed:
            self.mismatches.update((exchange.forth.giver, exchange.forth.taker))
        for transfer in (exchange.forth, exchange.back):
            if transfer.delivered is not None:
                evidence.settled.append(transfer)
