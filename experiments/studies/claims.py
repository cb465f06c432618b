"""A paper's statements beside our measurements. The mean over seeds decides each verdict, by a stated tolerance.

Samples are one number per seed, or a single number. NaN marks a seed that gave no measurement.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from experiments.studies.settings import Expected

Verdict: TypeAlias = Literal["agrees", "differs", "not comparable"]
VERDICTS: tuple[Verdict, ...] = ("agrees", "differs", "not comparable")

# 0.85 - 0.1 must reach 0.75, whatever binary fractions make of it.
_ROUNDING = 1e-12
_UNSETTLED = "The interval reaches across the limit, so other seeds may give the other verdict."


@dataclass(frozen=True)
class Claim:
    """A row of claims.csv. `low` and `high` are the 95% interval, which takes two seeds or more."""

    claim: str
    paper: str
    measured: str
    verdict: Verdict
    low: float | None = None
    high: float | None = None
    tolerance: str = ""
    note: str = ""


class Interval(NamedTuple):
    mean: float
    low: float
    high: float


def interval(samples: ArrayLike) -> Interval:
    """The mean and Student's 95% interval for it. What too few samples cannot give is NaN."""
    from scipy.special import stdtrit

    values = _numbers(samples)
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return Interval(float(values[0]) if len(values) else math.nan, math.nan, math.nan)
    mean = float(values.mean())
    half = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1)) / math.sqrt(len(values))
    return Interval(mean, mean - half, mean + half)


def value(claim: str, expected: Expected, samples: ArrayLike, *, note: str = "", unless: str = "") -> Claim:
    """The paper gives a number."""
    paper, tolerance = expected.paper, expected.tolerance
    limits = (paper - tolerance, paper + tolerance)
    return _judge(claim, _shown(paper), samples, limits, f"±{_shown(tolerance)}", note, unless)


def within(
    claim: str, least: float, most: float, tolerance: float, samples: ArrayLike, *, note: str = "", unless: str = ""
) -> Claim:
    """The paper gives a range."""
    limits = (least - tolerance, most + tolerance)
    return _judge(claim, f"{_shown(least)} to {_shown(most)}", samples, limits, f"±{_shown(tolerance)}", note, unless)


def at_least(claim: str, expected: Expected, samples: ArrayLike, *, note: str = "", unless: str = "") -> Claim:
    limits = (expected.paper - expected.tolerance, math.inf)
    return _judge(claim, f"≥ {_shown(expected.paper)}", samples, limits, _shown(expected.tolerance), note, unless)


def at_most(claim: str, expected: Expected, samples: ArrayLike, *, note: str = "", unless: str = "") -> Claim:
    limits = (-math.inf, expected.paper + expected.tolerance)
    return _judge(claim, f"≤ {_shown(expected.paper)}", samples, limits, _shown(expected.tolerance), note, unless)


def ordering(
    claim: str, ranked: Mapping[str, ArrayLike], tolerance: float = 0.0, *, note: str = "", unless: str = ""
) -> Claim:
    """The paper ranks these from highest to lowest. Samples are paired by seed; the interval is the smallest step's.

    With no tolerance each must lie above the next, so a tie differs. With one, it may lie that far below.
    """
    if len(ranked) < 2:
        raise ValueError("an ordering needs two or more entries")
    steps = [_numbers(upper) - _numbers(lower) for upper, lower in pairwise(ranked.values())]
    smallest = steps[int(np.argmin([interval(step).mean for step in steps]))]
    least, rule = (-tolerance, f"each step ≥ -{_shown(tolerance)}") if tolerance else (2 * _ROUNDING, "each step > 0")
    paper = (" ≥ " if tolerance else " > ").join(ranked)
    measured = ", ".join(f"{name}: {_shown(interval(samples).mean) or 'none'}" for name, samples in ranked.items())
    return _judge(claim, paper, smallest, (least, math.inf), rule, note, unless, measured)


def not_measured(claim: str, paper: str, reason: str) -> Claim:
    return Claim(claim, paper, "", "not comparable", note=reason)


def _judge(
    claim: str,
    paper: str,
    samples: ArrayLike,
    limits: tuple[float, float],
    rule: str,
    note: str,
    unless: str,
    measured: str = "",
) -> Claim:
    mean, low, high = interval(samples)
    least, most = limits[0] - _ROUNDING, limits[1] + _ROUNDING
    values = _numbers(samples)
    lacking = int((~np.isfinite(values)).sum())
    remarks = [unless, note, f"{lacking} of {len(values)} seeds gave no measurement." if lacking else ""]
    verdict: Verdict = "not comparable"
    if not unless and not math.isnan(mean):
        verdict = "agrees" if least <= mean <= most else "differs"
        if low < least <= high or low <= most < high:
            remarks.append(_UNSETTLED)
    start, end = (None if math.isnan(edge) else float(_shown(edge)) for edge in (low, high))
    return Claim(claim, paper, measured or _shown(mean), verdict, start, end, rule, " ".join(filter(None, remarks)))


def _numbers(samples: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(samples, dtype=float).ravel()


def _shown(number: float) -> str:
    if math.isnan(number):
        return ""
    return f"{number:.0f}" if abs(number) >= 1000 else f"{round(number, 12) + 0.0:.4g}"
