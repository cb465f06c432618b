"""The run folder. It holds a whole result exactly when it holds summary.json, which is moved in last."""

import json
import math
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from experiments.results.csv_tables import column_type, format_float, read_table, write_table
from experiments.results.run import RunResult
from experiments.results.score import PICTURE as SCORE_PICTURE
from experiments.results.score import TABLES as SCORE_TABLES
from experiments.results.score import ScoreResult
from experiments.results.tables import Table
from experiments.scenario.errors import InputError

FORMAT_VERSION = 1
SUMMARY = "summary.json"
SCENARIO = "scenario.toml"
REPORT_PAGE = "report.html"
MCC_PICTURE = "mcc.png"
ANIMATION = "swarm.gif"

_FIXED_FILES = (SUMMARY, SCENARIO, REPORT_PAGE, MCC_PICTURE, ANIMATION, SCORE_PICTURE)
_USUAL_TABLES = ("mcc", "nodes", "history", "pairs", "latency", "privacy", "uploads", "estimates", "scorer_mcc")
_TABLE_NAME = re.compile(r"\w[\w-]*")
_COLUMN_TYPES = ("text", "integer", "number", "boolean")
# What every summary of this format holds. A key that is added later does not belong here: older runs lack it.
_SUMMARY_KEYS: dict[str, Any] = {
    **dict.fromkeys(("seed", "nodes", "contacts", "exchanges", "refused_contacts"), int),
    **dict.fromkeys(("duration_s", "final_mcc"), int | float),
    **dict.fromkeys(("version", "mobility", "strategy", "scheme", "spam_check"), str),
    **dict.fromkeys(("roles", "traffic_bytes", "mended"), dict),
    "oracle_used": bool,
    "warnings": list,
    "latency_s": dict | None,
    "confusion": dict.fromkeys(("tp", "tn", "fp", "fn"), int),
    "thresholds": dict.fromkeys(("untrusted", "trusted"), int | float),
    "readings": dict.fromkeys(("generated", "delivered", "pending"), int),
    "privacy": {"jumbling": int | float | None},
}
_SCORE_KEYS: dict[str, Any] = {
    **dict.fromkeys(("start_s", "epoch_s", "suspect_below"), int | float),
    "scorer": str,
    "cells": int,
    "columns": {"value": str},
}


def check_free(out: str | Path, overwrite: bool = False, tables: Iterable[str] = _USUAL_TABLES) -> None:
    """Refuse a place where a result cannot be written, or would replace files unasked. Leaves nothing behind."""
    out = Path(out)
    with writing_to(out):
        nearest = next(place for place in (out, *out.absolute().parents) if os.path.lexists(place))
        if not nearest.is_dir():
            raise InputError(f"Cannot write results to {out}: {nearest} is not a folder. Choose another --out.")
        taken = [name for name in (*_FIXED_FILES, *map(_file_name, tables)) if os.path.lexists(out / name)]
        if folders := [name for name in taken if (out / name).is_dir()]:
            raise InputError(f"Cannot write {out / folders[0]}: a folder has that name. Choose another --out.")
        if taken and not overwrite:
            held = "a result" if SUMMARY in taken else f"{', '.join(taken)}, which a run also writes"
            raise InputError(f"{out} already holds {held}. Choose another --out, or add --overwrite to replace it.")
        # Permission bits do not tell of read-only mounts, so try it.
        tempfile.TemporaryFile(dir=nearest).close()


def save(result: RunResult, out: str | Path, overwrite: bool = False) -> None:
    """Write the tables, settings and summary, and set `result.folder`. An old result stays until all are on disk."""
    out = Path(out)
    check_free(out, overwrite, result.tables)
    # The list of tables tells `load` the column types, and a later overwrite which files are ours.
    types = {name: {key: column_type(column) for key, column in table.items()} for name, table in result.tables.items()}
    summary = {"format_version": FORMAT_VERSION, **_plain_json(result.summary), "tables": types}
    with writing_to(out):
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=out, prefix=".unfinished-") as staging_name:
            staging = Path(staging_name)
            for name, table in result.tables.items():
                write_table(staging / _file_name(name), table)
            (staging / SCENARIO).write_bytes(result.scenario_toml.encode("utf-8", "backslashreplace"))
            (staging / SUMMARY).write_bytes(json.dumps(summary, indent=2, allow_nan=False).encode() + b"\n")
            for name in files_of_old_result(out):
                (out / name).unlink(missing_ok=True)
            for name in (*map(_file_name, result.tables), SCENARIO, SUMMARY):
                (staging / name).replace(out / name)
    result.folder = out


def load(folder: str | Path) -> RunResult:
    """Read a run folder back. Columns come back as lists."""
    folder = Path(folder)
    summary = read_summary(folder)
    if (kind := summary.get("kind", "run")) != "run":
        raise InputError(f"{folder} holds a {kind!s:.20}, not a run. Read its CSV files, or name the folder of a run.")
    _check_keys(summary, _SUMMARY_KEYS, folder / SUMMARY)
    return RunResult(summary, _take_tables(folder, summary, ("mcc", "nodes")), _read_text(folder / SCENARIO), folder)


def load_score(folder: Path) -> ScoreResult:
    """Read back what `trustmeter score` wrote."""
    summary = read_summary(folder)
    _check_keys(summary, _SCORE_KEYS, folder / SUMMARY)
    return ScoreResult(summary, _take_tables(folder, summary, SCORE_TABLES), _read_text(folder / SCENARIO), folder)


def _take_tables(folder: Path, summary: dict[str, Any], needed: Iterable[str]) -> dict[str, Table]:
    if lacking := [name for name in needed if name not in summary["tables"]]:
        raise InputError(f"{folder / SUMMARY}: tables.{lacking[0]} is missing. Restore the file, or run again.")
    return {name: read_table(folder / _file_name(name), types) for name, types in summary.pop("tables").items()}


@contextmanager
def writing_to(out: Path) -> Iterator[None]:
    """Turn a failure of the file system into a message for the user."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write results to {out}: {error.strerror or error}. Choose an --out that is writable and has room."
        ) from error


def _file_name(table: str) -> str:
    if not _TABLE_NAME.fullmatch(table):
        raise ValueError(f"a table's name holds only letters, digits, _ and -, unlike {table!r}")
    return f"{table}.csv"


def files_of_old_result(out: Path) -> list[str]:
    try:
        return [*_FIXED_FILES, *map(_file_name, read_summary(out)["tables"])]
    except InputError:
        # Nothing shows that the other files are ours, so they stay unless a new file takes their name.
        return [SUMMARY]


def read_summary(folder: Path) -> dict[str, Any]:
    """The summary of a run, or of what its `kind` says: a score or a sweep."""
    path = folder / SUMMARY
    if not os.path.lexists(path):
        raise InputError(f"{folder} holds no finished run: {SUMMARY} is missing. Name the --out folder of a run.")
    try:
        summary = json.loads(_read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}. Restore the file, or run again.") from None
    if not isinstance(summary, dict) or "format_version" not in summary:
        raise InputError(f"{path} has no format_version, so no run wrote it. Name the --out folder of a run.")
    if summary["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {summary['format_version']!r}, and this TrustMeter reads {FORMAT_VERSION}. "
            "Upgrade TrustMeter, or run again."
        )
    tables = summary.get("tables")
    if not isinstance(tables, dict) or not all(_describes_table(name, types) for name, types in tables.items()):
        raise InputError(f'{path}: the "tables" entry is missing or damaged. Restore the file, or run again.')
    return summary


def _check_keys(table: dict[str, Any], shape: dict[str, Any], path: Path, at: str = "") -> None:
    for key, kind in shape.items():
        if key not in table:
            raise InputError(f"{path}: {at}{key} is missing. Restore the file, or run again.")
        if not isinstance(table[key], dict if isinstance(kind, dict) else kind):
            raise InputError(f"{path}: {at}{key} cannot be {table[key]!r:.40}. Restore the file, or run again.")
        if isinstance(kind, dict):
            _check_keys(table[key], kind, path, f"{at}{key}.")


def _describes_table(name: str, types: object) -> bool:
    return (
        bool(_TABLE_NAME.fullmatch(name))
        and isinstance(types, dict)
        and all(kind in _COLUMN_TYPES for kind in types.values())
    )


def _read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8, or run again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Restore the file, or run again.") from None


def _plain_json(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain_json(item) for item in value]
    if isinstance(value, float):
        # Rounded as in the tables, so that final_mcc equals the last row of mcc.csv.
        return float(format_float(value)) if math.isfinite(value) else None
    return value
