"""Gompertz reputation from the density around each participant's reports."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from server.grid import Floats
from server.scorers.gompertz.formulas import age, gompertz, gompertz_input, normalise
from server.scorers.shield.settings import ShieldSettings


class Reputations:
    """A history moves one step in each epoch in which its owner is rated, and rests otherwise."""

    def __init__(self, settings: ShieldSettings) -> None:
        self._settings = settings
        self._sums: dict[int | bytes, list[float]] = {}
        self._scores: dict[int | bytes, float] = {}

    def of(self, names: Sequence[int | bytes]) -> list[float]:
        return [self._scores.get(name, self._settings.initial) for name in names]

    def start(self, name: int | bytes, reputation: float) -> None:
        self._sums[name], self._scores[name] = self._history_for(reputation), reputation

    def cloaked(self, name: int | bytes) -> int:
        """The highest class that the reputation reaches, or else the lowest."""
        return max(0, bisect_right(self._settings.classes, self.of([name])[0]) - 1)

    def rate(self, names: Sequence[int | bytes], density: Floats) -> None:
        """`density` is each one's mean for the epoch, from 0 to 1."""
        given = self._settings
        rating = normalise(density) if given.normalise == "min-max" else 2 * density - 1
        newcomer = self._history_for(given.initial)
        before = np.array([self._sums.get(name, newcomer) for name in names])
        sums = age(before, rating, rating > 0, given.standard_ageing, given.penalty_ageing)
        self._sums.update(zip(names, sums.tolist(), strict=True))
        self._scores.update(zip(names, gompertz(sums.sum(axis=1), 1.0, given.b, given.c).tolist(), strict=True))

    def _history_for(self, reputation: float) -> list[float]:
        total = gompertz_input(reputation, 1.0, self._settings.b, self._settings.c)
        return [max(total, 0.0), min(total, 0.0)]
