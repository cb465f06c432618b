"""Rebuilds what went into and out of a node's buffer between two of its uploads.

The server never sees which triplets were swapped. It knows the sensing interval, the size of each upload, and the time
and counts of each exchange from the node's own report. That is enough to tell how full the buffer was at each exchange,
and so what share of it was handed over. `losses` and `origins` take the buffer to be well mixed: each triplet in it
leaves with that chance.

The counts must balance: sensed + received = given + uploaded. Where they do not, the mildest cause is assumed:

- A surplus is the node's own retransmissions, which were in the buffer from the start.
- A deficit is first put down to a sensor that was off, which is no offence.
- What is still missing then was received and not kept, evenly over all exchanges.

Under `upload.handovers` (see `p2p.mixing`) a visit does not empty the buffer, so no interval balances by itself. What
is left over is carried into the next one. One handover in `mean_hops` is a triplet's last, and puts it aside for the
next upload. Whatever else an upload holds has run out of time in the buffer.
"""

from collections import defaultdict

from msgspec import Struct

from p2p.messages import Statement
from p2p.settings import Rules
from p2p.tickets import mean_hops
from server.ledger import Evidence, Exchange, Transfer

ExchangeSide = tuple[int, int, float]
"""The key of one side of an exchange: the node, its partner and the time."""


class BufferStep(Struct, gc=False):
    """What one exchange did to one node's buffer."""

    time: float
    partner: int
    sensed: float  # own readings that entered the buffer since the step before
    given_share: float  # of the buffer, handed over
    kept: float  # received triplets that entered the buffer
    upload_time: float  # of the upload that ends the interval
    # Set by `IntervalBuilder.attach_transfers`, once the ledger has checked the exchange:
    outbound: Transfer | None = None
    inbound: Transfer | None = None
    partner_upload_time: float = 0.0
    expired_share: float = 0.0  # of the buffer, uploaded since the step before; only under `upload.handovers`


class UploadInterval(Struct, gc=False):
    """A node's buffer from one upload to the next: its exchanges in order of time, and the upload that empties it."""

    node: int
    steps: list[BufferStep]
    sensed_last: float  # own readings that entered the buffer after the last step
    upload_time: float
    uploaded: int
    spam: int
    # Only under `upload.handovers`:
    last_hop_share: float = 0.0  # of the received triplets, which bypass the buffer
    later_steps: list[BufferStep] = []  # after the upload, for as long as this interval's triplets may be handed on


class _Carry(Struct, gc=False):
    """What a mixing node takes from one interval into the next."""

    held: float = 0.0
    expired_share: float = 0.0  # of the buffer, uploaded since the node's last step
    intervals: list[UploadInterval] = []  # whose triplets it may still hold


class IntervalBuilder:
    """Turns visits into upload intervals, and later gives each step the ledger's record of its two transfers."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._starts: dict[int, float] = {}  # of each node's open interval
        self._held_statements: dict[int, list[Statement]] = {}  # of nodes that visited, but held their buffer back
        self._carries: defaultdict[int, _Carry] = defaultdict(_Carry)
        self._unattached_steps: dict[ExchangeSide, BufferStep] = {}
        self._unattached_exchanges: list[Exchange] = []

    def add_visit(self, evidence: Evidence) -> UploadInterval | None:
        """Return the interval that this visit ends, or None if the node may be holding its buffer back."""
        node = evidence.node
        now = evidence.time
        upload = self._rules.upload
        self._unattached_exchanges += evidence.checked
        start = self._starts.setdefault(node, max(0.0, now - upload.interval_s))
        statements = self._held_statements.pop(node, []) + evidence.statements
        if upload.holds_back and not evidence.uploaded and now - start < upload.max_hold_s:
            self._held_statements[node] = statements
            return None
        self._starts[node] = now
        statements.sort(key=lambda statement: statement.time)
        rebuild = self._rebuild_mixing if upload.handovers else self._rebuild
        interval = rebuild(evidence, start, statements)
        for step in interval.steps:
            self._unattached_steps[node, step.partner, step.time] = step
        return interval

    def attach_transfers(self, oldest: float) -> None:
        """Give the steps of all checked exchanges their transfers, and stop waiting for any from before `oldest`."""
        steps = self._unattached_steps
        waiting = []
        for exchange in self._unattached_exchanges:
            forth = exchange.forth
            back = exchange.back
            if self._is_held_back(forth.giver, forth.time) or self._is_held_back(forth.taker, forth.time):
                waiting.append(exchange)
                continue
            one = steps.pop((forth.giver, forth.taker, forth.time), None)
            other = steps.pop((forth.taker, forth.giver, forth.time), None)
            if one:
                one.outbound = forth
                one.inbound = back
            if other:
                other.outbound = back
                other.inbound = forth
            if one and other:
                one.partner_upload_time = other.upload_time
                other.partner_upload_time = one.upload_time
        self._unattached_exchanges = [exchange for exchange in waiting if exchange.forth.time >= oldest]
        self._unattached_steps = {side: step for side, step in steps.items() if step.time >= oldest}

    def _is_held_back(self, node: int, time: float) -> bool:
        """Tell whether the node has reported this time, but has no step for it yet because its interval is open."""
        return node in self._held_statements and time > self._starts[node]

    def _rebuild(self, evidence: Evidence, start: float, statements: list[Statement]) -> UploadInterval:
        """Balance the node's counts, and replay its exchanges from `start` to this visit's upload."""
        now = evidence.time
        sensing_s = self._rules.sensing.interval_s
        scheduled = now // sensing_s - start // sensing_s
        received = sum([statement.received for statement in statements])
        given = sum([statement.given for statement in statements])
        surplus = evidence.uploaded + given - received - scheduled
        sensed_share = max(0.0, 1 + surplus / scheduled) if surplus < 0 < scheduled else 1.0
        kept_share = 1 + (surplus + scheduled) / received if surplus + scheduled < 0 else 1.0

        steps = []
        in_buffer = 0.0
        sensed = max(surplus, 0.0)
        last_reading = start // sensing_s  # the sensor's readings are numbered from the campaign's start
        for statement in statements:
            reading = min(max(statement.time, start), now) // sensing_s
            sensed += sensed_share * (reading - last_reading)
            last_reading = reading
            in_buffer = max(in_buffer + sensed, statement.given)
            given_share = statement.given / (in_buffer or 1)
            kept = kept_share * statement.received
            steps.append(BufferStep(statement.time, statement.partner, sensed, given_share, kept, now))
            in_buffer += kept - statement.given
            sensed = 0.0
        sensed += sensed_share * (now // sensing_s - last_reading)
        return UploadInterval(evidence.node, steps, sensed, now, evidence.uploaded, evidence.spam)

    def _rebuild_mixing(self, evidence: Evidence, start: float, statements: list[Statement]) -> UploadInterval:
        """Replay the exchanges of a node whose buffer outlasts its visits, and carry the rest forward."""
        now = evidence.time
        sensing_s = self._rules.sensing.interval_s
        upload = self._rules.upload
        last_hop_share = 1 / mean_hops(upload.handovers)
        carry = self._carries[evidence.node]

        steps = []
        in_buffer = carry.held
        put_aside = 0.0
        last_reading = start // sensing_s
        for statement in statements:
            reading = min(max(statement.time, start), now) // sensing_s
            sensed = reading - last_reading
            last_reading = reading
            # What it gives beyond its known stock is its own retransmissions.
            sensed += max(statement.given - in_buffer - sensed, 0)
            in_buffer += sensed
            given_share = statement.given / (in_buffer or 1)
            step = BufferStep(statement.time, statement.partner, sensed, given_share, statement.received, now)
            step.expired_share = carry.expired_share
            carry.expired_share = 0.0
            steps.append(step)
            put_aside += last_hop_share * statement.received
            in_buffer += (1 - last_hop_share) * statement.received - statement.given
        sensed = now // sensing_s - last_reading
        in_buffer += sensed

        expired = min(max(evidence.uploaded - put_aside, 0), in_buffer)
        carry.expired_share += (1 - carry.expired_share) * expired / (in_buffer or 1)
        # Nothing stays longer than an own reading's two holds, so a dropper's missing triplets do not pile up.
        most = (2 * upload.max_hold_s + upload.interval_s) / sensing_s
        carry.held = min(max(in_buffer + put_aside - evidence.uploaded, 0), most)

        interval = UploadInterval(evidence.node, steps, sensed, now, evidence.uploaded, evidence.spam, last_hop_share)
        for earlier in carry.intervals:
            earlier.later_steps += [step for step in steps if step.time < earlier.steps[-1].time + upload.max_hold_s]
        candidates = [*carry.intervals, interval]
        carry.intervals = [each for each in candidates if each.steps and now < each.steps[-1].time + upload.max_hold_s]
        return interval
