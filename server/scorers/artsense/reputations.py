"""ARTSense's reputation database (Definitions 2 and 3)."""

from functools import lru_cache

import numpy as np

from server.grid import Floats
from server.scorers.artsense.formulas import reputation_level, updated
from server.scorers.artsense.settings import ArtSenseSettings


class ReputationDatabase:
    """Holds each participant's reputation, from 0 to 1.

    A report shows only a *level*, which is the reputation rounded so coarsely that many participants share it.
    """

    def __init__(self, settings: ArtSenseSettings) -> None:
        self._settings = settings
        self._reputations: dict[int | bytes, float] = {}
        # Reputations move in a few fixed steps, so the same ones keep coming up.
        self._level_of = lru_cache(1024)(lambda reputation: float(self._levels_of(np.array([reputation]))[0]))
        self.newcomer_level = self._level_of(settings.initial)

    def reputation(self, participant: int | bytes) -> float:
        """Return the participant's exact reputation, which is R0 for a newcomer."""
        return self._reputations.get(participant, self._settings.initial)

    def level(self, participant: int) -> float:
        """Return the participant's reputation level."""
        return self._level_of(self.reputation(participant))

    def levels(self, participants: list[int]) -> Floats:
        """Return the levels of many participants at once."""
        return self._levels_of(np.array([self.reputation(participant) for participant in participants]))

    def add(self, participant: int, feedback: float) -> None:
        """Add a feedback or a penalty to the participant's reputation, which stays within 0 and 1."""
        self._reputations[participant] = updated(self.reputation(participant), feedback)

    def _levels_of(self, reputations: Floats) -> Floats:
        return reputation_level(reputations, self._settings.level_step, self._settings.lowest_level)
