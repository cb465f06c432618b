"""SHIELD's verification as a spam check. It knows no authors, so each uploader has one vote and none is filtered."""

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
_REVIEWS_PER_EPOCH = 2


@accepts_handles
class ShieldCheck:
    """An upload is judged before it is learnt from. Flagged readings are learnt too, or no change would be noticed."""

    scenario_options: ClassVar[dict[str, str]] = {"settings": "shield"}

    def __init__(self, setup: Setup, settings: ShieldSettings = _DEFAULTS) -> None:
        self.verifier = Verifier(settings, setup.epoch_s, setup.rng)
        self.counters = self.verifier.counters
        self._setup = setup
        self._unread: list[Reports] = []
        self._reviewed = 0.0

    def judge(self, readings: Sequence[Reading], uploader: int, now: float) -> list[bool]:
        count, epoch_s = len(readings), self._setup.epoch_s
        if not count:
            return []
        if self._unread and now >= self._reviewed + epoch_s / _REVIEWS_PER_EPOCH:
            unread = _joined(self._unread)
            self.verifier.learn(unread, float(unread.time.max()) - epoch_s)
            self._unread, self._reviewed = [], now
        time, x, y, value = np.array([(min(r.time, now), r.x, r.y, r.value) for r in readings], dtype=np.float64).T
        cells = self._setup.grid.cells(x, y)
        self._unread.append(Reports(time, cells, value, np.full(count, uploader), np.ones(count)))
        found = self.verifier.examine(time, cells, value)
        if found is None:
            self.counters.unjudged += count
            return [False] * count
        self.counters.classified += count
        return [not accepted for accepted in found.accepted.tolist()]


def _joined(parts: list[Reports]) -> Reports:
    return Reports(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
