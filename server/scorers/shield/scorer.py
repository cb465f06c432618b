"""SHIELD+ as a scorer. It learns what each region's readings look like, and rejects those that do not fit.

In each epoch:

1. Each report's author is found: in a swarm by the pseudonym that signed it (`pseudonyms`), in a table by name.
2. The reputation filter (Section IV-G) sets aside the reports of authors with a low reputation.
3. The others keep the regions' models up to date (`verifier`, `regions`). If too few are left, all do (`lockout`).
4. The reports that passed are classified. Trust is the share of the classifiers that accept, or 0 if filtered.
5. Each author, filtered or not, is rated by the density of inliers around its reports (`reputation`).

The paper is a proposal that leaves much undefined. `docs/shield.md` lists which choices are ours.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from p2p.apps import App, Host
from p2p.apps.shield.app import ShieldApp
from p2p.errors import PeerError
from p2p.handles import accepts_handles
from server.grid import Floats, Ints, Mask
from server.scorers.interface import Readings, Scores
from server.scorers.shield.learning import CLASSIFIERS
from server.scorers.shield.lockout import LockoutWatch
from server.scorers.shield.pseudonyms import PseudonymManager
from server.scorers.shield.reports import Reports
from server.scorers.shield.reputation import DensityReputations
from server.scorers.shield.settings import ShieldSettings
from server.scorers.shield.verifier import Verifier
from server.setup import Setup

_DEFAULTS = ShieldSettings()
# All readings without a valid pseudonym share this name, and so one vote and one reputation.
_UNSIGNED = b""
_MIN_VOTING_REPUTATION = 1e-6  # keeps a sum of votes above 0


@accepts_handles
class Shield:
    """A scorer that classifies readings by region, and keeps a reputation per pseudonym."""

    uses_ratings = False
    needs_evidence = True
    scenario_options: ClassVar[dict[str, str]] = {"settings": "shield"}

    def __init__(self, setup: Setup, settings: ShieldSettings = _DEFAULTS) -> None:
        self.settings = settings
        self.suspect_below = settings.suspect_below
        self.verifier = Verifier(settings, setup.epoch_s, setup.rng)
        self.counters = self.verifier.counters
        self._reputations = DensityReputations(settings)
        self._pseudonyms = PseudonymManager(setup.authority, settings, self._reputations) if setup.authority else None
        self._lockouts = LockoutWatch(settings)
        self._author_numbers: dict[int | bytes, int] = {}

    def app(self, host: Host) -> App:
        """Build the app that signs one phone's readings and renews its pseudonym."""
        return ShieldApp(host, self.settings.pseudonym_s)

    def serve(self, node: int | None, body: bytes, now: float) -> bytes:
        """Answer one step of a pseudonym's renewal. Raises `PeerError` if it is refused."""
        if self._pseudonyms is None:
            raise PeerError("participants are known by name here, so there are no pseudonyms")
        return self._pseudonyms.serve(node, body, now)

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        """Return the reputation of each participant or pseudonym."""
        return self._reputations.of(participants)

    def score(self, readings: Readings, now: float) -> Scores:
        """Learn from an epoch's readings, classify them, and rate their authors.

        Until there is a model, each reading that passes the filter is accepted, with its author's reputation as trust.
        An author's accepted readings in a cell and epoch weigh as much as its reputation, at most.
        """
        if not len(readings):
            return Scores(np.empty(0), np.empty(0))
        settings = self.settings
        names = self._author_names(readings)
        # Numbered as they appear, since a pseudonym's random bytes must not decide any order.
        numbers = self._author_numbers
        author = np.array([numbers.setdefault(name, len(numbers)) for name in names], dtype=np.int64)
        reputation = np.array(self.reputations(names))
        passed = reputation >= (settings.suspect_below if settings.reputation_filter else 0)
        self.counters.filtered += int((~passed).sum())

        self._learn(readings, author, reputation, passed)
        verdict = self.verifier.classify(readings.time[passed], readings.cell[passed], readings.value[passed])
        trust = np.zeros(len(readings))
        accepted = passed.copy()
        if verdict is None:
            self.counters.unjudged += int(passed.sum())
            trust[passed] = reputation[passed]
        else:
            trust[passed] = verdict.approvals / CLASSIFIERS
            accepted[passed] = verdict.accepted
            # The filtered are rated too, or nobody could ever recover.
            density = self.verifier.densities(readings.time, readings.cell, readings.value)
            self._rate_authors(names, author, np.minimum(density / settings.min_share, 1))

        author_in_group = readings.group * len(numbers) + author
        _, index, counts = np.unique(author_in_group, return_inverse=True, return_counts=True)
        return Scores(trust=trust, weight=accepted * np.array(self.reputations(names)) / counts[index])

    def _learn(self, readings: Readings, author: Ints, reputation: Floats, passed: Mask) -> None:
        """Update the models from the reports that passed the filter, and from those of peers who are locked out."""
        epoch = int(readings.epoch.max())
        locked_out = self._lockouts.locked_out(epoch, author, readings.cell, passed)
        vote = np.where(locked_out, self.settings.initial, reputation.clip(_MIN_VOTING_REPUTATION))
        reports = Reports(readings.time, readings.cell, readings.value, author, vote)
        epoch_start = float(readings.time[readings.epoch == epoch].min())
        self.verifier.learn(reports[passed | locked_out], epoch_start)

    def _rate_authors(self, names: list[int | bytes], author: Ints, density: Floats) -> None:
        """Rate each author by its reports' mean density, if there are enough authors. All three are per report."""
        authors, first_row, index, counts = np.unique(
            author, return_index=True, return_inverse=True, return_counts=True
        )
        if len(authors) >= self.settings.min_participants:
            rated = [names[row] for row in first_row.tolist()]
            self._reputations.rate(rated, np.bincount(index, density) / counts)
            self.verifier.update_reputations(authors, np.array(self.reputations(rated)).clip(_MIN_VOTING_REPUTATION))

    def _author_names(self, readings: Readings) -> list[int | bytes]:
        """Return the name that answers for each reading: its pseudonym in a swarm, and its participant otherwise."""
        if self._pseudonyms is None:
            return list(readings.participant.tolist())
        contents = np.column_stack([readings.time, readings.x, readings.y, readings.value]).tolist()
        names: list[int | bytes] = [
            self._pseudonyms.signer_of(readings.attachments.get(row, b""), time, x, y, value) or _UNSIGNED
            for row, (time, x, y, value) in enumerate(contents)
        ]
        self.counters.unsigned += names.count(_UNSIGNED)
        return names
