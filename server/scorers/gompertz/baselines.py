"""The three averages that the Gompertz paper compares its own with (Section 7.2), as scorers."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from p2p.handles import accepts_handles
from server.grid import Floats, Mask
from server.scorers.gompertz.formulas import age_beta, beta
from server.scorers.gompertz.history import RatedScorer
from server.scorers.gompertz.ratings import Ratings
from server.scorers.interface import Readings, Scores
from server.setup import Setup


@accepts_handles
class Beta(RatedScorer):
    """A scorer by Beta reputation: the aged share of a participant's epochs in which it was cooperative.

    The prior is worth two epochs, and ages like them.
    """

    uses_ratings = False
    scenario_options: ClassVar[dict[str, str]] = {"settings": "gompertz"}

    def _initial_history(self) -> list[float]:
        return [2 * self.settings.initial, 2 * (1 - self.settings.initial)]

    def _advance(self, histories: Floats, normalised: Floats, cooperative: Mask) -> tuple[Floats, Floats]:
        counts = age_beta(histories, cooperative, self.settings.beta_ageing)
        return counts, beta(counts)


@accepts_handles
class Robust(RatedScorer):
    """A scorer without memory, which weights readings by this epoch's ratings alone (Eq. 2).

    Its reputation is the latest normalised rating, moved from [-1, 1] to [0, 1].
    """

    uses_ratings = False
    scenario_options: ClassVar[dict[str, str]] = {"settings": "gompertz"}

    def _initial_history(self) -> list[float]:
        return [0.0, 0.0]

    def _advance(self, histories: Floats, normalised: Floats, cooperative: Mask) -> tuple[Floats, Floats]:
        return histories, (normalised + 1) / 2

    def _weights(self, ratings: Ratings, reputation: Floats) -> Floats:
        return ratings.rating


@accepts_handles
class Raw:
    """A scorer that believes every reading, so that its estimate is the plain mean."""

    uses_ratings = False
    suspect_below = 0.0
    needs_evidence = True

    def __init__(self, setup: Setup) -> None:
        pass

    def score(self, readings: Readings, now: float) -> Scores:
        return Scores(trust=np.ones(len(readings)), weight=np.ones(len(readings)))

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        return [1.0] * len(participants)
