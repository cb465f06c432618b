"""The three averages that the paper compares Gompertz with."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from p2p.handles import accepts_handles
from server.grid import Floats
from server.scorers.gompertz.formulas import age_beta, beta
from server.scorers.gompertz.history import RatedScorer
from server.scorers.gompertz.ratings import Ratings
from server.scorers.interface import Readings, Scores
from server.setup import Setup


@accepts_handles
class Beta(RatedScorer):
    """Counts cooperative epochs and others. The prior is worth two epochs, and ages like them."""

    scenario_options: ClassVar[dict[str, str]] = {"settings": "gompertz"}

    def _start(self) -> list[float]:
        return [2 * self.settings.initial, 2 * (1 - self.settings.initial)]

    def _step(self, histories: Floats, normalised: Floats, cooperative: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        counts = age_beta(histories, cooperative, self.settings.beta_ageing)
        return counts, beta(counts)


@accepts_handles
class Robust(RatedScorer):
    """Weights by this epoch's ratings alone. Its reputation is the latest normalised rating, put on 0 to 1."""

    scenario_options: ClassVar[dict[str, str]] = {"settings": "gompertz"}

    def _start(self) -> list[float]:
        return [0.0, 0.0]

    def _step(self, histories: Floats, normalised: Floats, cooperative: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        return histories, (normalised + 1) / 2

    def _weights(self, ratings: Ratings, reputation: Floats) -> Floats:
        return ratings.rating


@accepts_handles
class Raw:
    """Believes every reading."""

    suspect_below = 0.0

    def __init__(self, setup: Setup) -> None:
        pass

    def score(self, readings: Readings, now: float) -> Scores:
        return Scores(trust=np.ones(len(readings)), weight=np.ones(len(readings)))

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        return [1.0] * len(participants)
