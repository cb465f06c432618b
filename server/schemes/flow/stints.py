"""Rebuilds a node's buffer between two uploads from its own account, taking it to be well mixed."""

from msgspec import Struct

from p2p.messages import Statement
from p2p.settings import Rules
from server.ledger import Evidence, Exchange, Transfer


class Leg(Struct, gc=False):
    """One exchange, from one side. The transfers are known once the ledger has checked it."""

    time: float
    partner: int
    sensed: float  # own readings that entered the buffer since the leg before
    leaving: float  # share of the buffer that was handed over
    kept: float  # received triplets that entered it
    upload_time: float
    outbound: Transfer | None = None
    inbound: Transfer | None = None
    taker_upload_time: float = 0.0


class Stint(Struct, gc=False):
    node: int
    legs: list[Leg]
    sensed_last: float
    upload_time: float
    uploaded: int
    spam: int


class Stints:
    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._starts: dict[int, float] = {}
        self._held: dict[int, list[Statement]] = {}
        self._legs: dict[tuple[int, int, float], Leg] = {}
        self._checked: list[Exchange] = []

    def enter(self, evidence: Evidence) -> Stint | None:
        """The stint that this visit ends, unless the node may be holding its buffer back."""
        node, now, upload = evidence.node, evidence.time, self._rules.upload
        self._checked += evidence.checked
        start = self._starts.setdefault(node, max(0.0, now - upload.interval_s))
        statements = self._held.pop(node, []) + evidence.statements
        if upload.holds_back and not evidence.uploaded and now - start < upload.max_hold_s:
            self._held[node] = statements
            return None
        self._starts[node] = now
        statements.sort(key=lambda statement: statement.time)
        stint = self._rebuilt(evidence, start, statements)
        for leg in stint.legs:
            self._legs[node, leg.partner, leg.time] = leg
        return stint

    def _rebuilt(self, evidence: Evidence, start: float, statements: list[Statement]) -> Stint:
        now, interval = evidence.time, self._rules.sensing.interval_s
        due = now // interval - start // interval
        received = sum([statement.received for statement in statements])
        surplus = evidence.uploaded + sum([statement.given for statement in statements]) - received - due
        # A surplus was retransmitted. A deficit is first put down to a sensor that was off, which is no offence.
        own_share = max(0.0, 1 + surplus / due) if surplus < 0 < due else 1.0
        kept_share = 1 + (surplus + due) / received if surplus + due < 0 else 1.0
        legs = []
        held, fresh, tick = 0.0, max(surplus, 0.0), start // interval
        for statement in statements:
            last_tick, tick = tick, min(max(statement.time, start), now) // interval
            fresh += own_share * (tick - last_tick)
            held = max(held + fresh, statement.given)
            kept = kept_share * statement.received
            legs.append(Leg(statement.time, statement.partner, fresh, statement.given / (held or 1), kept, now))
            held += kept - statement.given
            fresh = 0.0
        fresh += own_share * (now // interval - tick)
        return Stint(evidence.node, legs, fresh, now, evidence.uploaded, evidence.spam)

    def link(self, oldest: float) -> None:
        """Give the legs their transfers, and stop waiting for those from before `oldest`."""
        legs, waiting = self._legs, []
        for exchange in self._checked:
            forth, back = exchange.forth, exchange.back
            if self._is_held(forth.giver, forth.time) or self._is_held(forth.taker, forth.time):
                waiting.append(exchange)
                continue
            one = legs.pop((forth.giver, forth.taker, forth.time), None)
            other = legs.pop((forth.taker, forth.giver, forth.time), None)
            if one:
                one.outbound, one.inbound = forth, back
            if other:
                other.outbound, other.inbound = back, forth
            if one and other:
                one.taker_upload_time, other.taker_upload_time = other.upload_time, one.upload_time
        self._checked = [exchange for exchange in waiting if exchange.forth.time >= oldest]
        self._legs = {key: leg for key, leg in legs.items() if leg.time >= oldest}

    def _is_held(self, node: int, time: float) -> bool:
        return node in self._held and time > self._starts[node]
