"""The CSV files of a sweep, streamed from the store in the order of points, seeds and time."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from experiments.results.csv_tables import column_type, csv_cell
from experiments.sweep.engine import Runs
from experiments.sweep.grid import points_of
from experiments.sweep.means import mcc_over_time

TABLES = ("results", "runs", "means", "final")
_COUNTS = ("tp", "tn", "fp", "fn")
_MEAN = {"time_s": "number", "mcc": "number", "mcc_low": "number", "mcc_high": "number", "runs": "integer"}
_MOST_WARNINGS = 5

Types = dict[str, dict[str, str]]


def write_tables(paths: Mapping[str, Path], varied: dict[str, list[Any]], runs: Runs) -> Types:
    """Returns each table's column types."""
    labels = {name: column_type(values) for name, values in varied.items()}
    figures = {name: kind for name, kind in _figure_types(runs).items() if name not in labels}
    types = {
        "results": labels
        | {"seed": "integer", "time_s": "number", "mcc": "number"}
        | dict.fromkeys(_COUNTS, "integer"),
        "runs": labels | figures,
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
                write["runs"]([*point.values(), *map(dict(_figures(record.summary)).get, figures)])
            means = mcc_over_time(runs.records(index)).items()
            rows = [[*point.values(), time, at.mean, at.low, at.high, at.runs, index] for time, at in means]
            for line in rows:
                write["means"](line)
            if rows:
                write["final"](rows[-1])
    return types


def warnings_of(runs: Runs) -> list[str]:
    """The runs' own warnings. Those that differ only in their numbers count as one."""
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


def _figure_types(runs: Runs) -> dict[str, str]:
    """Points differ in what their summaries hold, so the header takes a pass of its own."""
    types = {"seed": "integer", "final_mcc": "number"}
    for _, record in runs:
        for name, value in _figures(record.summary):
            types[name] = "number" if isinstance(value, float) else types.get(name, "integer")
    return types


def _figures(summary: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, int | float]]:
    for name, value in summary.items():
        if isinstance(value, dict):
            yield from _figures(value, f"{prefix}{name}.")
        elif type(value) in (int, float) and name != "format_version":
            yield prefix + name, value
