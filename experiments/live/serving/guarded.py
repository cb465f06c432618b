"""Keeps a served campaign going when a plug-in scorer fails.

An epoch is scored during an upload. If its failure refused that upload, every later one would meet the same epoch.
"""

from collections.abc import Callable, Sequence

import numpy as np

from server.epochs import checked_scores
from server.scorers.interface import Readings, Scorer, Scores
from server.storage.errors import StoreError


class GuardedScorer:
    """The readings of an epoch on which `scorer` fails get trust 0 and weight 0, and `on_failure` is told."""

    def __init__(self, name: str, scorer: Scorer, on_failure: Callable[[str], None]) -> None:
        self.suspect_below = scorer.suspect_below
        self._name = name
        self._scorer = scorer
        self._on_failure = on_failure

    def score(self, readings: Readings, now: float) -> Scores:
        try:
            return checked_scores(self._name, self._scorer, readings, now)
        except (StoreError, MemoryError):
            raise  # The machine's trouble, which a replay of the log would not meet again.
        except Exception as error:
            self._on_failure(f"The scorer {self._name} failed on an epoch at {now:,.0f} s: {error!r}")
            return Scores(np.zeros(len(readings)), np.zeros(len(readings)))

    def reputations(self, participants: Sequence[int | bytes]) -> list[float]:
        return self._scorer.reputations(participants)
