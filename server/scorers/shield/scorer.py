"""SHIELD+ as a scorer: filter by reputation, learn, classify, and rate each author."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from p2p.apps import App, Host
from p2p.apps.shield.app import ShieldApp
from p2p.errors import PeerError
from p2p.handles import accepts_handles
from server.grid import Floats, Ints
from server.scorers.interface import Readings, Scores
from server.scorers.shield.pseudonyms import PseudonymManager
from server.scorers.shield.reports import Reports
from server.scorers.shield.reputation import Reputations
from server.scorers.shield.settings import ShieldSettings
from server.scorers.shield.verifier import Verifier
from server.setup import Setup

_DEFAULTS = ShieldSettings()
# All readings without a valid pseudonym share this name, and so one vote and one reputation.
_NOBODY = b""
_LEAST_SAY = 1e-6


@accepts_handles
class Shield:
    scenario_options: ClassVar[dict[str, str]] = {"settings": "shield"}

    def __init__(self, setup: Setup, settings: ShieldSettings = _DEFAULTS) -> None:
        self.settings = settings
        self.suspect_below = settings.suspect_below
        self.verifier = Verifier(settings, setup.epoch_s, setup.rng)
        self.counters = self.verifier.counters
        self._reputations = Reputations(settings)
        self._manager = PseudonymManager(setup.authority, settings, self._reputations) if setup.authority else None
        self._voices: dict[int | bytes, int] = {}

    def app(self, host: Host) -> App:
        return ShieldApp(host, self.settings.pseudonym_s)

    def serve(self, node: int | None, body: bytes, now: float) -> bytes:
        if self._manager is None:
            raise PeerError("participants are known by name here, so there are no pseudonyms")
        return self._manager.serve(node, body, now)

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        return self._reputations.of(participants)

    def score(self, readings: Readings, now: float) -> Scores:
        if not len(readings):
            return Scores(np.empty(0), np.empty(0))
        given, names = self.settings, self._authors(readings)
        # Numbered as they appear, since a pseudonym's random bytes must not decide any order.
        voice = np.array([self._voices.setdefault(name, len(self._voices)) for name in names], dtype=np.int64)
        reputation = np.array(self.reputations(names))
        passed = reputation >= (given.suspect_below if given.reputation_filter else 0)
        reports = Reports(readings.time, readings.cell, readings.value, voice, reputation.clip(_LEAST_SAY))
        self.verifier.learn(reports[passed], float(readings.time[readings.epoch == readings.epoch.max()].min()))
        found = self.verifier.examine(readings.time, readings.cell, readings.value)
        self.counters.filtered += int((~passed).sum())
        if found is None:
            self.counters.unjudged += int(passed.sum())
            trust, accepted = reputation * passed, passed
        else:
            self.counters.classified += int(passed.sum())
            trust, accepted = found.ayes / 3 * passed, found.accepted & passed
            # The filtered are rated too, or nobody could ever recover.
            self._rate(names, voice, np.minimum(found.density / given.min_share, 1))
        _, seat, reports_in_seat = np.unique(
            readings.group * len(self._voices) + voice, return_inverse=True, return_counts=True
        )
        return Scores(trust, accepted * np.array(self.reputations(names)) / reports_in_seat[seat])

    def _rate(self, names: list[int | bytes], voice: Ints, density: Floats) -> None:
        voices, first, person, counts = np.unique(voice, return_index=True, return_inverse=True, return_counts=True)
        if len(first) >= self.settings.min_participants:
            rated = [names[row] for row in first.tolist()]
            self._reputations.rate(rated, np.bincount(person, density) / counts)
            self.verifier.reweigh(voices, np.array(self.reputations(rated)).clip(_LEAST_SAY))

    def _authors(self, readings: Readings) -> list[int | bytes]:
        if self._manager is None:
            return list(readings.participant.tolist())
        rows = np.column_stack([readings.time, readings.x, readings.y, readings.value]).tolist()
        names: list[int | bytes] = [
            self._manager.author(readings.attachments.get(number, b""), *row) or _NOBODY
            for number, row in enumerate(rows)
        ]
        self.counters.unsigned += names.count(_NOBODY)
        return names
