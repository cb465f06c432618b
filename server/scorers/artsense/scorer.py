"""ARTSense as a scorer: anonymous in a swarm, and by name on a table."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from p2p.apps import App, Host
from p2p.apps.artsense.app import ArtSenseApp
from p2p.errors import LocalError
from p2p.handles import accepts_handles
from server.scorers.artsense.assessment import Assessor
from server.scorers.artsense.formulas import FEEDBACK, feedback_class
from server.scorers.artsense.office import Office
from server.scorers.artsense.reputations import Reputations
from server.scorers.artsense.settings import ArtSenseSettings
from server.scorers.interface import Readings, Scores
from server.setup import Setup


@accepts_handles
class ArtSense:
    scenario_options: ClassVar[dict[str, str]] = {"settings": "artsense"}

    def __init__(self, setup: Setup, settings: ArtSenseSettings | None = None) -> None:
        settings = settings or ArtSenseSettings()
        self.suspect_below = settings.suspect_below
        self.database = Reputations(settings)
        self._assessor = Assessor(setup, settings)
        self.office = Office(setup.authority, settings, self.database, self._assessor) if setup.authority else None

    def score(self, readings: Readings, now: float) -> Scores:
        return self._score_anonymous(self.office, readings, now) if self.office else self._score_named(readings)

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        return [self.database.of(participant) for participant in participants]

    def app(self, host: Host) -> App:
        return ArtSenseApp(host)

    def serve(self, node: int | None, body: bytes, now: float) -> bytes:
        if self.office is None:
            raise LocalError("ARTSense was set up without the campaign's keys, and takes no calls")
        return self.office.serve(node, body, now)

    def _score_anonymous(self, office: Office, readings: Readings, now: float) -> Scores:
        admission = office.admit(readings.attachments, now)
        reports = admission.reports
        level = np.full(len(readings), self.database.newcomer_level)
        level[list(reports)] = [report.credential.certificate.level for report in reports.values()]
        refused = np.zeros(len(readings), dtype=bool)
        refused[admission.refused] = True
        stated = {row: report.provenance for row, report in reports.items()}
        trust = self._assessor.trust(readings, level, stated, refused)
        shown = trust.clip(0, 1)
        return Scores(shown, shown, office.pay(reports, feedback_class(trust, level).tolist()))

    def _score_named(self, readings: Readings) -> Scores:
        """The epoch is the task. A participant gets its readings' mean feedback, so that sending more earns no more."""
        participants, owner = np.unique(readings.participant, return_inverse=True)
        level = self.database.levels(participants.tolist())[owner]
        trust = self._assessor.trust(readings, level, {}, np.zeros(len(readings), dtype=bool))
        means = np.bincount(owner, np.array(FEEDBACK)[feedback_class(trust, level)]) / np.bincount(owner)
        for participant, feedback in zip(participants.tolist(), means.tolist(), strict=True):
            self.database.add(participant, feedback)
        shown = trust.clip(0, 1)
        return Scores(shown, shown)
