"""Cross-checks the two accounts of each exchange.

An exchange is *checked* once both sides have reported past its time. A side that said nothing of it is taken to claim
zero both ways. Schemes see each exchange once when it is checked, and each of its transfers once when it is settled.
"""

from collections import Counter, defaultdict

from msgspec import Struct

from p2p.errors import PeerError
from p2p.messages import Report, Statement
from server.intake import Delivery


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


class Ledger:
    def __init__(self) -> None:
        self.mismatches: Counter[int] = Counter()
        self._reported_until: dict[int, float] = {}
        self._awaited: defaultdict[int, dict[tuple[int, float], Exchange]] = defaultdict(dict)
        self._unsettled: dict[tuple[int, int, float], tuple[Transfer, Exchange]] = {}

    def validate(self, node: int, report: Report, members: int) -> None:
        for statement in report.statements:
            if statement.partner == node or statement.partner >= members:
                raise PeerError(f"the report names node {statement.partner}, which cannot have been a partner")

    def enter(self, delivery: Delivery, report: Report, now: float) -> Evidence:
        node = delivery.uploader
        evidence = Evidence(node, now, delivery.uploaded, delivery.spam, report.statements)
        awaited = self._awaited[node]
        for statement in report.statements:
            self._enter_statement(statement, awaited, evidence)
        until = self._reported_until[node] = max(min(report.until, now), self._reported_until.get(node, 0.0))
        for key in [key for key in awaited if key[1] < until]:
            self._check(awaited.pop(key), evidence)
        for settlement in report.settlements:
            if entry := self._unsettled.pop((node, settlement.partner, settlement.time), None):
                transfer, exchange = entry
                transfer.delivered = min(settlement.delivered, transfer.sent)
                if exchange.checked:
                    evidence.settled.append(transfer)
        return evidence

    def _enter_statement(
        self, statement: Statement, awaited: dict[tuple[int, float], Exchange], evidence: Evidence
    ) -> None:
        node, partner, time = evidence.node, statement.partner, statement.time
        exchange = awaited.pop((partner, time), None)
        second_account = exchange is not None
        if exchange is None:
            exchange = Exchange(Transfer(node, partner, time), Transfer(partner, node, time))
        out, back = (exchange.back, exchange.forth) if second_account else (exchange.forth, exchange.back)
        out.sent = statement.given
        back.received = statement.received
        back.spam_followed = evidence.spam > 0
        if statement.given:
            self._unsettled[node, partner, time] = (out, exchange)
        if second_account or time < self._reported_until.get(partner, 0.0):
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
