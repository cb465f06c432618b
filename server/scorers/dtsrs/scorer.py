"""The Dynamic Trusted Set based Reputation System (DTSRS) as a scorer.

A system that compares a reading with the majority fails once most participants collude. DTSRS compares it with a
*trusted set* instead, which is chosen anew for each task. In each epoch:

1. Choose each task's trusted set: at first the most consistent readings, later the most reputable participants'.
2. A reading's quality θ falls with its distance from that set's mean (Eqs. 2-5).
3. Its trust is a weighted sum (Eq. 11) of θ, other users' feedback α (Eqs. 6-7), its proximity δ to the sensing area
   (Eqs. 8-10) and its participant's reputation. Trust is also its weight in the estimate (Eq. 14).
4. The reputation rises a little if θ is high, and falls a lot otherwise (Eq. 12).

A task is one cell in one epoch, and its sensing area lies around the cell's centre.
"""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from p2p.handles import accepts_handles
from server.grid import Floats, Ints
from server.scorers.dtsrs import equations
from server.scorers.dtsrs.settings import DtsrsSettings
from server.scorers.dtsrs.trusted_set import trusted_set, votes
from server.scorers.interface import Readings, Scores
from server.setup import Setup

# With the paper's a, b and c, Eq. 10 has fallen to 0.02 at this distance.
_UNITS_PER_RADIUS = 20


@accepts_handles
class Dtsrs:
    """A scorer that judges readings against those of a trusted set of participants.

    Users' feedback comes in `Readings.extra`, as pairs of columns: `rating` and `rater`, `rating2` and `rater2`, and
    so on.
    """

    scenario_options: ClassVar[dict[str, str]] = {"settings": "dtsrs"}
    uses_ratings: ClassVar[bool | str] = "dtsrs.feedback_weight"
    needs_evidence = True

    def __init__(self, setup: Setup, settings: DtsrsSettings | None = None) -> None:
        self.mapping: equations.MappingFunction = equations.exponential  # Eq. 5, which the paper's Fig. 9 swaps
        self._grid = setup.grid
        self._settings = settings or DtsrsSettings()
        self.suspect_below = self._settings.suspect_below
        self._reputations: dict[int | bytes, float] = {}
        self._epochs_judged = 0

    def score(self, readings: Readings, now: float) -> Scores:
        """Return each reading's trust, by the reputations from before this epoch, and then update those."""
        if not len(readings):
            return Scores(np.empty(0), np.empty(0))
        settings = self._settings
        task = readings.group
        reputation = self._reputation_column(readings.participant)
        vote = votes(task, readings.participant)
        is_main_phase = self._epochs_judged >= settings.initial_epochs
        trusted = trusted_set(task, readings.value, vote, settings.trusted_share, reputation if is_main_phase else None)

        deviations = equations.deviation(task, readings.value, vote * trusted)
        theta = equations.quality(task, deviations, settings.min_range, self.mapping)
        alpha = self._feedback(readings, reputation)
        delta = self._proximity(readings)
        trust = equations.trust(theta, alpha, delta, reputation, settings.weights)

        participants_in_task = np.bincount(task, vote).round()[task]
        judged = participants_in_task >= settings.min_participants
        if judged.any():
            self._update_reputations(readings.participant[judged], theta[judged])
        return Scores(trust=trust, weight=trust)

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        """Return each participant's reputation R."""
        initial = self._settings.initial_reputation
        return [self._reputations.get(participant, initial) for participant in participants]

    def _reputation_column(self, participant: Ints) -> Floats:
        """Return the reputation for each entry of a column of participants."""
        distinct, index = np.unique(participant, return_inverse=True)
        return np.array(self.reputations(distinct.tolist()), dtype=np.float64)[index]

    def _update_reputations(self, participant: Ints, theta: Floats) -> None:
        """Apply Eq. 12 once per participant, to its mean quality, so that more readings earn no more reputation."""
        settings = self._settings
        distinct, index = np.unique(participant, return_inverse=True)
        mean_theta = np.bincount(index, theta) / np.bincount(index)
        updated = equations.next_reputation(
            self._reputation_column(distinct), mean_theta, settings.quality_threshold, settings.reward, settings.penalty
        )
        self._reputations.update(zip(distinct.tolist(), updated.tolist(), strict=True))
        self._epochs_judged += 1

    def _feedback(self, readings: Readings, reputation: Floats) -> Floats:
        """Return each reading's α, from all pairs of rating and rater columns."""
        extra = readings.extra
        pairs = [(name, "rater" + name.removeprefix("rating")) for name in extra if name.startswith("rating")]
        columns = [(extra[rating], extra[rater]) for rating, rater in pairs if rater in extra]
        if not columns:
            return np.zeros(len(readings))
        ratings, raters = np.stack(columns, axis=1)  # each is pairs × readings
        is_given = ~np.isnan(ratings + raters)
        _, rated = np.nonzero(is_given)
        rater_reputation = self._reputation_column(raters[is_given].astype(np.int64))
        return equations.feedback(rated, ratings[is_given], rater_reputation, reputation)

    def _proximity(self, readings: Readings) -> Floats:
        """Return each reading's δ, from its distance to its cell's centre (Eq. 8)."""
        settings = self._settings
        if settings.phenomenon == "stable" and settings.radius_m is None:
            return np.ones(len(readings))
        x, y = self._grid.centres(readings.cell)
        distance = np.hypot(readings.x - x, readings.y - y)
        radius = settings.radius_m or self._grid.cell_m / math.sqrt(2)
        if settings.phenomenon == "stable":
            return equations.stable_proximity(distance, radius)
        unit = settings.distance_unit_m or radius / _UNITS_PER_RADIUS
        return equations.sensitive_proximity(
            distance / unit, settings.proximity_a, settings.proximity_b, settings.proximity_c
        )
