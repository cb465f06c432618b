"""Collects readings as they arrive, and has each epoch scored once its stragglers have had time to come in."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from p2p.errors import LocalError
from p2p.triplet import Reading, split_attachment
from server.grid import Ints
from server.intake import Delivery
from server.scorers.interface import Readings, Scorer, Scores
from server.setup import Setup


@dataclass(frozen=True, eq=False)
class Round:
    """One epoch's scoring. `serials` numbers the readings in the order in which the server got them."""

    time: float
    serials: Ints
    readings: Readings
    scores: dict[str, Scores]


def checked_scores(name: str, scorer: Scorer, readings: Readings, now: float) -> Scores:
    scores = scorer.score(readings, now)
    trust, weight = (np.asarray(column, dtype=np.float64) for column in (scores.trust, scores.weight))
    if not trust.shape == weight.shape == (len(readings),):
        raise LocalError(f"the scorer {name} must give one trust and one weight per reading")
    if not ((trust >= 0) & (trust <= 1) & (weight >= 0) & np.isfinite(weight)).all():
        raise LocalError(f"the scorer {name} must give trusts from 0 to 1, and finite weights of 0 or more")
    return replace(scores, trust=trust, weight=weight)


class EpochScheduler:
    def __init__(self, scorers: Mapping[str, Scorer], setup: Setup, grace_s: float) -> None:
        self.scorers = scorers
        self.on_round: list[Callable[[Round], None]] = []
        self._setup = setup
        self._grace_s = grace_s
        self._waiting: defaultdict[int, list[tuple[int, int, Reading]]] = defaultdict(list)
        self._open_epoch = 0
        self._received = 0

    def add(self, delivery: Delivery) -> None:
        epoch_s, uploader = self._setup.epoch_s, delivery.uploader
        # A reading from the future waits no longer than one from now.
        earliest, latest = self._open_epoch, max(self._open_epoch, int(delivery.time // epoch_s))
        for serial, reading in enumerate(delivery.readings, self._received):
            epoch = int(reading.time // epoch_s)
            if not earliest <= epoch <= latest:
                epoch = earliest if epoch < earliest else latest
            self._waiting[epoch].append((serial, uploader, reading))
        self._received += len(delivery.readings)

    def close_due(self, now: float, final: bool = False) -> dict[bytes, bytes]:
        """Score the epochs whose grace has run out, or all of them at the end. Gives the notices to publish."""
        open_epoch = int((now - self._grace_s) // self._setup.epoch_s)
        notices: dict[bytes, bytes] = {}
        if final or open_epoch > self._open_epoch:
            self._open_epoch = max(open_epoch, self._open_epoch)
            for epoch in sorted(epoch for epoch in self._waiting if final or epoch < open_epoch):
                for scores in self._score(self._waiting.pop(epoch), now).values():
                    notices.update(scores.notices)
        return notices

    def _score(self, entries: list[tuple[int, int, Reading]], now: float) -> dict[str, Scores]:
        serials, uploaders, held = zip(*entries, strict=True)
        time, x, y, value = (np.fromiter(map(attrgetter(name), held), float) for name in ("time", "x", "y", "value"))
        readings = Readings.of(self._setup, np.array(uploaders, np.int64), time.clip(0, now), x, y, value)
        attachments: defaultdict[str, dict[int, bytes]] = defaultdict(dict)
        for row, reading in enumerate(held):
            if reading.attachment:
                for name, part in split_attachment(reading.attachment).items():
                    attachments[name][row] = part
        scores = {
            name: checked_scores(name, scorer, replace(readings, attachments=attachments[name]), now)
            for name, scorer in self.scorers.items()
        }
        scored = Round(now, np.array(serials, np.int64), readings, scores)
        for observer in self.on_round:
            observer(scored)
        return scores
