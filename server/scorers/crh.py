"""CRH truth discovery, which estimates the true values and the participants' weights from each other.

From Li, Li, Gao, Zhao, Fan and Han, "Resolving conflicts in heterogeneous data by truth discovery and source
reliability estimation", SIGMOD 2014. An entry is one cell at one time, and two steps alternate:

    truth[entry] = the weighted mean of the entry's values
    weight[k]    = -log(loss[k] / Σ loss)

Here loss[k] is the mean over participant k's values of (value - truth)² / the standard deviation of the entry's values.
The paper has all data at once. A scorer gets an epoch at a time, so earlier epochs keep their last losses.
CRH gives no reputation: ours is a participant's weight over the largest.
"""

from collections.abc import Sequence

import numpy as np

from p2p.handles import accepts_handles
from server.grid import Floats
from server.scorers.estimates import weighted_means
from server.scorers.interface import Readings, Scores
from server.scorers.residual.neighbours import votes_by_slot
from server.setup import Setup

_ROUNDS = 5
# Keeps the weight finite for a participant without any loss.
_LEAST_SHARE = 1e-12
_NEWCOMER = 0.5


@accepts_handles
class Crh:
    """A scorer by CRH truth discovery, as a baseline for the residual scorer."""

    uses_ratings = False
    suspect_below = 0.5
    needs_evidence = True

    def __init__(self, setup: Setup) -> None:
        self._rows: dict[int | bytes, int] = {}
        self._losses: Floats = np.zeros(0)
        self._entries: Floats = np.zeros(0)
        self._weights: Floats = np.zeros(0)

    def score(self, readings: Readings, now: float) -> Scores:
        """Alternate between the epoch's truths and the weights. A reading's trust is its participant's reputation."""
        votes = votes_by_slot(readings)
        row = np.array([self._rows.setdefault(voter, len(self._rows)) for voter in votes.participant.tolist()])
        newcomers = np.zeros(len(self._rows) - len(self._losses))
        earlier_losses = np.append(self._losses, newcomers)
        equal = np.ones(len(row))
        centred = votes.value - weighted_means(votes.slot, votes.value, equal)[votes.slot]
        deviation = np.sqrt(weighted_means(votes.slot, centred**2, equal))[votes.slot]
        contested = deviation > 0
        self._entries = np.append(self._entries, newcomers) + np.bincount(row, contested, len(self._rows))
        self._weights = self._weights_from(earlier_losses)
        for _ in range(_ROUNDS):
            truth = weighted_means(votes.slot, votes.value, self._weights[row])[votes.slot]
            loss = (votes.value - truth)[contested] ** 2 / deviation[contested]
            self._losses = earlier_losses + np.bincount(row[contested], loss, len(self._rows))
            self._weights = self._weights_from(self._losses)
        trust = np.array(self.reputations(readings.participant.tolist()))
        return Scores(trust=trust, weight=self._weights[row][votes.of_reading])

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        """Return each participant's weight over the largest."""
        largest = self._weights.max(initial=0.0)
        rows = map(self._rows.get, participants)
        return [_NEWCOMER if row is None or not largest else float(self._weights[row] / largest) for row in rows]

    def _weights_from(self, losses: Floats) -> Floats:
        """Return each participant's weight. One who has no loss yet counts as having the mean loss."""
        known = losses > 0
        if not known.any():
            return np.ones(len(losses))
        mean_loss = losses / np.maximum(self._entries, 1)
        mean_loss[~known] = mean_loss[known].mean()
        weights: Floats = np.abs(np.log(np.maximum(mean_loss / mean_loss.sum(), _LEAST_SHARE)))
        return weights
