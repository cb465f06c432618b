"""Means over seeds, with their 95% intervals."""

import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from experiments.sweep.store import Record


class Mean(NamedTuple):
    """Student's t interval. One value gives none, and its bounds are NaN."""

    runs: int
    mean: float
    low: float
    high: float


class RunningMean:
    """Welford's method, which keeps no values."""

    def __init__(self) -> None:
        self._count, self._mean, self._squares = 0, 0.0, 0.0

    def add(self, value: float) -> None:
        self._count += 1
        step = value - self._mean
        self._mean += step / self._count
        self._squares += step * (value - self._mean)

    def result(self) -> Mean:
        count, mean = self._count, self._mean
        half = _t(count - 1) * math.sqrt(self._squares / (count - 1) / count) if count > 1 else math.nan
        return Mean(count, mean, mean - half, mean + half)


def mcc_over_time(records: Iterable[Record]) -> dict[float, Mean]:
    """By time, in order. A time counts the runs that have a row for it."""
    means: dict[float, RunningMean] = {}
    for record in records:
        for time, mcc in zip(record.mcc["time_s"], record.mcc["mcc"], strict=True):
            means.setdefault(time, RunningMean()).add(mcc)
    return {time: means[time].result() for time in sorted(means)}


@cache
def _t(freedom: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))
