"""Data that a caller gave in memory, as a file that a result folder can keep.

Columns and data frames become a CSV file with every digit, and are then read like any other file. So there is one set
of rules for names, times and faulty rows, and the stored file gives the same tables again.

The file is named after its content, as in given-trace-0123456789ab.csv. That name marks it as ours: it never replaces
a user's file, it is copied into every result that is made from it, and it goes when that result is replaced.
"""

import csv
import hashlib
import io
import re
from collections.abc import Iterable, Mapping, Set
from datetime import timedelta
from pathlib import Path
from typing import Literal

import numpy as np

from experiments.results.csv_tables import guard_formula, quoted
from experiments.scenario.errors import InputError

_FILE_NAME = re.compile(r"given-(?:trace|readings)-[0-9a-f]{12}\.(?:csv|json)")
# Readers guess the delimiter and what is a comment, so text with any other character is quoted.
_PLAIN_TEXT = re.compile(r"[\w .:+-]*")
_NUMBER_LIKE = re.compile(r"[\W_]*\d[\W\d_]*")


def file_name(role: Literal["trace", "readings"], content: bytes, suffix: Literal["csv", "json"]) -> str:
    """Return the name under which a result folder keeps this content."""
    return f"given-{role}-{hashlib.sha256(content).hexdigest()[:12]}.{suffix}"


def given_file(path: str | Path | None) -> Path | None:
    """Return `path` if it names a file of given data, and otherwise None."""
    return Path(path) if path and _FILE_NAME.fullmatch(Path(path).name) else None


def given_files_in(folder: Path) -> list[Path]:
    """Return the files of given data that `folder` holds."""
    return [path for path in folder.glob("given-*") if given_file(path) and path.is_file()]


def to_csv(data: object, argument: str) -> bytes | None:
    """Return a mapping of columns or a data frame as CSV, or None if `data` is neither.

    Raises InputError, which names the caller's `argument`, if the columns do not form a table.
    """
    columns = data if isinstance(data, Mapping) else _columns_of_frame(data, argument)
    if columns is None:
        return None
    cells = {}
    for name, column in columns.items():
        # A header of numbers would be read as the first row.
        if not isinstance(name, str) or _NUMBER_LIKE.fullmatch(name):
            raise InputError(f"{argument}: a column is called {name!r}. Name each column in words, such as time_s.")
        cells[name] = list(map(_cell, _values(column, f"{argument}: the column {name!r}")))
    if len({len(column) for column in cells.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column):,}" for name, column in cells.items())
        raise InputError(f"{argument}: the columns differ in length ({lengths}). Give each a value for every row.")
    if not any(cells.values()):
        raise InputError(f"{argument}: the table has no rows. Give one that holds data.")
    rows = (map(_cell, cells), *zip(*cells.values(), strict=True))
    return "".join(",".join(row) + "\n" for row in rows).encode("utf-8", "backslashreplace")


def row_at_line(content: bytes, line: int) -> int:
    """Return the row, counted from 0, that stands on this line of what `to_csv` gave. A cell may span lines."""
    reader = csv.reader(io.StringIO(content.decode(), newline=""))
    return sum(reader.line_num < line for _ in reader) - 1


def _columns_of_frame(data: object, argument: str) -> dict[object, object] | None:
    """Return the columns of a pandas, Polars or Arrow table by name, or None for anything else."""
    import narwhals

    try:
        frame = narwhals.from_native(data, pass_through=True)
    except narwhals.exceptions.DuplicateError as error:
        raise InputError(f"{argument}: two columns have the same name. Rename one.") from error
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        return None
    columns: dict[object, object] = {}
    # pandas users often keep the time or the id in the index.
    if (index := narwhals.maybe_get_index(frame)) is not None:
        columns = {name: index.get_level_values(level) for level, name in enumerate(index.names) if name is not None}
    return columns | {column.name: column.to_list() for column in frame.iter_columns()}


def _values(column: object, described: str) -> Iterable[object]:
    """Return a column's values in order. Raises InputError for what has no order or more than one dimension."""
    if isinstance(column, str | bytes | Mapping | Set) or not isinstance(column, Iterable):
        raise InputError(f"{described} is a {type(column).__name__}. Give a list or an array, with a value per row.")
    if getattr(column, "ndim", 1) != 1:
        raise InputError(f"{described} is no flat array. Give one value per row.")
    # numpy would turn its times into bare counts of nanoseconds.
    holds_times = isinstance(column, np.ndarray) and column.dtype.kind in "mM"
    for method in () if holds_times else ("to_pylist", "tolist"):
        if hasattr(column, method):
            return list(getattr(column, method)())
    return column


def _cell(value: object) -> str:
    """Return a value as text that reads back exactly. A missing value gives an empty cell."""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    elif isinstance(value, np.timedelta64):
        value = float(value / np.timedelta64(1, "s"))
    elif isinstance(value, np.datetime64):
        value = None if np.isnat(value) else str(value)
    elif isinstance(value, np.generic):
        value = value.item()
    # NaN and NaT differ from themselves, and pandas' NA does not say.
    if value is None or (value == value) is not True:
        return ""
    if isinstance(value, int | float):
        return str(value)
    text = value.decode("utf-8", "backslashreplace") if isinstance(value, bytes) else str(value)
    # A lone dash is a usual mark for a missing value, and no formula.
    text = text if text == "-" else guard_formula(text)
    return text if _PLAIN_TEXT.fullmatch(text) else quoted(text)
