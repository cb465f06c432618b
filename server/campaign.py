"""The campaign server without I/O: signed requests and the time go in, answers come out.

A visit is an upload and then a report with the same visit number. Either may be sent again, freshly signed, if its
answer was lost; it is then answered but not counted again.
"""

from collections.abc import Callable

from p2p.crypto import Keys, PublicKeys, Suite
from p2p.errors import PeerError
from p2p.identity import Certificate
from p2p.messages import Report, Upload, decode_report, decode_scorer_request, decode_upload
from p2p.trust_table import Level
from server.errors import OutOfTurn
from server.intake import Delivery, Intake
from server.ledger import Evidence, Ledger
from server.members import Members
from server.opener import Opener, SuiteOpener
from server.schemes import Scheme
from server.scorers.epochs import EpochScheduler
from server.scorers.interface import Service
from server.settings import TrustSettings
from server.spam import SpamCheck

_DEFAULTS = TrustSettings()


class Campaign:
    def __init__(
        self,
        suite: Suite,
        keys: Keys,
        scheme: Scheme,
        spam_check: SpamCheck,
        desk: EpochScheduler | None = None,
        settings: TrustSettings = _DEFAULTS,
        opener: Opener | None = None,
    ) -> None:
        self.public_keys = keys.public
        self.scheme = scheme
        self.members = Members(suite, keys)
        self.intake = Intake(opener or SuiteOpener(suite, keys), spam_check, settings)
        self.ledger = Ledger()
        self.desk = desk if desk and desk.scorers else None
        self.scorers = desk.scorers if desk else {}
        self.services = {name: scorer for name, scorer in self.scorers.items() if isinstance(scorer, Service)}
        self.on_delivery: list[Callable[[Delivery], None]] = []
        self.on_evidence: list[Callable[[Evidence], None]] = []
        self.ever_untrusted: set[int] = set()
        self._levels = bytearray()
        self._published: bytes | None = None
        self._visits: list[int] = []
        self._unreported: dict[int, Delivery] = {}

    @property
    def table(self) -> bytes:
        """The trust table. Clients share one copy for as long as no level changes."""
        if self._published is None:
            self._published = bytes(self._levels)
        return self._published

    def register(self, keys: PublicKeys) -> Certificate:
        certificate = self.members.register(keys)
        if certificate.node == len(self._levels):
            self._levels.append(self.scheme.standing(certificate.node).level)
            self._visits.append(0)
            self._published = None
        return certificate

    def upload(self, data: bytes, now: float) -> int:
        """Take in an upload, and give the point in `intake.log` from which its sender wants the id list."""
        request = self.members.authenticate(data)
        node, upload = request.node, decode_upload(request.body)
        is_retry = upload.visit == self._visits[node] and node in self._unreported
        if not is_retry and (upload.visit != self._visits[node] + 1 or node in self._unreported):
            raise OutOfTurn(f"upload {upload.visit} does not follow visit {self._visits[node]} and its report")
        self.members.advance_counter(request)
        if not is_retry:
            self.take_upload(node, upload, now)
        return upload.pages_seen

    def take_upload(self, node: int, upload: Upload, now: float) -> None:
        """One that is known to be genuine, and in its turn."""
        self._visits[node] = upload.visit
        delivery = self._unreported[node] = self.intake.receive(node, upload.triplets, now)
        for observer in self.on_delivery:
            observer(delivery)
        if self.desk:
            self.desk.add(delivery)
            self.score(now)

    def report(self, data: bytes, now: float) -> bytes:
        """Take in a report, update the scores, and give the trust table."""
        request = self.members.authenticate(data)
        node, report = request.node, decode_report(request.body)
        if report.visit != self._visits[node] or report.visit == 0:
            raise OutOfTurn(f"report {report.visit} does not follow its upload")
        self.ledger.validate(node, report, len(self.members))
        self.members.advance_counter(request)
        if node in self._unreported:
            self.take_report(node, report, now)
        return self.table

    def take_report(self, node: int, report: Report, now: float) -> None:
        """One that is known to be genuine, and to follow its upload."""
        evidence = self.ledger.enter(self._unreported.pop(node), report, now)
        for judged in self.scheme.observe(evidence):
            self._publish(judged)
        for observer in self.on_evidence:
            observer(evidence)

    def errand(self, data: bytes, anonymous: bool, now: float) -> bytes:
        """Pass an app's call to its scorer, and give the reply."""
        request = None if anonymous else self.members.authenticate(data)
        errand = decode_scorer_request(request.body if request else data)
        if errand.scorer not in self.services:
            raise PeerError(f"this campaign runs no scorer {errand.scorer[:40]!r} that takes calls")
        reply = self.services[errand.scorer].serve(request.node if request else None, errand.body, now)
        if request:
            self.members.advance_counter(request)
        return reply

    def score(self, now: float, final: bool = False) -> None:
        """Score the epochs that are due. At the end of a campaign, all are."""
        if self.desk:
            self.intake.log.post(self.desk.close_due(now, final), now)

    def _publish(self, node: int) -> None:
        level = self.scheme.standing(node).level
        if level != self._levels[node]:
            self._levels[node] = level
            if level == Level.UNTRUSTED:
                self.ever_untrusted.add(node)
            self._published = None
