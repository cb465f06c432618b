"""The classifiers of SHIELD+ (see `server.scorers.shield`) as a spam check.

A spam check knows no authors, so each uploader has one vote, and there is no reputation and no filter.

Invariants:
- An upload is judged before it is learnt from, so it cannot vouch for itself.
- Flagged readings are learnt from too, or no change of the field would be noticed.
- Until there is a model, readings pass.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from p2p.handles import accepts_handles
from p2p.triplet import Reading
from server.scorers.shield.reports import Reports
from server.scorers.shield.settings import ShieldSettings
from server.scorers.shield.verifier import Verifier
from server.setup import Setup

_DEFAULTS = ShieldSettings()
_UPDATES_PER_EPOCH = 2  # of the models; training is too slow to follow every upload


@accepts_handles
class ShieldCheck:
    """A spam check that flags the readings which the model of their region rejects."""

    scenario_options: ClassVar[dict[str, str]] = {"settings": "shield"}

    def __init__(self, setup: Setup, settings: ShieldSettings = _DEFAULTS) -> None:
        self.verifier = Verifier(settings, setup.epoch_s, setup.rng)
        self.counters = self.verifier.counters
        self._setup = setup
        self._unlearnt: list[Reports] = []
        self._last_update = 0.0

    def judge(self, readings: Sequence[Reading], uploader: int, now: float) -> list[bool]:
        """Return whether each reading of an upload is spam, and keep the upload for the next update of the models."""
        count = len(readings)
        if not count:
            return []
        self._learn_if_due(now)
        time, x, y, value = np.array([(min(r.time, now), r.x, r.y, r.value) for r in readings], dtype=np.float64).T
        cells = self._setup.grid.cells(x, y)
        self._unlearnt.append(Reports(time, cells, value, author=np.full(count, uploader), reputation=np.ones(count)))
        verdict = self.verifier.classify(time, cells, value)
        if verdict is None:
            self.counters.unjudged += count
            return [False] * count
        return [not accepted for accepted in verdict.accepted.tolist()]

    def _learn_if_due(self, now: float) -> None:
        """Update the models from the uploads since the last update. The last epoch's length of them is the present."""
        epoch_s = self._setup.epoch_s
        if self._unlearnt and now >= self._last_update + epoch_s / _UPDATES_PER_EPOCH:
            reports = Reports.joined(self._unlearnt)
            self.verifier.learn(reports, epoch_start=float(reports.time.max()) - epoch_s)
            self._unlearnt = []
            self._last_update = now
