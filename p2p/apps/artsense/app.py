"""One task's life on the phone: apply, hold a ticket, report, unblind the coupon, wait, redeem.

Invariants:
- A call is rebuilt from `state`, which only an answer moves on, so a lost reply costs nothing.
- Every ticket ends in a redemption. One that gets no coupon is withdrawn, anonymously, for a neutral one.
- No new task is applied for until the last applications are answered, so no overdue warning is missed.
"""

import os
from collections.abc import Mapping

from msgspec import Struct, structs

from p2p.apps import Call, Host
from p2p.apps.artsense import messages as wire
from p2p.apps.artsense.coupons import tag_for, unlock
from p2p.apps.artsense.provenance import Provenance, cloak
from p2p.crypto.blind import Blinded, blind_suite_named
from p2p.errors import LocalError, PeerError
from p2p.messages import encode
from p2p.triplet import Reading


class Applied(Struct, array_like=True, gc=False):
    serial: bytes
    blinded: Blinded


class Ticket(Struct, array_like=True, gc=False):
    certificate: wire.NamedCertificate
    credential: wire.Credential
    unblinder: bytes
    used: bool = False


class Held(Struct, array_like=True, gc=False):
    redemption: wire.Redemption
    until: float


class ArtSenseState(Struct):
    """The dictionaries are by task."""

    terms: wire.Terms | None = None
    next_task: int = 0
    applied: dict[int, Applied] = {}
    tickets: dict[int, Ticket] = {}
    held: dict[int, Held] = {}
    overdue: list[int] = []


class ArtSenseApp:
    def __init__(self, host: Host) -> None:
        self.state = ArtSenseState()
        self._host = host
        self._blind = blind_suite_named(host.crypto)
        self._prepared: dict[int, Applied] = {}

    @property
    def alias(self) -> int:
        return self._host.identity.certificate.node

    @property
    def _terms(self) -> wire.Terms:
        if self.state.terms is None:
            raise LocalError("an ARTSense answer came before the campaign's terms")
        return self.state.terms

    def annotate(self, reading: Reading) -> Reading:
        terms = self.state.terms
        if terms is None:
            return reading
        ticket = self.state.tickets.get(int(reading.time // terms.task_s))
        if (ticket is None or ticket.used) and not terms.cloak_readings:
            return reading
        time, x, y = cloak(reading.time, reading.x, reading.y, terms.diameter_m, terms.interval_s)
        if terms.cloak_readings:
            reading = structs.replace(reading, time=time, x=x, y=y)
        if ticket is None or ticket.used:
            return reading
        ticket.used = True
        provenance = Provenance(time, x, y, terms.diameter_m, terms.interval_s, terms.data_type, terms.travel_mode)
        return structs.replace(reading, attachment=encode(wire.Attachment(ticket.credential, provenance)))

    def read(self, notices: Mapping[bytes, bytes], now: float) -> None:
        for task, ticket in list(self.state.tickets.items()):
            if ticket.used and (locked := notices.get(tag_for(ticket.credential))) and self._hold(ticket, locked, now):
                del self.state.tickets[task]

    def next_call(self, now: float) -> Call | None:
        state, terms = self.state, self.state.terms
        if terms is None:
            return _call(wire.AskTerms())
        for task, ticket in state.tickets.items():
            if task in state.overdue or now >= (task + 1) * terms.task_s + (terms.patience_s if ticket.used else 0):
                return _call(wire.Withdrawal(ticket.credential))
        if not state.applied:
            self._apply(terms, now)
        if not state.applied and all(held.until >= now for held in state.held.values()):
            return None
        due = [held.redemption for task, held in state.held.items() if held.until < now or task in state.overdue]
        applications = [wire.Application(task, applied.blinded.request) for task, applied in state.applied.items()]
        if len(due) > wire.MOST_PER_CALL:
            return _call(wire.Business(due[: wire.MOST_PER_CALL], []))
        return _call(wire.Business(due, applications))

    def answer(self, reply: bytes, now: float) -> None:
        match wire.decode_answer(reply).body:
            case wire.Terms() as terms:
                self.state.terms = self.state.terms or terms
            case wire.Withdrawn(task, locked):
                if (ticket := self.state.tickets.pop(task, None)) and locked:
                    self._hold(ticket, locked, now)
            case wire.Receipt() as receipt:
                self._file(receipt)

    def _apply(self, terms: wire.Terms, now: float) -> None:
        state = self.state
        tasks = range(max(state.next_task, int(now // terms.task_s)), int((now + terms.ahead_s) // terms.task_s) + 1)
        for task in tasks[: wire.MOST_PER_CALL]:
            prepared = self._prepared.pop(task, None)
            state.applied[task] = prepared or self._application(terms, task)
            state.next_task = task + 1
        if tasks:
            # Blinded a visit early, so that a swarm can have it signed on another core. Losing it costs nothing.
            self._prepared = {state.next_task: self._application(terms, state.next_task)}

    def _application(self, terms: wire.Terms, task: int) -> Applied:
        serial = os.urandom(wire.SERIAL_BYTES)
        return Applied(serial, self._blind.blind(serial, terms.token_key, task))

    def _file(self, receipt: wire.Receipt) -> None:
        state = self.state
        grants = {task: grant for task, grant in receipt.grants if task in state.applied}
        state.tickets |= {task: self._ticket(task, grant) for task, grant in grants.items() if grant}
        for task in grants:
            del state.applied[task]
        for task, _ in receipt.outcomes:
            state.held.pop(task, None)
        state.overdue = receipt.overdue

    def _ticket(self, task: int, grant: wire.Grant) -> Ticket:
        terms, applied = self._terms, self.state.applied[task]
        token = self._blind.finalize(
            applied.serial, grant.signed_token, applied.blinded.unblinder, terms.token_key, task
        )
        if token is None or not task == grant.named.task == grant.anonymous.task:
            raise PeerError(f"the server's grant is not valid for task {task}")
        blinded = self._blind.blind(encode(grant.named), terms.id_key, task)
        credential = wire.Credential(grant.anonymous, blinded.request, applied.serial, token)
        return Ticket(grant.named, credential, blinded.unblinder)

    def _hold(self, ticket: Ticket, locked: bytes, now: float) -> bool:
        """Unblind a coupon, and keep it for a random time so that its redemption does not point to its report."""
        terms, named = self._terms, ticket.certificate
        coupon = unlock(locked, ticket.credential, self._host.suite)
        if coupon is None:
            return False
        answer = coupon.signed_blinded_id
        signature = self._blind.finalize(encode(named), answer, ticket.unblinder, terms.id_key, named.task)
        if signature is None:
            return False
        until = now + terms.delay_s * self._host.rng.random()
        feedback = wire.Feedback(ticket.credential.certificate, coupon.hidden_feedback)
        self.state.held[named.task] = Held(wire.Redemption(named, signature, feedback), until)
        return True


def _call(body: wire.AskTerms | wire.Withdrawal | wire.Business) -> Call:
    return Call(encode(wire.Question(body)), anonymous=not isinstance(body, wire.Business))
