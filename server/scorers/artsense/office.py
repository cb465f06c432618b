"""The server's side of the anonymous cycle: it answers phones, admits reports and pays them in coupons."""

from collections.abc import Mapping

from msgspec import Struct

from p2p.apps.artsense import messages as wire
from p2p.apps.artsense.coupons import tag_for
from p2p.errors import PeerError
from p2p.messages import encode
from server.scorers.artsense.assessment import Assessor
from server.scorers.artsense.formulas import NEUTRAL
from server.scorers.artsense.issuer import Issuer
from server.scorers.artsense.registry import Registry
from server.scorers.artsense.reputations import Reputations
from server.scorers.artsense.settings import ArtSenseSettings
from server.setup import Authority


class Admission(Struct):
    """By row. A reading in neither is scored like one that came without a credential."""

    reports: dict[int, wire.Attachment] = {}
    refused: list[int] = []


class Office:
    def __init__(
        self, authority: Authority, settings: ArtSenseSettings, reputations: Reputations, assessor: Assessor
    ) -> None:
        self._issuer = Issuer(authority, settings.key_bits)
        self.registry = Registry(self._issuer, reputations, settings)
        self.terms = wire.Terms(
            token_key=self._issuer.token_key,
            id_key=self._issuer.id_key,
            task_s=settings.task_s,
            ahead_s=settings.ahead_s,
            patience_s=settings.patience_s,
            delay_s=settings.delay_s,
            diameter_m=assessor.diameter_m,
            interval_s=assessor.interval_s,
            cloak_readings=settings.cloak_readings,
            data_type=settings.data_type,
            travel_mode=settings.travel_mode,
        )

    def serve(self, node: int | None, body: bytes, now: float) -> bytes:
        question = wire.decode_question(body).body
        if isinstance(question, wire.AskTerms):
            return encode(wire.Answer(self.terms))
        if isinstance(question, wire.Withdrawal):
            return encode(wire.Answer(self._withdraw(question.credential, now)))
        if node is None:
            raise PeerError("registering and redeeming need a signed call")
        return encode(wire.Answer(self.registry.transact(node, question, now)))

    def _withdraw(self, credential: wire.Credential, now: float) -> wire.Withdrawn:
        """A token that was scored gets the same coupon again, so calling a report lost dodges no feedback."""
        task = credential.certificate.task
        if not self._issuer.is_genuine(credential):
            raise PeerError("the credential is not one of this campaign's")
        book = self.registry.book(task, now)
        if book is None:
            return wire.Withdrawn(task, None)
        if credential.serial not in book.coupons:
            coupon = self._issuer.coupon(credential, NEUTRAL)
            if coupon is None:
                raise PeerError("the credential's blinded id is damaged")
            book.coupons[credential.serial] = coupon
            self.registry.tally["withdrawn"] += 1
        return wire.Withdrawn(task, book.coupons[credential.serial])

    def admit(self, attachments: Mapping[int, bytes], now: float) -> Admission:
        self.registry.advance(now)
        admission = Admission()
        for row, data in attachments.items():
            report = self._valid_report(data)
            verdict = self._show(report.credential, now) if report else "invalid"
            self.registry.tally[verdict] += 1
            if report and verdict == "reported":
                admission.reports[row] = report
            elif verdict != "late":
                admission.refused.append(row)
        return admission

    def _valid_report(self, data: bytes) -> wire.Attachment | None:
        try:
            report = wire.decode_attachment(data)
        except PeerError:
            return None
        credential, provenance, task_s = report.credential, report.provenance, self.terms.task_s
        off_s = abs(provenance.time - (credential.certificate.task + 0.5) * task_s)
        in_task = off_s <= (task_s + provenance.interval_s) / 2
        return report if in_task and self._issuer.is_genuine(credential) else None

    def _show(self, credential: wire.Credential, now: float) -> str:
        book = self.registry.book(credential.certificate.task, now)
        if book is None:
            return "late"
        if credential.serial in book.reported:
            return "flooded"
        book.reported.add(credential.serial)
        return "late" if credential.serial in book.coupons else "reported"

    def pay(self, reports: Mapping[int, wire.Attachment], feedback_classes: list[int]) -> dict[bytes, bytes]:
        """The coupons for the public list, by tag."""
        notices = {}
        for row, report in reports.items():
            credential = report.credential
            # A report whose blinded id cannot be signed has spent its token all the same.
            coupon = self._issuer.coupon(credential, feedback_classes[row]) or b""
            self.registry.books[credential.certificate.task].coupons[credential.serial] = coupon
            notices[tag_for(credential)] = coupon
        return notices
