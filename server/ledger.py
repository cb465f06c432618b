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
from p2p.messages import CLOCK_SKEW_S, Report, Statement
from server.intake import Delivery

_DAY_S = 86_400.0
PATIENCE_S = 30 * _DAY_S
"""How long the ledger waits for a node that stays away."""


class Transfer(Struct, gc=False):
    """One direction of an exchange."""

    giver: int
    taker: int
    time: float
    sent: int = 0
    """The number of triplets, as the giver states it."""
    received: int = 0
    """The number of triplets, as the taker states it."""
    delivered: int | None = None
    """How many of them reached the server in time, as the giver states after the timeout."""
    spam_followed: bool = False
    """Whether the taker's next upload held spam."""

    @property
    def agreed(self) -> bool:
        """Whether both sides state the same number."""
        return self.sent == self.received


class Exchange(Struct, gc=False):
    """Both directions of one swap. `forth` is from the node that reported it first."""

    forth: Transfer
    back: Transfer
    checked: bool = False

    @property
    def agreed(self) -> bool:
        """Whether the two accounts match in both directions."""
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
"""Names one of a node's exchanges by its partner and its time."""


class _Account(Struct, gc=False):
    """What the ledger still expects from one node."""

    reported_until: float = 0.0
    """It can no longer state an exchange from before this time."""
    last_visit: float = 0.0
    stated: Collection[_Key] = ()
    """The exchanges since `reported_until` that it has stated."""
    awaited: dict[_Key, Exchange] = {}
    """The exchanges that only its partners have stated so far."""
    unsettled: dict[_Key, Exchange] = {}
    """The exchanges in which it gave triplets, and has not yet said how many arrived."""


class Ledger:
    """Turns each visit's report into the evidence that a trust scheme sees."""

    def __init__(self) -> None:
        self.mismatches: Counter[int] = Counter()
        """By node: the exchanges of which its account differs from its partner's."""
        self.discarded: Counter[int] = Counter()
        """By reporter: statements that were empty, repeated, or dated outside the time that its report covers."""
        self._accounts: defaultdict[int, _Account] = defaultdict(_Account)
        self._next_sweep = PATIENCE_S

    def validate(self, node: int, report: Report, members: int) -> None:
        """Raise PeerError if the report names a partner that cannot exist."""
        for statement in report.statements:
            if statement.partner == node or statement.partner >= members:
                raise PeerError(f"the report names node {statement.partner}, which cannot have been a partner")

    def enter(self, delivery: Delivery, report: Report, now: float) -> Evidence:
        """Enter a visit's report, check the exchanges that are now complete, and return what was learnt."""
        node = delivery.uploader
        account = self._accounts[node]
        admitted = self._admit(node, report.statements, now)
        evidence = Evidence(node, now, delivery.uploaded, delivery.spam, list(admitted.values()))
        if now > self._next_sweep:
            self._sweep(now)
        self._enter_statements(admitted, evidence)
        until = _advance(account, report.until, now)
        awaited = account.awaited
        account.stated = {key for key in (*account.stated, *admitted) if key[1] >= until}
        for key in [key for key in awaited if key[1] < until]:
            self._check(awaited.pop(key), evidence)
        for settlement in report.settlements:
            if exchange := account.unsettled.pop((settlement.partner, settlement.time), None):
                transfer = exchange.forth if exchange.forth.giver == node else exchange.back
                transfer.delivered = min(settlement.delivered, transfer.sent)
                if exchange.checked:
                    evidence.settled.append(transfer)
        return evidence

    def _admit(self, node: int, statements: list[Statement], now: float) -> dict[_Key, Statement]:
        """Return the statements that are new, not empty, and dated within the time that the report covers.

        The rest is discarded, not refused: a phone whose clock was once wrong must be able to finish its visit.
        """
        account = self._accounts[node]
        earliest = max(account.reported_until, now - PATIENCE_S)
        latest = now + CLOCK_SKEW_S
        stated = account.stated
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
        self._next_sweep = now + _DAY_S
        oldest = now - PATIENCE_S
        for account in self._accounts.values():
            account.awaited = {key: exchange for key, exchange in account.awaited.items() if key[1] >= oldest}
            account.unsettled = {key: exchange for key, exchange in account.unsettled.items() if key[1] >= oldest}

    def _enter_statements(self, admitted: dict[_Key, Statement], evidence: Evidence) -> None:
        """Fill in the visitor's half of each exchange. One whose other half is in, or is overdue, is checked."""
        node = evidence.node
        accounts = self._accounts
        awaited = accounts[node].awaited
        unsettled = accounts[node].unsettled
        for key, statement in admitted.items():
            partner, time = key
            if exchange := awaited.pop(key, None):
                given = exchange.back
                taken = exchange.forth
                is_complete = True
            else:
                given = Transfer(node, partner, time)
                taken = Transfer(partner, node, time)
                exchange = Exchange(given, taken)
                is_complete = time < accounts[partner].reported_until
            given.sent = statement.given
            taken.received = statement.received
            taken.spam_followed = evidence.spam > 0
            if statement.given:
                unsettled[key] = exchange
            if is_complete:
                self._check(exchange, evidence)
            else:
                accounts[partner].awaited[node, time] = exchange

    def _check(self, exchange: Exchange, evidence: Evidence) -> None:
        """Compare the two accounts, and pass on the exchange and any settlement that has waited for that."""
        exchange.checked = True
        evidence.checked.append(exchange)
        if not exchange.agreed:
            self.mismatches.update((exchange.forth.giver, exchange.forth.taker))
        for transfer in (exchange.forth, exchange.back):
            if transfer.delivered is not None:
                evidence.settled.append(transfer)


def _advance(account: _Account, claimed: float, now: float) -> float:
    """Move on, and return, the time before which the node can state no more exchanges.

    A report is made after the visit before it, whatever it claims. The margin is for the node's next exchange,
    which a caller with a slow clock may date before this report.
    """
    covered = max(min(claimed, now), account.last_visit)
    account.reported_until = max(covered - CLOCK_SKEW_S, account.reported_until)
    account.last_visit = now
    return account.reported_until
