"""Gompertz reputation: slow to earn, quick to lose."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from p2p.handles import accepts_handles
from server.grid import Floats
from server.scorers.gompertz.formulas import age, gompertz, gompertz_input
from server.scorers.gompertz.history import RatedScorer


@accepts_handles
class Gompertz(RatedScorer):
    scenario_options: ClassVar[dict[str, str]] = {"settings": "gompertz"}

    def _threshold(self) -> float:
        return self.settings.suspect_below

    def _start(self) -> list[float]:
        given = self.settings
        return [gompertz_input(given.initial, given.a, given.b, given.c) if given.start == "initial" else 0.0, 0.0]

    def _step(self, histories: Floats, normalised: Floats, cooperative: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        given = self.settings
        sums = age(histories, normalised, cooperative, given.standard_ageing, given.penalty_ageing)
        return sums, gompertz(sums.sum(axis=1), given.a, given.b, given.c)
