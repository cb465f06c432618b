"""Collects readings as they arrive, and has each epoch scored once its stragglers have had time to come in.

Path hiding delays a reading by up to several uploads. An epoch therefore stays open for `grace_s` after its end, and
is scored at the first upload after that. Epochs are scored in order, and each reading exactly once: one that comes
later still is scored along with the oldest open epoch.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
from msgspec import Struct

from p2p.errors import LocalError
from p2p.triplet import Reading, split_attachment
from server.grid import Ints
from server.intake import Delivery
from server.scorers.interface import Readings, Scorer, Scores
from server.setup import Setup


@dataclass(frozen=True, eq=False)
class ScoredEpoch:
    """The scoring of one epoch: when it happened, the readings, and each scorer's scores by its name."""

    time: float
    serials: Ints  # each reading's number in the order in which the server got all readings
    readings: Readings
    scores: dict[str, Scores]


class _OpenEpoch(Struct):
    """The readings that wait for one epoch's scoring, as three lists of equal length."""

    readings: list[Reading] = []
    uploaders: list[int] = []
    serials: list[int] = []


def checked_scores(name: str, scorer: Scorer, readings: Readings, now: float) -> Scores:
    """Have the readings scored, and return the scores as float arrays.

    Raises `LocalError`, with the scorer's name, if they are not what `Scores` describes.
    """
    scores = scorer.score(readings, now)
    trust = np.asarray(scores.trust, dtype=np.float64)
    weight = np.asarray(scores.weight, dtype=np.float64)
    if not trust.shape == weight.shape == (len(readings),):
        raise LocalError(f"the scorer {name} must give one trust and one weight per reading")
    if not ((trust >= 0) & (trust <= 1) & (weight >= 0) & np.isfinite(weight)).all():
        raise LocalError(f"the scorer {name} must give trusts from 0 to 1, and finite weights of 0 or more")
    return replace(scores, trust=trust, weight=weight)


class EpochScheduler:
    """Sorts delivered readings into epochs, and runs all scorers on each. Observers in `on_scored` get the results."""

    def __init__(self, scorers: Mapping[str, Scorer], setup: Setup, grace_s: float) -> None:
        self.scorers = scorers
        self.on_scored: list[Callable[[ScoredEpoch], None]] = []
        self._setup = setup
        self._grace_s = grace_s
        self._open: defaultdict[int, _OpenEpoch] = defaultdict(_OpenEpoch)
        self._oldest_open = 0
        self._received = 0

    def add(self, delivery: Delivery) -> None:
        """Queue each new reading of an upload with its own epoch, or else with the nearest one that is open."""
        epoch_s = self._setup.epoch_s
        uploader = delivery.uploader
        earliest = self._oldest_open
        # A reading from the future waits no longer than one from now.
        latest = max(earliest, int(delivery.time // epoch_s))
        for serial, reading in enumerate(delivery.readings, self._received):
            epoch = int(reading.time // epoch_s)
            if not earliest <= epoch <= latest:
                epoch = earliest if epoch < earliest else latest
            waiting = self._open[epoch]
            waiting.readings.append(reading)
            waiting.uploaders.append(uploader)
            waiting.serials.append(serial)
        self._received += len(delivery.readings)

    def close_due(self, now: float, final: bool = False) -> dict[bytes, bytes]:
        """Score the epochs whose grace has run out, or all of them if `final`. Returns the notices to publish."""
        oldest_open = int((now - self._grace_s) // self._setup.epoch_s)
        notices: dict[bytes, bytes] = {}
        if final or oldest_open > self._oldest_open:
            self._oldest_open = max(oldest_open, self._oldest_open)
            for epoch in sorted(epoch for epoch in self._open if final or epoch < oldest_open):
                for scores in self._score(self._open.pop(epoch), now).values():
                    notices.update(scores.notices)
        return notices

    def _score(self, epoch: _OpenEpoch, now: float) -> dict[str, Scores]:
        """Run every scorer on the epoch. Each sees only the attachments that its own app made."""
        time, x, y, value = (
            np.fromiter(map(attrgetter(field), epoch.readings), float) for field in ("time", "x", "y", "value")
        )
        readings = Readings.of(self._setup, np.array(epoch.uploaders, np.int64), time.clip(0, now), x, y, value)
        attachments: defaultdict[str, dict[int, bytes]] = defaultdict(dict)
        for row, reading in enumerate(epoch.readings):
            if reading.attachment:
                for name, part in split_attachment(reading.attachment).items():
                    attachments[name][row] = part
        scores = {
            name: checked_scores(name, scorer, replace(readings, attachments=attachments[name]), now)
            for name, scorer in self.scorers.items()
        }
        scored = ScoredEpoch(now, np.array(epoch.serials, np.int64), readings, scores)
        for observer in self.on_scored:
            observer(scored)
        return scores
