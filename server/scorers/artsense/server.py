"""The server's side of ARTSense's anonymous reputation management (Section 4.3, Fig. 3).

A report must be weighed by its author's reputation and must change it, yet the server must not learn the author. So
reporting and the update of the reputation are two separate calls, and a blind signature carries the right from one to
the other. The steps of one task are the paper's:

1. By name, a phone registers. It gets two certificates of its reputation level: RC_i with its name (Eq. 6) and RC_0
   without (Eq. 7).
2. It blinds RC_i (Eq. 8). Its report holds that blinded id and RC_0, so the server sees a level and no name.
3. The server scores the report, signs the blinded id, and adds the feedback in hidden form. That is the coupon (Eq. 9).
4. The phone unblinds the coupon, and so holds a signature on RC_i that the server has never seen (Eq. 10).
5. By name, it redeems that. The server applies the feedback, and cannot tell which report earned it.

Against report flooding (Section 4.4) the paper uses BLAC. Here step 1 also signs one *token* blindly, and a report
spends it. Path hiding adds two things. The uploader is not the author, so coupons go on the public list. And a report
can be lost, so a phone may *withdraw* its token, anonymously, for a coupon with neutral feedback.

`registry` keeps the records of steps 1 and 5, `issuer` holds the keys, and `p2p.apps.artsense` is the phone's side.
"""

from collections.abc import Mapping
from typing import Literal

from msgspec import Struct

from p2p.apps.artsense import messages as wire
from p2p.apps.artsense.coupons import tag_for
from p2p.errors import PeerError
from p2p.messages import encode
from server.scorers.artsense.assessment import TrustAssessor
from server.scorers.artsense.formulas import NEUTRAL
from server.scorers.artsense.issuer import CredentialIssuer
from server.scorers.artsense.registry import TaskRegistry
from server.scorers.artsense.reputations import ReputationDatabase
from server.scorers.artsense.settings import ArtSenseSettings
from server.setup import Authority


class Admission(Struct):
    """Which readings of a batch count as reports, and which are discarded, by row.

    A reading in neither is scored like one that came without a credential.
    """

    reports: dict[int, wire.Attachment] = {}
    refused: list[int] = []


class ArtSenseServer:
    """Answers the phones' calls, checks the credentials of their reports, and issues a coupon for each."""

    def __init__(
        self, authority: Authority, settings: ArtSenseSettings, reputations: ReputationDatabase, assessor: TrustAssessor
    ) -> None:
        self._issuer = CredentialIssuer(authority, settings.key_bits)
        self.registry = TaskRegistry(self._issuer, reputations, settings)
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
        """Answer a call from `node`, which is None if it is anonymous. Raises `PeerError` if the call is refused."""
        question = wire.decode_question(body).body
        if isinstance(question, wire.AskTerms):
            return encode(wire.Answer(self.terms))
        if isinstance(question, wire.Withdrawal):
            return encode(wire.Answer(self._withdraw(question.credential, now)))
        if node is None:
            raise PeerError("registering and redeeming need a signed call")
        return encode(wire.Answer(self.registry.redeem_and_register(node, question, now)))

    def admit(self, attachments: Mapping[int, bytes], now: float) -> Admission:
        """Check the credentials that came with a batch's rows, and spend their tokens."""
        self.registry.close_finished_tasks(now)
        admission = Admission()
        for row, attachment in attachments.items():
            report = self._valid_report(attachment)
            verdict = self._spend_token(report.credential, now) if report else "invalid"
            self.registry.tally[verdict] += 1
            if report and verdict == "reported":
                admission.reports[row] = report
            elif verdict != "late":
                admission.refused.append(row)
        return admission

    def issue_coupons(self, reports: Mapping[int, wire.Attachment], feedback_classes: list[int]) -> dict[bytes, bytes]:
        """Return a coupon for each admitted report, by its tag on the public list. Both arguments are by row."""
        notices = {}
        for row, report in reports.items():
            credential = report.credential
            # A report whose blinded id cannot be signed has spent its token all the same.
            coupon = self._issuer.coupon(credential, feedback_classes[row]) or b""
            self.registry.tasks[credential.certificate.task].coupons[credential.serial] = coupon
            notices[tag_for(credential)] = coupon
        return notices

    def _withdraw(self, credential: wire.Credential, now: float) -> wire.Withdrawn:
        """Give a neutral coupon for a token whose report was lost or never made.

        If the report was scored after all, its own coupon is given again, so calling it lost dodges no feedback.
        """
        task = credential.certificate.task
        if not self._issuer.is_genuine(credential):
            raise PeerError("the credential is not one of this campaign's")
        record = self.registry.open_task(task, now)
        if record is None:
            return wire.Withdrawn(task, None)
        if credential.serial not in record.coupons:
            coupon = self._issuer.coupon(credential, NEUTRAL)
            if coupon is None:
                raise PeerError("the credential's blinded id is damaged")
            record.coupons[credential.serial] = coupon
            self.registry.tally["withdrawn"] += 1
        return wire.Withdrawn(task, record.coupons[credential.serial])

    def _valid_report(self, attachment: bytes) -> wire.Attachment | None:
        """Decode a report. Returns None unless its credential is ours, and for the task in which it was sensed."""
        try:
            report = wire.decode_attachment(attachment)
        except PeerError:
            return None
        task_s = self.terms.task_s
        task_middle = (report.credential.certificate.task + 0.5) * task_s
        overlaps_task = abs(report.provenance.time - task_middle) <= (task_s + report.provenance.interval_s) / 2
        return report if overlaps_task and self._issuer.is_genuine(report.credential) else None

    def _spend_token(self, credential: wire.Credential, now: float) -> Literal["reported", "flooded", "late"]:
        """Mark a report's token as spent, and say how the report stands.

        It is `flooded` if another report has spent the token, and `late` if that was withdrawn or its task is over.
        """
        record = self.registry.open_task(credential.certificate.task, now)
        if record is None:
            return "late"
        if credential.serial in record.spent_tokens:
            return "flooded"
        record.spent_tokens.add(credential.serial)
        return "late" if credential.serial in record.coupons else "reported"
