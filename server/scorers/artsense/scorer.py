"""ARTSense as a scorer. It joins the paper's trust assessment (`assessment`) and reputation management (`server`).

A report's trust is compared with its author's reputation level, and the difference decides the feedback (Table 2). In
a swarm, authors are anonymous and the feedback reaches them in coupons. In a user's table they are known by name, so
it is applied at once and no cryptography runs.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from p2p.apps import App, Host
from p2p.apps.artsense.app import ArtSenseApp
from p2p.errors import LocalError
from p2p.handles import accepts_handles
from server.scorers.artsense.assessment import TrustAssessor
from server.scorers.artsense.formulas import FEEDBACK, feedback_class
from server.scorers.artsense.reputations import ReputationDatabase
from server.scorers.artsense.server import ArtSenseServer
from server.scorers.artsense.settings import ArtSenseSettings
from server.scorers.interface import Readings, Scores
from server.setup import Setup


@accepts_handles
class ArtSense:
    """A scorer that holds authors to account without knowing them, through an app on each phone."""

    uses_ratings = False
    needs_evidence = True
    scenario_options: ClassVar[dict[str, str]] = {"settings": "artsense"}

    def __init__(self, setup: Setup, settings: ArtSenseSettings | None = None) -> None:
        settings = settings or ArtSenseSettings()
        self.suspect_below = settings.suspect_below
        self.database = ReputationDatabase(settings)
        self._assessor = TrustAssessor(setup, settings)
        authority = setup.authority
        self.server = ArtSenseServer(authority, settings, self.database, self._assessor) if authority else None

    def score(self, readings: Readings, now: float) -> Scores:
        """Return each reading's final trust, clipped to 1, as both its trust and its weight."""
        return self._score_anonymous(self.server, readings, now) if self.server else self._score_named(readings)

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        """Return each participant's exact reputation."""
        return [self.database.reputation(participant) for participant in participants]

    def app(self, host: Host) -> App:
        """Build one phone's side of the anonymous cycle."""
        return ArtSenseApp(host)

    def serve(self, node: int | None, body: bytes, now: float) -> bytes:
        """Answer an app's call. Raises `LocalError` outside a swarm."""
        if self.server is None:
            raise LocalError("ARTSense was set up without the campaign's keys, and takes no calls")
        return self.server.serve(node, body, now)

    def _score_anonymous(self, server: ArtSenseServer, readings: Readings, now: float) -> Scores:
        """Score each report at its certified level and issue its coupon. Other readings count as a newcomer's."""
        admission = server.admit(readings.attachments, now)
        reports = admission.reports
        level = np.full(len(readings), self.database.newcomer_level)
        level[list(reports)] = [report.credential.certificate.level for report in reports.values()]
        refused = np.zeros(len(readings), dtype=bool)
        refused[admission.refused] = True
        stated = {row: report.provenance for row, report in reports.items()}
        trust = self._assessor.trust(readings, level, stated, refused)
        coupons = server.issue_coupons(reports, feedback_class(trust, level).tolist())
        clipped = trust.clip(0, 1)
        return Scores(trust=clipped, weight=clipped, notices=coupons)

    def _score_named(self, readings: Readings) -> Scores:
        """Score each reading at its participant's level, and update the reputations with the epoch as the task.

        A participant gets the mean feedback of its readings, so that sending more earns no more.
        """
        participants, index = np.unique(readings.participant, return_inverse=True)
        level = self.database.levels(participants.tolist())[index]
        trust = self._assessor.trust(readings, level, stated={}, refused=np.zeros(len(readings), dtype=bool))
        feedback = np.array(FEEDBACK)[feedback_class(trust, level)]
        mean_feedback = np.bincount(index, feedback) / np.bincount(index)
        for participant, change in zip(participants.tolist(), mean_feedback.tolist(), strict=True):
            self.database.add(participant, change)
        clipped = trust.clip(0, 1)
        return Scores(trust=clipped, weight=clipped)
