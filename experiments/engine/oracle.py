"""The paper's assumption of a server that can tell spam, made by showing it the ground truth."""

from collections.abc import Sequence

from numpy.random import Generator

from experiments.engine.truth import Truth
from p2p.handles import accepts_handles
from p2p.triplet import Reading


@accepts_handles
class Oracle:
    """A spam check that knows which readings are false, and errs at the given rates."""

    def __init__(self, truth: Truth, miss_rate: float, false_alarm_rate: float, rng: Generator) -> None:
        self._truth = truth
        self._miss_rate = miss_rate
        self._false_alarm_rate = false_alarm_rate
        self._rng = rng

    def judge(self, readings: Sequence[Reading], uploader: int, now: float) -> list[bool]:
        if not self._miss_rate and not self._false_alarm_rate:
            return self._truth.are_false(readings)
        draws = self._rng.random(len(readings)).tolist()
        return [
            draw >= self._miss_rate if false else draw < self._false_alarm_rate
            for false, draw in zip(self._truth.are_false(readings), draws, strict=True)
        ]
