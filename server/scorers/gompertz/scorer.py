"""The Gompertz reputation of Huang, Kanhere and Hu as a scorer. In each epoch:

1. The watchdog module rates the participants of each cell by their distance from a robust average (Eqs. 2-3).
2. Each cell's ratings are stretched over [-1, 1] (Eq. 5).
3. They are added to each participant's aged sum (Eq. 6). A cooperative rating fades faster than any other, so
   reputation is slow to earn and quick to lose.
4. The Gompertz function of that sum is the reputation (Eq. 4), which weights the participant's readings (Eq. 1).

Eq. 4 gives 0.08 for an empty sum, yet the paper's newcomers have 0.5. The input that gives 0.5 is therefore added to
the sum. It does not fade, since Eq. 6 ages ratings only. `GompertzSettings.start` offers two other interpretations.

Step 2 marks someone down in every cell, even if all are honest, so a reputation is a rank and not a verdict.
"""

from typing import ClassVar

from p2p.handles import accepts_handles
from server.grid import Floats, Mask
from server.scorers.gompertz.formulas import age, gompertz, gompertz_input
from server.scorers.gompertz.history import RatedScorer

# What Eq. 4 gives at 0 with the paper's constants.
_EMPTY_SUM_REPUTATION = 0.08


@accepts_handles
class Gompertz(RatedScorer):
    """A scorer whose reputation is the Gompertz function of a participant's aged ratings."""

    uses_ratings = False
    scenario_options: ClassVar[dict[str, str]] = {"settings": "gompertz"}

    def _suspect_threshold(self) -> float:
        settings = self.settings
        if settings.suspect_below is not None:
            return settings.suspect_below
        return settings.initial if settings.start == "lasting" else _EMPTY_SUM_REPUTATION

    def _initial_history(self) -> list[float]:
        return [self._newcomer_input if self.settings.start == "initial" else 0.0, 0.0]

    def _advance(self, histories: Floats, normalised: Floats, cooperative: Mask) -> tuple[Floats, Floats]:
        settings = self.settings
        sums = age(histories, normalised, cooperative, settings.standard_ageing, settings.penalty_ageing)
        lasting = self._newcomer_input if settings.start == "lasting" else 0.0
        return sums, gompertz(lasting + sums.sum(axis=1), settings.a, settings.b, settings.c)

    @property
    def _newcomer_input(self) -> float:
        """The input for which Eq. 4 gives the initial reputation."""
        settings = self.settings
        return gompertz_input(settings.initial, settings.a, settings.b, settings.c)
