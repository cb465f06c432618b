"""What the Gompertz scorer and its baselines share: rate an epoch, and fold the ratings into each one's history."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from server.grid import Floats, Mask
from server.scorers.gompertz.formulas import ROUNDING, normalise
from server.scorers.gompertz.ratings import Ratings, rate
from server.scorers.gompertz.settings import GompertzSettings
from server.scorers.interface import Readings, Scores
from server.setup import Setup

_DEFAULTS = GompertzSettings()


class RatedScorer(ABC):
    """The base of the scorers that turn the watchdog module's cooperative ratings into reputations.

    A participant's history is a row of two numbers: what is left of its cooperative epochs, and of its others. A
    subclass says how a history starts, and how it advances. It does so once in each epoch in which its owner is rated.
    """

    needs_evidence = True

    def __init__(self, setup: Setup, settings: GompertzSettings = _DEFAULTS) -> None:
        self.settings = settings
        self.suspect_below = self._suspect_threshold()
        self._histories: dict[int | bytes, list[float]] = {}
        self._reputations: dict[int | bytes, float] = {}

    def score(self, readings: Readings, now: float) -> Scores:
        """Rate the epoch and update the reputations. A reading's trust is its participant's new reputation."""
        if not len(readings):
            return Scores(np.empty(0), np.empty(0))
        settings = self.settings
        ratings = rate(
            readings.participant, readings.group, readings.time, readings.value, settings.epsilon, settings.tolerance
        )
        self._update_reputations(ratings)
        reputation = np.array(self.reputations(ratings.participant.tolist()))
        weight_per_reading = self._weights(ratings, reputation) / ratings.readings
        return Scores(trust=reputation[ratings.voice], weight=weight_per_reading[ratings.voice])

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        """Return each participant's reputation, which is `settings.initial` until it is first rated."""
        return [self._reputations.get(participant, self.settings.initial) for participant in participants]

    @abstractmethod
    def _initial_history(self) -> list[float]:
        """Return a newcomer's history."""

    @abstractmethod
    def _advance(self, histories: Floats, normalised: Floats, cooperative: Mask) -> tuple[Floats, Floats]:
        """Return the histories after an epoch with these normalised ratings, and the reputations that they give."""

    def _suspect_threshold(self) -> float:
        return self.settings.baseline_suspect_below

    def _weights(self, ratings: Ratings, reputation: Floats) -> Floats:
        """Return each voice's weight in Eq. 1."""
        return reputation

    def _update_reputations(self, ratings: Ratings) -> None:
        """Advance the history of everyone in a group that is large enough, by their mean rating over such groups."""
        rated = ratings.company >= self.settings.min_participants
        if not rated.any():
            return
        distinct, index, groups = np.unique(ratings.participant[rated], return_inverse=True, return_counts=True)
        normalised = np.bincount(index, normalise(ratings.rating, ratings.group)[rated]) / groups
        # The paper's test p ≥ 1/n, as p · n ≥ 1, so that groups of different sizes can be averaged.
        cooperative = np.bincount(index, (ratings.rating * ratings.company)[rated]) / groups >= 1 - ROUNDING
        participants = distinct.tolist()
        initial = self._initial_history()
        before = np.array([self._histories.get(participant, initial) for participant in participants])
        histories, reputations = self._advance(before, normalised, cooperative)
        self._histories.update(zip(participants, histories.tolist(), strict=True))
        self._reputations.update(zip(participants, reputations.tolist(), strict=True))
