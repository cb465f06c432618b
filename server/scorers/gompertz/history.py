"""What the scorers of this package share: rate an epoch, then fold the ratings into each participant's history."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from server.grid import Floats
from server.scorers.gompertz.formulas import ROUNDING, normalise
from server.scorers.gompertz.ratings import Ratings, rate
from server.scorers.gompertz.settings import GompertzSettings
from server.scorers.interface import Readings, Scores
from server.setup import Setup

_DEFAULTS = GompertzSettings()


class RatedScorer(ABC):
    """A history is two numbers. It moves one step in each epoch in which its owner is rated, and rests otherwise."""

    def __init__(self, setup: Setup, settings: GompertzSettings = _DEFAULTS) -> None:
        self.settings = settings
        self.suspect_below = self._threshold()
        self._histories: dict[int | bytes, list[float]] = {}
        self._reputations: dict[int | bytes, float] = {}

    @abstractmethod
    def _start(self) -> list[float]:
        """A newcomer's history."""

    @abstractmethod
    def _step(self, histories: Floats, normalised: Floats, cooperative: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        """The histories after this epoch, and the reputations that they give."""

    def _threshold(self) -> float:
        return self.settings.baseline_suspect_below

    def _weights(self, ratings: Ratings, reputation: Floats) -> Floats:
        """Each voice's weight in Eq. 1."""
        return reputation

    def score(self, readings: Readings, now: float) -> Scores:
        if not len(readings):
            return Scores(np.empty(0), np.empty(0))
        epsilon, tolerance = self.settings.epsilon, self.settings.tolerance
        ratings = rate(readings.participant, readings.group, readings.time, readings.value, epsilon, tolerance)
        self._learn(ratings)
        reputation = np.array(self.reputations(ratings.participant.tolist()))
        weight = self._weights(ratings, reputation) / ratings.readings
        return Scores(trust=reputation[ratings.voice], weight=weight[ratings.voice])

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        return [self._reputations.get(participant, self.settings.initial) for participant in participants]

    def _learn(self, ratings: Ratings) -> None:
        """Someone who was rated in several cells gets the mean of those ratings."""
        rated = ratings.company >= self.settings.min_participants
        if not rated.any():
            return
        distinct, person, cells = np.unique(ratings.participant[rated], return_inverse=True, return_counts=True)
        normalised = np.bincount(person, normalise(ratings.rating, ratings.group)[rated]) / cells
        cooperative = np.bincount(person, (ratings.rating * ratings.company)[rated]) / cells >= 1 - ROUNDING
        people, start = distinct.tolist(), self._start()
        before = np.array([self._histories.get(participant, start) for participant in people])
        histories, reputations = self._step(before, normalised, cooperative)
        self._histories.update(zip(people, histories.tolist(), strict=True))
        self._reputations.update(zip(people, reputations.tolist(), strict=True))
