"""The campaign server without I/O: signed requests and the time go in, answers come out.

A visit is an upload and then a report with the same visit number. Either may be sent again, freshly signed, if its
answer was lost; it is then answered but not counted again.

Each kind of request has two methods. One takes the signed bytes, checks who sent them, and calls the other, which takes
the message. A driver whose triplets are handles calls the second directly. A refused request changes nothing.
"""

from collections.abc import Callable
from typing import Generic

from msgspec import Struct

from p2p.compact_ids import CompactIdList
from p2p.crypto import Keys, PublicKeys, Suite
from p2p.errors import PeerError
from p2p.handles import T
from p2p.id_list import IdList
from p2p.identity import Certificate
from p2p.messages import Question, Report, ScorerRequest, Upload, decode_report, decode_scorer_request, decode_upload
from p2p.trust_table import Level
from server.epochs import EpochScheduler
from server.errors import OutOfTurn
from server.intake import Delivery, Intake
from server.ledger import Evidence, Ledger
from server.members import Members
from server.opener import Opener
from server.schemes import Investigator, Registry, Scheme, Standing
from server.scorers.interface import Service
from server.settings import TrustSettings
from server.spam import SpamCheck

_DEFAULTS = TrustSettings()


class LevelChange(Struct, frozen=True):
    """A change in the published trust table."""

    node: int
    time: float
    before: Level
    standing: Standing


class Campaign(Generic[T]):
    """The server's whole state. Functions in its `on_` lists are told of each upload, report and change of level."""

    def __init__(
        self,
        suite: Suite,
        keys: Keys,
        opener: Opener[T],
        scheme: Scheme,
        spam_check: SpamCheck,
        epochs: EpochScheduler | None = None,
        settings: TrustSettings = _DEFAULTS,
    ) -> None:
        self.public_keys = keys.public
        self.opener = opener
        self.scheme = scheme
        self.spam_check = spam_check
        self.members = Members(suite, keys)
        self.intake = Intake(opener, spam_check, settings)
        self.ledger = Ledger()
        self.epochs = epochs if epochs and epochs.scorers else None
        self.scorers = epochs.scorers if epochs else {}
        self.services = {name: scorer for name, scorer in self.scorers.items() if isinstance(scorer, Service)}
        """The scorers that have an app on each phone, and take its calls."""
        self.on_delivery: list[Callable[[Delivery], None]] = []
        self.on_evidence: list[Callable[[Evidence], None]] = []
        self.on_level_change: list[Callable[[LevelChange], None]] = []
        self._levels = bytearray()
        self._published: bytes | None = None
        self._visits: list[int] = []
        self._unreported: dict[int, Delivery] = {}
        self._questions: dict[int, list[Question]] = {}
        self.investigator = scheme if isinstance(scheme, Investigator) else None
        if self.investigator:
            self.investigator.attach(Registry(suite, self.members, self.intake.log, opener))

    @property
    def table(self) -> bytes:
        """The trust table. Clients share one copy for as long as no level changes."""
        if self._published is None:
            self._published = bytes(self._levels)
        return self._published

    def register(self, keys: PublicKeys) -> Certificate:
        """Admit a node, and return its certificate. Keys that are known already get the same one again."""
        certificate = self.members.register(keys)
        if certificate.node == len(self._levels):
            if self.investigator:
                self.investigator.admit(certificate.node)
            self._levels.append(self.scheme.standing(certificate.node).level)
            self._visits.append(0)
            self._published = None
        return certificate

    def upload(self: "Campaign[bytes]", data: bytes, now: float) -> int:
        """Take in a signed upload, and return the page of `intake.log` from which its sender wants the id list."""
        request = self.members.authenticate(data)
        upload = decode_upload(request.body)
        self.accept_upload(request.node, upload, now)
        self.members.advance_counter(request)
        return upload.pages_seen

    def accept_upload(self, node: int, upload: Upload[T], now: float) -> None:
        """Open and store a node's upload. Raises OutOfTurn unless it begins its next visit or repeats its last."""
        awaits_report = node in self._unreported
        if awaits_report and upload.visit == self._visits[node]:
            return
        if awaits_report or upload.visit != self._visits[node] + 1:
            raise OutOfTurn(f"upload {upload.visit} does not follow visit {self._visits[node]} and its report")
        self._visits[node] = upload.visit
        delivery = self._unreported[node] = self.intake.receive(node, upload.triplets, now)
        for observer in self.on_delivery:
            observer(delivery)
        if self.investigator:
            self._questions[node] = self.investigator.question(upload, delivery)
        if self.epochs:
            self.epochs.add(delivery)
            self.score(now)

    def encoded_id_list(self, node: int, pages_seen: int) -> bytes:
        """Return the answer to a node's upload: the id list from that page on, and any questions for it."""
        log = self.intake.log
        if self.investigator:
            return log.encoded_compact_since(pages_seen, self._questions[node], self.investigator.silent())
        return log.encoded_since(pages_seen)

    def shared_id_list(self, node: int, pages_seen: int) -> IdList[T] | CompactIdList[T]:
        """Return what `encoded_id_list` would decode to, for a node in the same process."""
        log = self.intake.log
        if self.investigator:
            return log.shared_compact_since(pages_seen, self._questions[node], self.investigator.silent())
        return log.shared_since(pages_seen)

    def report(self, data: bytes, now: float) -> bytes:
        """Take in a signed report, and return the trust table."""
        request = self.members.authenticate(data)
        table = self.accept_report(request.node, decode_report(request.body), now)
        self.members.advance_counter(request)
        return table

    def accept_report(self, node: int, report: Report, now: float) -> bytes:
        """Enter a node's report, update the levels, and return the trust table. Raises OutOfTurn without its upload."""
        if report.visit != self._visits[node] or report.visit == 0:
            raise OutOfTurn(f"report {report.visit} does not follow its upload")
        self.ledger.validate(node, report, len(self.members))
        if node in self._unreported:
            evidence = self.ledger.enter(self._unreported.pop(node), report, now)
            if self.investigator:
                self.investigator.hear(node, report, now)
            for observer in self.on_evidence:
                observer(evidence)
            for judged in self.scheme.observe(evidence):
                self._publish(judged, now)
        return self.table

    def scorer_request(self, data: bytes, anonymous: bool, now: float) -> bytes:
        """Take in an app's call to its scorer, signed unless it is `anonymous`, and return the reply."""
        if anonymous:
            return self.accept_scorer_request(None, decode_scorer_request(data), now)
        request = self.members.authenticate(data)
        reply = self.accept_scorer_request(request.node, decode_scorer_request(request.body), now)
        self.members.advance_counter(request)
        return reply

    def accept_scorer_request(self, node: int | None, request: ScorerRequest, now: float) -> bytes:
        """Pass a call on to its scorer, and return the reply. `node` is None for an anonymous one."""
        if request.scorer not in self.services:
            raise PeerError(f"this campaign runs no scorer {request.scorer[:40]!r} that takes calls")
        return self.services[request.scorer].serve(node, request.body, now)

    def score(self, now: float, final: bool = False) -> None:
        """Score the epochs that are due, and publish the scorers' notices. At the end of a campaign, all are due."""
        if self.epochs:
            self.intake.log.post(self.epochs.close_due(now, final), now)

    def _publish(self, node: int, now: float) -> None:
        """Bring a node's entry in the trust table up to date."""
        standing = self.scheme.standing(node)
        if standing.level != self._levels[node]:
            change = LevelChange(node, now, Level(self._levels[node]), standing)
            self._levels[node] = standing.level
            self._published = None
            for observer in self.on_level_change:
                observer(change)
