"""The phone's side of ARTSense's anonymous cycle (the paper's Fig. 3; see `server.scorers.artsense.server`).

Each task moves through three dictionaries of the app's state:

    applied    The phone asks, by name, for its certificates and a blindly signed token.
    tickets    It has them, and has blinded its id (Eq. 8). Its first reading in the task carries the credential. It
               then looks for its coupon on the public list.
    held       It has unblinded the coupon (Eq. 10), and waits a random time before redeeming it by name.

Invariants:
- A call is rebuilt from `state`, which only an answer moves on, so a lost reply costs nothing.
- Every ticket ends in a redemption. One that gets no coupon is withdrawn, anonymously, for a neutral one.
- No new task is applied for until the last applications are answered, so no warning of an overdue task is missed.
"""

import os
from collections.abc import Mapping

from msgspec import Struct, structs

from p2p.apps import Call, Host
from p2p.apps.artsense import messages as wire
from p2p.apps.artsense.coupons import decrypt_coupon, tag_for
from p2p.apps.artsense.provenance import Provenance, cloak
from p2p.crypto.blind import Blinded, blind_suite_named
from p2p.errors import LocalError, PeerError
from p2p.messages import encode
from p2p.triplet import Reading


class UnsignedToken(Struct, array_like=True, gc=False):
    """A token's random serial, and the blinded form in which the server is asked to sign it."""

    serial: bytes
    blinded: Blinded


class Ticket(Struct, array_like=True, gc=False):
    """All that a phone needs to make its one report for a task, and to unblind the coupon that it earns."""

    certificate: wire.NamedCertificate
    credential: wire.Credential
    unblinder: bytes  # of the credential's blinded id
    used: bool = False  # a reading carries the credential


class HeldCoupon(Struct, array_like=True, gc=False):
    """An unblinded coupon, and the time before which the phone would rather not redeem it."""

    redemption: wire.Redemption
    until: float


class ArtSenseState(Struct):
    """All that the app remembers. Node stores hold it, under these field names. The dictionaries are by task."""

    terms: wire.Terms | None = None
    next_task: int = 0  # the first that was not applied for
    applied: dict[int, UnsignedToken] = {}
    tickets: dict[int, Ticket] = {}
    held: dict[int, HeldCoupon] = {}
    overdue: list[int] = []  # the tasks that the server has warned of


class ArtSenseApp:
    """The `App` that makes one anonymous report per task, and redeems its feedback."""

    def __init__(self, host: Host) -> None:
        self.state = ArtSenseState()
        self._host = host
        self._blind = blind_suite_named(host.crypto)
        self._prepared: dict[int, UnsignedToken] = {}

    @property
    def alias(self) -> int:
        """The node's own number, since ARTSense keeps reputations by name."""
        return self._host.identity.certificate.node

    def annotate(self, reading: Reading) -> Reading:
        """Attach the credential to the first reading of each task, and cloak any reading if the terms ask for it."""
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
        """Collect the coupons of this phone's reports from the public list."""
        for task, ticket in list(self.state.tickets.items()):
            encrypted = notices.get(tag_for(ticket.credential)) if ticket.used else None
            if encrypted and self._hold_coupon(ticket, encrypted, now):
                del self.state.tickets[task]

    def next_call(self, now: float) -> Call | None:
        """Return the next call that is due: for the terms, then each withdrawal, then to redeem and register."""
        state = self.state
        terms = state.terms
        if terms is None:
            return _call(wire.AskTerms())
        for task, ticket in state.tickets.items():
            gives_up_at = (task + 1) * terms.task_s + (terms.patience_s if ticket.used else 0)
            if task in state.overdue or now >= gives_up_at:
                return _call(wire.Withdrawal(ticket.credential))
        if not state.applied:
            self._apply_for_coming_tasks(terms, now)
        if not state.applied and all(held.until >= now for held in state.held.values()):
            return None
        due = [held.redemption for task, held in state.held.items() if held.until < now or task in state.overdue]
        if len(due) > wire.MAX_PER_CALL:
            # Registering must wait, or the coupons that are left over could bring the penalty.
            return _call(wire.Business(redemptions=due[: wire.MAX_PER_CALL], applications=[]))
        applications = [wire.Application(task, token.blinded.request) for task, token in state.applied.items()]
        return _call(wire.Business(redemptions=due, applications=applications))

    def answer(self, reply: bytes, now: float) -> None:
        """Take in the server's reply. Raises `PeerError` if it is damaged or grants something invalid."""
        match wire.decode_answer(reply).body:
            case wire.Terms() as terms:
                self.state.terms = self.state.terms or terms
            case wire.Withdrawn(task, encrypted):
                if (ticket := self.state.tickets.pop(task, None)) and encrypted:
                    self._hold_coupon(ticket, encrypted, now)
            case wire.Receipt() as receipt:
                self._take_receipt(receipt)

    @property
    def _terms(self) -> wire.Terms:
        if self.state.terms is None:
            raise LocalError("an ARTSense answer came before the campaign's terms")
        return self.state.terms

    def _apply_for_coming_tasks(self, terms: wire.Terms, now: float) -> None:
        """Make a token for each task from now until `ahead_s` from now that has had none."""
        state = self.state
        first_task = max(state.next_task, int(now // terms.task_s))
        last_task = int((now + terms.ahead_s) // terms.task_s)
        tasks = range(first_task, last_task + 1)
        for task in tasks[: wire.MAX_PER_CALL]:
            prepared = self._prepared.pop(task, None)
            state.applied[task] = prepared or self._new_token(terms, task)
            state.next_task = task + 1
        if tasks:
            # Blinded a visit early, so that a swarm can have it signed on another core. Losing it costs nothing.
            self._prepared = {state.next_task: self._new_token(terms, state.next_task)}

    def _new_token(self, terms: wire.Terms, task: int) -> UnsignedToken:
        serial = os.urandom(wire.SERIAL_BYTES)
        return UnsignedToken(serial, self._blind.blind(serial, terms.token_key, task))

    def _take_receipt(self, receipt: wire.Receipt) -> None:
        """Turn granted applications into tickets, and drop the refused ones and every coupon that was answered."""
        state = self.state
        grants = {task: grant for task, grant in receipt.grants if task in state.applied}
        state.tickets |= {task: self._new_ticket(task, grant) for task, grant in grants.items() if grant}
        for task in grants:
            del state.applied[task]
        for answered in receipt.outcomes:
            state.held.pop(answered.task, None)
        state.overdue = receipt.overdue

    def _new_ticket(self, task: int, grant: wire.Grant) -> Ticket:
        """Unblind the signed token, and blind the named certificate (Eq. 8)."""
        terms = self._terms
        unsigned = self.state.applied[task]
        token = self._blind.finalize(
            unsigned.serial, grant.signed_token, unsigned.blinded.unblinder, terms.token_key, task
        )
        if token is None or not task == grant.named.task == grant.anonymous.task:
            raise PeerError(f"the server's grant is not valid for task {task}")
        blinded_id = self._blind.blind(encode(grant.named), terms.id_key, task)
        credential = wire.Credential(grant.anonymous, blinded_id.request, unsigned.serial, token)
        return Ticket(grant.named, credential, blinded_id.unblinder)

    def _hold_coupon(self, ticket: Ticket, encrypted: bytes, now: float) -> bool:
        """Unblind a coupon (Eq. 10), and keep it for a random time so that its redemption does not point to its report.

        Returns False, and keeps nothing, if it is not a valid coupon for this ticket.
        """
        terms = self._terms
        named = ticket.certificate
        coupon = decrypt_coupon(encrypted, ticket.credential, self._host.suite)
        if coupon is None:
            return False
        signature = self._blind.finalize(
            encode(named), coupon.signed_blinded_id, ticket.unblinder, terms.id_key, named.task
        )
        if signature is None:
            return False
        until = now + terms.delay_s * self._host.rng.random()
        feedback = wire.Feedback(ticket.credential.certificate, coupon.hidden_feedback)
        self.state.held[named.task] = HeldCoupon(wire.Redemption(named, signature, feedback), until)
        return True


def _call(body: wire.AskTerms | wire.Withdrawal | wire.Business) -> Call:
    """Wrap a message as a call. Only redeeming and registering go by name."""
    return Call(encode(wire.Question(body)), anonymous=not isinstance(body, wire.Business))
