"""The reputation database."""

from functools import lru_cache

import numpy as np

from server.grid import Floats
from server.scorers.artsense.formulas import reputation_level, updated
from server.scorers.artsense.settings import ArtSenseSettings


class Reputations:
    def __init__(self, settings: ArtSenseSettings) -> None:
        self._settings = settings
        self._values: dict[int | bytes, float] = {}
        # Reputations move in a few fixed steps, so the same ones keep coming up.
        self._level = lru_cache(1024)(lambda reputation: float(self._rounded(np.array([reputation]))[0]))
        self.newcomer_level = self._level(settings.initial)

    def of(self, participant: int | bytes) -> float:
        return self._values.get(participant, self._settings.initial)

    def level(self, participant: int) -> float:
        return self._level(self.of(participant))

    def levels(self, participants: list[int]) -> Floats:
        return self._rounded(np.array([self.of(participant) for participant in participants]))

    def add(self, participant: int, feedback: float) -> None:
        self._values[participant] = updated(self.of(participant), feedback)

    def _rounded(self, reputations: Floats) -> Floats:
        return reputation_level(reputations, self._settings.level_step, self._settings.lowest_level)
