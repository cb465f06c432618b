"""The task registration table, and what each registration owes.

Invariants:
- A participant gets one token per task, and a token buys one coupon.
- A registration is settled once: by its redemption, or by the penalty.
- The penalty needs a warning first, which only a phone that is there to hear it can get.
- A task is forgotten once it is due and all settled, or has expired.
"""

from collections import Counter
from hashlib import sha256

from msgspec import Struct

from p2p.apps.artsense import messages as wire
from p2p.apps.artsense.messages import Outcome
from p2p.errors import PeerError
from server.scorers.artsense.issuer import Issuer
from server.scorers.artsense.reputations import Reputations
from server.scorers.artsense.settings import ArtSenseSettings


class Registration(Struct, gc=False):
    level: float
    token_digest: bytes
    warned: bool = False
    settled: bool = False


class Book(Struct):
    """One task. Nothing connects `registrations`, by node, with the rest, which is by token serial."""

    registrations: dict[int, Registration] = {}
    coupons: dict[bytes, bytes] = {}
    reported: set[bytes] = set()


class Registry:
    def __init__(self, issuer: Issuer, reputations: Reputations, settings: ArtSenseSettings) -> None:
        self.books: dict[int, Book] = {}
        self.tally: Counter[str] = Counter()
        self._issuer = issuer
        self._reputations = reputations
        self._settings = settings
        self._current = 0

    def transact(self, node: int, business: wire.Business, now: float) -> wire.Receipt:
        applications = business.applications
        if len({application.task for application in applications}) < len(applications):
            raise PeerError("the call applies twice for one task")
        # All that can refuse the call comes before the first change.
        tokens = {each.task: self._issuer.sign_token(each) for each in applications if self._may_have(node, each, now)}
        self.advance(now)
        outcomes = [(each.certificate.task, self._redeem(node, each, now)) for each in business.redemptions]
        if any(self._registration(node, task) is None for task in tokens):
            for registration in self._overdue(node, now).values():
                if registration.warned:
                    self._penalise(node, registration)
                registration.warned = True
        grants = [
            (each.task, self._register(node, each, tokens[each.task]) if each.task in tokens else None)
            for each in applications
        ]
        return wire.Receipt(outcomes, grants, list(self._overdue(node, now)))

    def book(self, task: int, now: float) -> Book | None:
        """None for a task that is over."""
        return self.books.get(task) if self._age(task, now) < self._settings.expiry_s else None

    def advance(self, now: float) -> None:
        """Forget the tasks that are over."""
        current = int(now // self._settings.task_s)
        if current <= self._current:
            return
        self._current = current
        for task in [task for task in self.books if self._is_due(task, now)]:
            owing = {node: entry for node, entry in self.books[task].registrations.items() if not entry.settled}
            if owing and self.book(task, now):
                continue
            del self.books[task]
            for node, registration in owing.items():
                if registration.warned:
                    self._penalise(node, registration)
                else:
                    self.tally["lapsed"] += 1

    def _registration(self, node: int, task: int) -> Registration | None:
        return self.books[task].registrations.get(node) if task in self.books else None

    def _may_have(self, node: int, application: wire.Application, now: float) -> bool:
        """Whether this is a first application for an open task, or the same one again."""
        task, task_s = application.task, self._settings.task_s
        if known := self._registration(node, task):
            is_repeat = known.token_digest == sha256(application.blinded_token).digest()
            return is_repeat and not known.settled and self.book(task, now) is not None
        # One task more than a phone asks for, in case its clock runs ahead.
        return max(self._current, now // task_s) <= task <= (now + self._settings.ahead_s) // task_s + 1

    def _register(self, node: int, application: wire.Application, token: bytes) -> wire.Grant:
        registrations = self.books.setdefault(application.task, Book()).registrations
        if node not in registrations:
            level = self._reputations.level(node)
            registrations[node] = Registration(level, sha256(application.blinded_token).digest())
            self.tally["registered"] += 1
        return self._issuer.grant(node, application.task, registrations[node].level, token)

    def _redeem(self, node: int, redemption: wire.Redemption, now: float) -> Outcome:
        named, anonymous = redemption.certificate, redemption.feedback.certificate
        feedback = self._issuer.feedback_in(redemption)
        if feedback is None:
            return Outcome.FORGED
        if (named.node, named.task, named.level) != (node, anonymous.task, anonymous.level):
            return Outcome.INCONSISTENT
        registration = self._registration(node, named.task)
        if registration and registration.settled:
            return Outcome.SETTLED_BEFORE
        if registration is None or self.book(named.task, now) is None:
            return Outcome.EXPIRED
        registration.settled = True
        self._reputations.add(node, feedback)
        self.tally["redeemed"] += 1
        return Outcome.ACCEPTED

    def _overdue(self, node: int, now: float) -> dict[int, Registration]:
        return {
            task: registration
            for task, book in self.books.items()
            if (registration := book.registrations.get(node)) and not registration.settled and self._is_due(task, now)
        }

    def _penalise(self, node: int, registration: Registration) -> None:
        registration.settled = True
        self._reputations.add(node, -self._settings.penalty)
        self.tally["penalised"] += 1

    def _is_due(self, task: int, now: float) -> bool:
        return self._age(task, now) >= self._settings.patience_s + self._settings.delay_s

    def _age(self, task: int, now: float) -> float:
        return now - (task + 1) * self._settings.task_s
