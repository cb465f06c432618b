"""What the position formats share: tests on cells for recognising a table, and parsers for its coordinates."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from mobility.arrays import Floats
from mobility.files.column import TEXT, Column
from mobility.files.member import Member
from mobility.files.numbers import MISSING, numbers, to_number
from mobility.files.table import Table

POINT = re.compile(r"(?:SRID=\d+;)?POINT\s?Z?M?\s?\(\s*([^\s()]+)\s+([^\s()]+)(?:\s+[^\s()]+){0,2}\s*\)", re.IGNORECASE)


def file_ids(members: Sequence[Member]) -> dict[Member, str]:
    """Return the id of each person's file: its name without the extension, and with its folders if names repeat."""
    stems = [PurePosixPath(member.name).stem for member in members]
    counts = Counter(stems)
    return {
        member: stem if counts[stem] == 1 else str(PurePosixPath(member.name).parent / stem)
        for member, stem in zip(members, stems, strict=True)
    }


def read_axis(table: Table, index: int) -> Floats:
    """Return a column of coordinates, with NaN for an empty cell."""
    return numbers(table.column(index), missing=True)


def read_points(column: Column) -> tuple[Floats, Floats]:
    """Return the first and the second number of each POINT(a b), with NaN for an empty cell."""
    pairs = []
    for row, cell in enumerate(column):
        match = POINT.fullmatch(cell)
        if not match and cell.lower() not in MISSING and cell.upper() != "POINT EMPTY":
            raise column.error(row, "is not a point like POINT(12.5 41.9); correct or remove the line")
        pairs.append(match.groups() if match else ("", ""))
    first, second = np.array(pairs, dtype=TEXT).reshape(-1, 2).T
    return numbers(replace(column, cells=first), missing=True), numbers(replace(column, cells=second), missing=True)


def mostly(table: Table, index: int, test: Callable[[str], object]) -> bool:
    """Return whether most cells of a column pass a test, so that one damaged row does not hide the format."""
    return 2 * sum(bool(test(cell)) for cell in table.column(index)) > len(table)


def within(low: float, high: float) -> Callable[[str], bool]:
    """Return a test of whether a cell is a number from `low` to `high`."""
    return lambda cell: (value := to_number(cell)) is not None and low <= value <= high


def is_decimal(cell: str) -> bool:
    """Return whether a cell is a number written with a fraction or an exponent, as ids and counts are not."""
    return to_number(cell) is not None and any(mark in cell for mark in ".,eE")


def has_time_of_day(cell: str) -> bool:
    return bool(re.search(r"\d:\d\d", cell))


def filled_width(table: Table) -> int:
    """Return how many columns most rows fill."""
    return next((index + 1 for index in reversed(range(table.width)) if mostly(table, index, bool)), 0)
