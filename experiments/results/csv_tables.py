"""Write result tables as CSV files, and read them back. The same table always gives the same bytes."""

import csv
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from experiments.results.tables import Column, Table, plain_values
from experiments.scenario.errors import InputError

# A spreadsheet runs a cell that starts with = + - or @, unless an apostrophe leads it. Text that already has
# apostrophes in that place gets one more, so that removing the first is always the exact inverse.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r\n])")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# Readers of traces take a line that begins with # % // or ``` for a comment.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s*(?:#|%|//|```)')
_FLOAT_FORMAT = ".12g"
_ROWS_PER_WRITE = 20_000
_PARSERS: dict[str, Callable[[str], Any]] = {
    "integer": int,
    "number": float,
    "boolean": {"true": True, "false": False}.__getitem__,
}


def format_float(value: float) -> str:
    """Return a number with twelve significant digits, or "" for NaN."""
    # Adding zero turns -0 into 0.
    return "" if value != value else f"{value + 0.0:{_FLOAT_FORMAT}}"


def column_type(column: Column) -> str:
    """Return `boolean`, `integer`, `number` or `text`, which `read_table` needs to give the column back."""
    if isinstance(column, np.ndarray) and column.dtype.kind == "f":
        return "number"
    values = plain_values(column)
    kinds = set(map(type, values))
    if not kinds <= {bool, int, str}:
        kinds = {type(value) for value in values if value is not None and value == value}
    if kinds == {bool}:
        return "boolean"
    if kinds == {int}:
        return "integer"
    return "number" if kinds <= {int, float} else "text"


def write_table(path: Path, table: Table) -> None:
    """Write a header and the rows, in UTF-8 with LF line ends. None and NaN become empty cells."""
    lengths = {name: len(column) for name, column in table.items()}
    if len(set(lengths.values())) != 1:
        raise ValueError(f"{path.name} needs columns of one length, and has {lengths}")
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write(",".join(map(_text_cell, table)) + "\n")
        for start in range(0, max(lengths.values()), _ROWS_PER_WRITE):
            cells = [_cells(column[start : start + _ROWS_PER_WRITE]) for column in table.values()]
            # A lone empty cell is quoted, or it would read as a blank line.
            file.writelines((",".join(row) or '""') + "\n" for row in zip(*cells, strict=True))


def _cells(column: Column) -> Iterable[str]:
    """Return `csv_cell` of each value. A column of one type is done without a Python call per cell, for speed."""
    if isinstance(column, np.ndarray) and column.dtype == np.float64 and not np.isnan(column).any():
        return (f"%{_FLOAT_FORMAT} " * len(column) % tuple((column + 0.0).tolist())).split()
    values = plain_values(column)
    if set(map(type, values)) in ({str}, {int}, {bool}):
        return map({value: csv_cell(value) for value in set(values)}.__getitem__, values)
    return map(csv_cell, values)


def read_table(path: Path, types: Mapping[str, str]) -> Table:
    """Read what `write_table` wrote.

    `types` names the columns that must be there, each with its `column_type`. Any other column is text: guessing
    would turn the id `001` into 1. An empty cell is "" in a text column and None elsewhere.
    """
    header, rows, lines = _read_rows(path)
    if missing := [name for name in types if name not in header]:
        raise InputError(f"{path}, line 1: the header lacks {', '.join(missing)}. Restore the file, or make it again.")
    table: Table = {}
    for index, name in enumerate(header):
        kind = types.get(name, "text")
        if kind == "text":
            table[name] = [_unguard(row[index]) for row in rows]
            continue
        parse = _PARSERS[kind]
        values: list[Any] = []
        try:
            for row in rows:
                values.append(parse(row[index]) if row[index] else None)
        except (ValueError, KeyError):
            raise InputError(
                f"{path}, line {lines[len(values)]}: {name} is {rows[len(values)][index]!r}, which is no {kind}. "
                "Correct the cell, or make the file again."
            ) from None
        table[name] = values
    return table


def _read_rows(path: Path) -> tuple[list[str], list[list[str]], list[int]]:
    """Return the header, the rows, and each row's line in the file."""
    rows = []
    lines = []
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file, strict=True)
            header = [_unguard(name) for name in next(reader, [])]
            for row in filter(None, reader):
                if len(row) != len(header):
                    raise csv.Error(f"{len(row)} cells under a header of {len(header)}")
                rows.append(row)
                lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Restore the file, or make it again.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8, or make it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Restore the file, or make it again.") from None
    return header, rows, lines


def csv_cell(value: Any) -> str:
    """Return one value as it stands in our CSV files."""
    if isinstance(value, float):
        return format_float(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return str(value)
    return "" if value is None else _text_cell(str(value))


def _text_cell(text: str) -> str:
    text = guard_formula(text)
    return quoted(text) if _NEEDS_QUOTES.search(text) else text


def quoted(text: str) -> str:
    """Return text in CSV's quotation marks."""
    return '"' + text.replace('"', '""') + '"'


def guard_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _unguard(cell: str) -> str:
    """Undo `guard_formula`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
