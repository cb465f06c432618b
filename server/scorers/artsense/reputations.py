"""The reputation database."""

import numpy as np

from server.grid import Floats
from server.scorers.artsense.formulas import reputation_level, updated
from server.scorers.artsense.settings import ArtSenseSettings


class Reputations:
    def __init__(self, settings: ArtSenseSettings) -> None:
        self._settings = settings
        self._values: dict[int | bytes, float] = {}
        self.newcomer_level = float(self._rounded(np.array([settings.initial]))[0])

    def of(self, participant: int | bytes) -> float:
        return self._values.get(participant, self._settings.initial)

    def levels(self, participants: list[int]) -> Floats:
        return self._rounded(np.array([self.of(participant) for participant in participants]))

    def add(self, participant: int, feedback: float) -> None:
        self._values[participant] = updated(self.of(participant), feedback)

    def _rounded(self, reputations: Floats) -> Floats:
        return reputation_level(reputations, self._settings.level_step, self._settings.lowest_level)
