"""ARTSense's task registration table: who registered for which task, and who has yet to redeem a coupon.

A participant who expects bad feedback could simply not redeem it. So each registration must be *settled*, and failing
to do so costs more than the worst feedback (Proposition 6). A task is *due* once an honest phone has had time to get
its coupon and to wait. After that, a participant's next registration brings a warning, and the one after the penalty.

Invariants:
- A participant gets one token per task, and a token buys one coupon.
- A registration is settled once: by its redemption, or by the penalty.
- The penalty needs a warning first, which only a phone that is there to hear it can get.
- A call that is refused changes nothing, and one that is repeated changes nothing more.
- A task is forgotten once it is due and all settled, or has expired.
"""

from collections import Counter
from hashlib import sha256

from msgspec import Struct

from p2p.apps.artsense import messages as wire
from p2p.apps.artsense.messages import Outcome
from p2p.errors import PeerError
from server.scorers.artsense.issuer import CredentialIssuer
from server.scorers.artsense.reputations import ReputationDatabase
from server.scorers.artsense.settings import ArtSenseSettings


class Registration(Struct, gc=False):
    """One participant's registration for one task."""

    level: float
    token_digest: bytes  # of the blinded token, to recognise a repeated call
    warned: bool = False
    settled: bool = False


class TaskRecord(Struct):
    """All that the server keeps of one task. Nothing connects the registrations with the tokens."""

    registrations: dict[int, Registration] = {}  # by node
    coupons: dict[bytes, bytes] = {}  # by the serial of the token that bought each
    spent_tokens: set[bytes] = set()  # the serials that came in reports


class TaskRegistry:
    """Registers participants for tasks, redeems their coupons, and penalises those who do not redeem.

    `tally` counts what became of registrations (`registered`, `redeemed`, `penalised`, `lapsed`), and of tokens
    (`reported`, `withdrawn`, `flooded`, `late`, `invalid`).
    """

    def __init__(self, issuer: CredentialIssuer, reputations: ReputationDatabase, settings: ArtSenseSettings) -> None:
        self.tasks: dict[int, TaskRecord] = {}
        self.tally: Counter[str] = Counter()
        self._issuer = issuer
        self._reputations = reputations
        self._settings = settings
        self._current_task = 0

    def redeem_and_register(self, node: int, business: wire.Business, now: float) -> wire.Receipt:
        """Redeem a participant's coupons, and then register it for tasks at its new level.

        Raises `PeerError` if the call names a task twice or holds a damaged token.
        """
        applications = business.applications
        if len({application.task for application in applications}) < len(applications):
            raise PeerError("the call applies twice for one task")
        # All that can refuse the call comes before the first change.
        tokens = {
            application.task: self._issuer.sign_token(application)
            for application in applications
            if self._may_register(node, application, now)
        }
        self.close_finished_tasks(now)
        outcomes = [
            wire.TaskOutcome(redemption.certificate.task, self._redeem(node, redemption, now))
            for redemption in business.redemptions
        ]
        # Only a new registration counts, or a call repeated after a lost reply would turn a warning into the penalty.
        if any(self._registration(node, task) is None for task in tokens):
            self._warn_or_penalise(node, now)
        grants = []
        for application in applications:
            token = tokens.get(application.task)
            grant = None if token is None else self._register(node, application, token)
            grants.append(wire.TaskGrant(application.task, grant))
        return wire.Receipt(outcomes, grants, list(self._overdue(node, now)))

    def open_task(self, task: int, now: float) -> TaskRecord | None:
        """Return the task's record, or None if it has expired, is forgotten, or has no registration."""
        return self.tasks.get(task) if self._since_end_s(task, now) < self._settings.expiry_s else None

    def close_finished_tasks(self, now: float) -> None:
        """Forget the tasks that are over. An expired registration costs the penalty only if its owner was warned."""
        current_task = int(now // self._settings.task_s)
        if current_task <= self._current_task:
            return
        self._current_task = current_task
        for task in [task for task in self.tasks if self._is_due(task, now)]:
            registrations = self.tasks[task].registrations
            unsettled = {node: registration for node, registration in registrations.items() if not registration.settled}
            if unsettled and self.open_task(task, now):
                continue
            del self.tasks[task]
            for node, registration in unsettled.items():
                if registration.warned:
                    self._penalise(node, registration)
                else:
                    self.tally["lapsed"] += 1

    def _registration(self, node: int, task: int) -> Registration | None:
        return self.tasks[task].registrations.get(node) if task in self.tasks else None

    def _may_register(self, node: int, application: wire.Application, now: float) -> bool:
        """Tell whether this is a first application for a current or coming task, or the same one again."""
        task = application.task
        if known := self._registration(node, task):
            is_repeat = known.token_digest == sha256(application.blinded_token).digest()
            return is_repeat and not known.settled and self.open_task(task, now) is not None
        task_s = self._settings.task_s
        # One task more than a phone asks for, in case its clock runs ahead.
        last_task = (now + self._settings.ahead_s) // task_s + 1
        return max(self._current_task, now // task_s) <= task <= last_task

    def _register(self, node: int, application: wire.Application, token: bytes) -> wire.Grant:
        """Enter the registration unless it is there, and return its certificates with the signed token."""
        registrations = self.tasks.setdefault(application.task, TaskRecord()).registrations
        if node not in registrations:
            level = self._reputations.level(node)
            registrations[node] = Registration(level, sha256(application.blinded_token).digest())
            self.tally["registered"] += 1
        return self._issuer.grant(node, application.task, registrations[node].level, token)

    def _redeem(self, node: int, redemption: wire.Redemption, now: float) -> Outcome:
        """Make the paper's four checks of an unblinded coupon, and apply its feedback if it passes them."""
        named = redemption.certificate
        anonymous = redemption.feedback.certificate
        feedback = self._issuer.verified_feedback(redemption)
        if feedback is None:
            return Outcome.FORGED
        if (named.node, named.task, named.level) != (node, anonymous.task, anonymous.level):
            return Outcome.INCONSISTENT
        registration = self._registration(node, named.task)
        if registration and registration.settled:
            return Outcome.SETTLED_BEFORE
        if registration is None or self.open_task(named.task, now) is None:
            return Outcome.EXPIRED
        registration.settled = True
        self._reputations.add(node, feedback)
        self.tally["redeemed"] += 1
        return Outcome.ACCEPTED

    def _overdue(self, node: int, now: float) -> dict[int, Registration]:
        """Return the participant's unsettled registrations for tasks that are due, by task."""
        return {
            task: registration
            for task, record in self.tasks.items()
            if (registration := record.registrations.get(node)) and not registration.settled and self._is_due(task, now)
        }

    def _warn_or_penalise(self, node: int, now: float) -> None:
        for registration in self._overdue(node, now).values():
            if registration.warned:
                self._penalise(node, registration)
            registration.warned = True

    def _penalise(self, node: int, registration: Registration) -> None:
        registration.settled = True
        self._reputations.add(node, -self._settings.penalty)
        self.tally["penalised"] += 1

    def _is_due(self, task: int, now: float) -> bool:
        return self._since_end_s(task, now) >= self._settings.patience_s + self._settings.delay_s

    def _since_end_s(self, task: int, now: float) -> float:
        return now - (task + 1) * self._settings.task_s
