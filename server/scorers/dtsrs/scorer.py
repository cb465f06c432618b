"""DTSRS as a scorer. A task is one cell in one epoch, and its sensing area lies around the cell's centre."""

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
    """Ratings come in `Readings.extra`, in pairs: `rating` and `rater`, `rating2` and `rater2`, and so on."""

    scenario_options: ClassVar[dict[str, str]] = {"settings": "dtsrs"}

    def __init__(self, setup: Setup, settings: DtsrsSettings | None = None) -> None:
        self._grid = setup.grid
        self._settings = settings or DtsrsSettings()
        self.suspect_below = self._settings.suspect_below
        self._reputation: dict[int | bytes, float] = {}
        self._epochs_judged = 0

    def score(self, readings: Readings, now: float) -> Scores:
        if not len(readings):
            return Scores(np.empty(0), np.empty(0))
        settings, task, value = self._settings, readings.group, readings.value
        reputation = self._reputation_of(readings.participant)
        vote = votes(task, readings.participant)
        is_main_phase = self._epochs_judged >= settings.initial_epochs
        trusted = trusted_set(task, value, vote, settings.trusted_share, reputation if is_main_phase else None)
        theta = equations.quality(task, equations.deviation(task, value, vote * trusted), settings.min_range)
        alpha, delta = self._feedback(readings, reputation), self._proximity(readings)
        trust = equations.trust(theta, alpha, delta, reputation, settings.weights)
        judged = np.bincount(task, vote).round()[task] >= settings.min_participants
        if judged.any():
            self._update(readings.participant[judged], theta[judged])
        return Scores(trust, trust)

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        newcomer = self._settings.initial_reputation
        return [self._reputation.get(participant, newcomer) for participant in participants]

    def _reputation_of(self, participant: Ints) -> Floats:
        people, index = np.unique(participant, return_inverse=True)
        return np.array(self.reputations(people.tolist()), dtype=np.float64)[index]

    def _update(self, participant: Ints, theta: Floats) -> None:
        """One step per participant and epoch, by mean quality, so that reputation cannot be bought with volume."""
        settings = self._settings
        people, index = np.unique(participant, return_inverse=True)
        mean = np.bincount(index, theta) / np.bincount(index)
        after = equations.next_reputation(
            self._reputation_of(people), mean, settings.quality_threshold, settings.reward, settings.penalty
        )
        self._reputation.update(zip(people.tolist(), after.tolist(), strict=True))
        self._epochs_judged += 1

    def _feedback(self, readings: Readings, reputation: Floats) -> Floats:
        extra = readings.extra
        pairs = [(name, "rater" + name.removeprefix("rating")) for name in extra if name.startswith("rating")]
        columns = [(extra[rating], extra[rater]) for rating, rater in pairs if rater in extra]
        if not columns:
            return np.zeros(len(readings))
        ratings, raters = np.stack(columns, axis=1)
        given = ~np.isnan(ratings + raters)
        rater_reputation = self._reputation_of(raters[given].astype(np.int64))
        return equations.feedback(np.nonzero(given)[1], ratings[given], rater_reputation, reputation)

    def _proximity(self, readings: Readings) -> Floats:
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
