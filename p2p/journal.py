"""A node's record of its exchanges, from the swap until the timeout settles them."""

from collections.abc import Mapping

from msgspec import Struct

from p2p.messages import Settlement, Statement


class Handover(Struct, array_like=True, gc=False):
    partner: int
    time: float
    given: int
    missing: list[bytes]


class Journal(Struct, gc=False):
    unreported: list[Statement] = []
    unsettled: list[Handover] = []

    def note(self, partner: int, time: float, given: list[bytes], received: int) -> Statement:
        statement = Statement(partner, time, len(given), received)
        self.unreported.append(statement)
        if given:
            self.unsettled.append(Handover(partner, time, len(given), given))
        return statement

    def take_statements(self) -> list[Statement]:
        statements, self.unreported = self.unreported, []
        return [statement for statement in statements if statement.given or statement.received]

    def settle(
        self, arrivals: Mapping[bytes, float], now: float, timeout_s: float
    ) -> tuple[list[Settlement], list[bytes]]:
        """Close the handovers whose timeout has passed; also give the ids that did not arrive in time.

        A handover stays open until then even if all of it has arrived: settling successes early would bias δ upward.
        """
        settlements: list[Settlement] = []
        lost: list[bytes] = []
        still_open: list[Handover] = []
        arrival = arrivals.get
        never = float("inf")
        for handover in self.unsettled:
            deadline = handover.time + timeout_s
            if handover.missing:
                handover.missing = [id_ for id_ in handover.missing if arrival(id_, never) > deadline]
            if now < deadline:
                still_open.append(handover)
            else:
                settlements.append(Settlement(handover.partner, handover.time, handover.given - len(handover.missing)))
                lost += handover.missing
        self.unsettled = still_open
        return settlements, lost
