"""Writes a sweep's CSV files, with the means over seeds and their 95% intervals.

The runs are streamed from the store in the order of points, seeds and time, so memory does not grow with them.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from experiments.results.csv_tables import column_type, csv_cell
from experiments.sweep.engine import Runs
from experiments.sweep.grid import points_of
from experiments.sweep.store import Record

TABLES = ("results", "runs", "means", "final")
_COUNTS = ("tp", "tn", "fp", "fn")
_MEAN = {"time_s": "number", "mcc": "number", "mcc_low": "number", "mcc_high": "number", "runs": "integer"}
_MOST_WARNINGS = 5

Types = dict[str, dict[str, str]]
"""By table and column: "integer", "number" or another type of `csv_tables`."""


def write_tables(paths: Mapping[str, Path], varied: dict[str, list[Any]], runs: Runs) -> Types:
    """Write each of `TABLES` to its path, and return the types of their columns."""
    labels = {name: column_type(values) for name, values in varied.items()}
    statistics = {name: kind for name, kind in _statistic_types(runs).items() if name not in labels}
    types = {
        "results": labels
        | {"seed": "integer", "time_s": "number", "mcc": "number"}
        | dict.fromkeys(_COUNTS, "integer"),
        "runs": labels | statistics,
        "means": labels | _MEAN | {"point": "integer"},
        "final": labels | _MEAN | {"point": "integer"},
    }
    with ExitStack() as stack:
        write = {name: _writer(stack, paths[name]) for name in TABLES}
        for name in TABLES:
            write[name](types[name])
        for index, point in enumerate(points_of(varied)):
            for record in runs.records(index):
                for row in zip(*(record.mcc[name] for name in ("time_s", "mcc", *_COUNTS)), strict=True):
                    write["results"]([*point.values(), record.seed, *row])
                write["runs"]([*point.values(), *map(dict(_statistics(record.summary)).get, statistics)])
            means = mcc_over_time(runs.records(index)).items()
            rows = [[*point.values(), time, at.mean, at.low, at.high, at.runs, index] for time, at in means]
            for line in rows:
                write["means"](line)
            if rows:
                write["final"](rows[-1])
    return types


def fields_of(runs: Runs) -> list[str]:
    """Return the description of each recorded field that the runs had."""
    fields = (record.summary["field"] for _, record in runs)
    return list(dict.fromkeys(field["description"] for field in fields if field["source"] != "synthetic"))


def warnings_of(runs: Runs) -> list[str]:
    """Return the commonest warnings of the runs. Those that differ only in their numbers count as one."""
    kinds: dict[str, tuple[int, str]] = {}
    for _, record in runs:
        for warning in record.summary["warnings"]:
            kind = re.sub(r"\d[\d,.]*", "", warning)
            count, first = kinds.get(kind, (0, warning))
            kinds[kind] = count + 1, first
    total = len(runs.point_keys) * len(runs.seeds)
    ranked = sorted(kinds.values(), key=lambda entry: -entry[0])
    lines = [f"In {count:,} of {total:,} runs, such as: {first}" for count, first in ranked[:_MOST_WARNINGS]]
    return lines + [f"The runs have {len(ranked) - _MOST_WARNINGS} rarer warnings."] * (len(ranked) > _MOST_WARNINGS)


def _writer(stack: ExitStack, path: Path) -> Callable[[Iterable[Any]], int]:
    file = stack.enter_context(path.open("w", encoding="utf-8", errors="backslashreplace", newline=""))
    return lambda row: file.write(",".join(map(csv_cell, row)) + "\n")


def _statistic_types(runs: Runs) -> dict[str, str]:
    """Return the columns of runs.csv. Points differ in what their summaries hold, so this reads all runs."""
    types = {"seed": "integer", "final_mcc": "number"}
    for _, record in runs:
        for name, value in _statistics(record.summary):
            types[name] = "number" if isinstance(value, float) else types.get(name, "integer")
    return types


def _statistics(summary: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, int | float]]:
    """Yield each number of a run's summary, under a dotted name such as `readings.delivered`."""
    for name, value in summary.items():
        if isinstance(value, dict):
            yield from _statistics(value, f"{prefix}{name}.")
        elif type(value) in (int, float) and name != "format_version":
            yield prefix + name, value


class Mean(NamedTuple):
    """A mean over some runs, with the bounds of Student's 95% interval. They are NaN for a single run."""

    runs: int
    mean: float
    low: float
    high: float


class RunningMean:
    """Computes a mean and its interval by Welford's method, which keeps no values."""

    def __init__(self) -> None:
        self._count = 0
        self._mean = 0.0
        self._squares = 0.0  # the sum of squared distances from the mean

    def add(self, value: float) -> None:
        self._count += 1
        step = value - self._mean
        self._mean += step / self._count
        self._squares += step * (value - self._mean)

    def result(self) -> Mean:
        count = self._count
        mean = self._mean
        half = _t_quantile(count - 1) * math.sqrt(self._squares / (count - 1) / count) if count > 1 else math.nan
        return Mean(count, mean, mean - half, mean + half)


def mcc_over_time(records: Iterable[Record]) -> dict[float, Mean]:
    """Return the mean MCC at each time, in order. A time counts the runs that have a row for it."""
    means: dict[float, RunningMean] = {}
    for record in records:
        for time, mcc in zip(record.mcc["time_s"], record.mcc["mcc"], strict=True):
            means.setdefault(time, RunningMean()).add(mcc)
    return {time: means[time].result() for time in sorted(means)}


@cache
def _t_quantile(freedom: int) -> float:
    """Return the 97.5% quantile of Student's t with so many degrees of freedom."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))
