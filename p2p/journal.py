"""A node's record of its exchanges, from the swap until the timeout settles them.

Each exchange is reported twice. The next visit carries a *statement* of how many triplets went each way. Once the
timeout has passed, a *settlement* tells how many of those given reached the server: the evidence for δ in Eq. 1.
"""

from collections.abc import Mapping
from math import inf
from typing import Generic

from msgspec import Struct

from p2p.handles import T
from p2p.messages import Settlement, Statement


class OpenTransfer(Struct, Generic[T], array_like=True, gc=False):
    """The triplets given in one exchange. `missing` holds the ids that have not arrived in time so far."""

    partner: int
    time: float
    given: int
    missing: list[T]


class Journal(Struct, Generic[T], gc=False):
    """The exchanges that a node has yet to state or to settle."""

    unreported: list[Statement] = []
    unsettled: list[OpenTransfer[T]] = []

    def note(self, partner: int, time: float, given: list[T], received: int) -> Statement:
        """Enter an exchange in which the triplets with the ids `given` were handed over, and return its statement."""
        statement = Statement(partner, time, len(given), received)
        self.unreported.append(statement)
        if given:
            self.unsettled.append(OpenTransfer(partner, time, len(given), given))
        return statement

    def take_statements(self) -> list[Statement]:
        """Remove and return the unreported statements, leaving out meetings in which nothing moved."""
        statements = self.unreported
        self.unreported = []
        return [statement for statement in statements if statement.given or statement.received]

    def settle(self, arrivals: Mapping[T, float], now: float, timeout_s: float) -> tuple[list[Settlement], list[T]]:
        """Close the transfers whose timeout has passed. Return their settlements, and the ids that were lost.

        A transfer stays open until then even if all of it has arrived: settling successes early would bias δ upward.
        """
        settlements: list[Settlement] = []
        lost: list[T] = []
        still_open: list[OpenTransfer[T]] = []
        arrival = arrivals.get
        for transfer in self.unsettled:
            deadline = transfer.time + timeout_s
            if transfer.missing:
                transfer.missing = [id_ for id_ in transfer.missing if arrival(id_, inf) > deadline]
            if now < deadline:
                still_open.append(transfer)
            else:
                settlements.append(Settlement(transfer.partner, transfer.time, transfer.given - len(transfer.missing)))
                lost += transfer.missing
        self.unsettled = still_open
        return settlements, lost
