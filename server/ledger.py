"""Cross-checks the two accounts of each exchange.

An exchange is *checked* once both sides have reported past its time. A side that said nothing of it is taken to claim
zero both ways. Schemes see each exchange once when it is checked, and each of its transfers once when it is settled.

Whatever a node reports, it gets one account per exchange, cannot reopen its past or put off a check, and leaves
nothing behind for longer than `PATIENCE_S` and a day.
"""

from collections import Counter, defaultdict
from collections.abc import Collection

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


class Evidence(Struct, gc=False):
    """All that the server learnt from one visit. `checked` and `settled` concern the visitor's partners too."""

    node: int
    time: float
    uploaded: int
    spam: int
    statements: list[Statement]
    checked: list[Exchange] = []
    settled: list[Transfer] = []


_Key = tuple[int, float]
"""Of one node's exchanges: the partner and the time."""


class _Book(Struct, gc=False):
    """One node's open business."""

    reported_until: float = 0.0
    last_visit: float = 0.0
    stated: Collection[_Key] = ()  # since `reported_until`
    awaited: dict[_Key, Exchange] = {}  # it has yet to report them
    unsettled: dict[_Key, Exchange] = {}  # it gave something in them


class Ledger:
    def __init__(self) -> None:
        self.mismatches: Counter[int] = Counter()
        self.discarded: Counter[int] = Counter()
        """By reporter: statements that were empty, repeated, or dated outside the time that its report covers."""
        self._books: defaultdict[int, _Book] = defaultdict(_Book)
        self._next_sweep = PATIENCE_S

    def validate(self, node: int, report: Report, members: int) -> None:
        for statement in report.statements:
            if statement.partner == node or statement.partner >= members:
                raise PeerError(f"the report names node {statement.partner}, which cannot have been a partner")

    def enter(self, delivery: Delivery, report: Report, now: float) -> Evidence:
        node = delivery.uploader
        book = self._books[node]
        admitted = self._admit(node, report.statements, now)
        evidence = Evidence(node, now, delivery.uploaded, delivery.spam, list(admitted.values()))
        if now > self._next_sweep:
            self._sweep(now)
        self._enter_statements(admitted, evidence)
        awaited, unsettled, until = book.awaited, book.unsettled, _advance(book, report.until, now)
        book.stated = {key for key in (*book.stated, *admitted) if key[1] >= until}
        for key in [key for key in awaited if key[1] < until]:
            self._check(awaited.pop(key), evidence)
        for settlement in report.settlements:
            if exchange := unsettled.pop((settlement.partner, settlement.time), None):
                transfer = exchange.forth if exchange.forth.giver == node else exchange.back
                delivered, sent = settlement.delivered, transfer.sent
                transfer.delivered = delivered if delivered < sent else sent
                if exchange.checked:
                    evidence.settled.append(transfer)
        return evidence

    def _admit(self, node: int, statements: list[Statement], now: float) -> dict[_Key, Statement]:
        """The rest is discarded, not refused: a phone whose clock was once wrong must be able to finish its visit."""
        book = self._books[node]
        earliest, latest, stated = max(book.reported_until, now - PATIENCE_S), now + CLOCK_SKEW_S, book.stated
        admitted: dict[_Key, Statement] = {}
        for statement in statements:
            key = statement.partner, statement.time
            if earliest <= statement.time <= latest and key not in stated and (statement.given or statement.received):
                admitted.setdefault(key, statement)
        if len(admitted) < len(statements):
            self.discarded[node] += len(statements) - len(admitted)
        return admitted

    def _sweep(self, now: float) -> None:
        """Forget exchanges whose partner never came back, and transfers that were never settled."""
        self._next_sweep, oldest = now + _DAY_S, now - PATIENCE_S
        for book in self._books.values():
            book.awaited = {key: exchange for key, exchange in book.awaited.items() if key[1] >= oldest}
            book.unsettled = {key: exchange for key, exchange in book.unsettled.items() if key[1] >= oldest}

    def _enter_statements(self, admitted: dict[_Key, Statement], evidence: Evidence) -> None:
        node, spam_followed, books = evidence.node, evidence.spam > 0, self._books
        awaited, unsettled = books[node].awaited, books[node].unsettled
        for key, statement in admitted.items():
            partner, time = key
            if exchange := awaited.pop(key, None):
                out, back, is_complete = exchange.back, exchange.forth, True
            else:
                out, back = Transfer(node, partner, time), Transfer(partner, node, time)
                exchange, is_complete = Exchange(out, back), time < books[partner].reported_until
            out.sent, back.received, back.spam_followed = statement.given, statement.received, spam_followed
            if statement.given:
                unsettled[key] = exchange
            if is_complete:
                self._check(exchange, evidence)
            else:
                books[partner].awaited[node, time] = exchange

    def _check(self, exchange: Exchange, evidence: Evidence) -> None:
        exchange.checked = True
        evidence.checked.append(exchange)
        if not exchange.agreed:
            self.mismatches.update((exchange.forth.giver, exchange.forth.taker))
        for transfer in (exchange.forth, exchange.back):
            if transfer.delivered is not None:
                evidence.settled.append(transfer)


def _advance(book: _Book, claimed: float, now: float) -> float:
    """The time before which the node has had its say.

    A report is made after the visit before it, whatever it claims. The margin is for the node's next exchange,
    which a caller with a slow clock may date before this report.
    """
    covered = max(min(claimed, now), book.last_visit)
    book.reported_until, book.last_visit = max(covered - CLOCK_SKEW_S, book.reported_until), now
    return book.reported_until
