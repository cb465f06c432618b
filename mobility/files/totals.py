"""The rows of totals that a spreadsheet or a report adds to a table."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mobility.errors import MobilityError
from mobility.files.column import Column
from mobility.files.layout import is_value
from mobility.files.numbers import numbers

if TYPE_CHECKING:
    from mobility.files.table import Table

SUBTOTAL_MARKS = ("otal", "OTAL")
"""Text that holds none of these has no subtotal."""
_NO_NAME = r"(?:grand |sub-?)?total(?:s|es?|t)?|totaal|summe|gesamt(?:summe|ergebnis)?|average|mittelwert|итого|合计"
_CERTAIN = re.compile(rf"(?:{_NO_NAME})\b:?(?: .*)?", re.IGNORECASE)
_LABEL = re.compile(rf"(?:{_NO_NAME}|sum|suma|somme|mean|avg|median|count|min|max|all)\b:?(?: .*)?", re.IGNORECASE)
_SUBTOTAL = re.compile(r"(?:sub[- ]?total\b.*|.+ total):?", re.IGNORECASE)
_ROW_COUNT = re.compile(r"\(?\d+ (?:rows?|records?)\b.*|end of (?:file|report|data)\W*", re.IGNORECASE)
_MOST_ROWS = 10


def names_totals(text: str) -> bool:
    """Whether a row with this id could be taken for totals, whatever its numbers."""
    return bool(_CERTAIN.fullmatch(text) or _SUBTOTAL.fullmatch(text))


def is_subtotal(cells: Sequence[str]) -> bool:
    """Whether a row's only text is a label such as `Subtotal` or `ann Total`."""
    if "total" not in "".join(cells).lower():
        return False
    words = [cell for cell in cells if cell and not is_value(cell)]
    return len(words) == 1 and bool(_SUBTOTAL.fullmatch(words[0][:200]))


def closing_totals(table: "Table") -> int:
    """How many of the last rows are totals."""
    end = len(table)
    while end > max(1, len(table) - _MOST_ROWS) and _has_label(_row(table, end - 1)):
        end -= 1
    first = len(table)
    while first > end and _is_totals(table, first - 1, end):
        first -= 1
    return len(table) - first


def _row(table: "Table", row: int) -> list[str]:
    return [cells[row] for cells in table.cells]


def _has_label(cells: list[str]) -> bool:
    words = [cell for cell in cells if cell and not is_value(cell)]
    return bool((words and _LABEL.fullmatch(words[0])) or _ROW_COUNT.fullmatch(" ".join(cells).strip()))


def _is_totals(table: "Table", row: int, end: int) -> bool:
    """A person may be called Sum or Max, so a label alone is not enough. Rows before `end` are data."""
    cells, data = _row(table, row), _row(table, end - 1)
    if _ROW_COUNT.fullmatch(" ".join(cells).strip()):
        return True
    label, *others = (index for index, cell in enumerate(cells) if cell and not is_value(cell))
    if any((column[:end] == cells[label]).any() for column in table.cells):
        return False
    leads = not any(cells[:label])
    pairs = zip(cells, data, strict=True)
    if leads and any(above and (not cell or is_value(above) != is_value(cell)) for cell, above in pairs):
        return True
    if others:
        return False
    if _CERTAIN.fullmatch(cells[label]):
        return True
    sums = [_sums_up(table.column(index), row, end) for index, cell in enumerate(cells) if cell and index != label]
    return end > 1 and 2 * sum(sums) > len(sums)


def _sums_up(column: Column, row: int, end: int) -> bool:
    try:
        values = numbers(column, missing=True)
    except MobilityError:
        return False
    above = values[:end][np.abs(values[:end]) < 1e100]
    if not len(above) or not np.ptp(above):
        return bool(len(above)) and values[row] in (above.sum(), len(above), *above[:1])
    figures = [above.sum(), above.mean(), np.median(above), len(above)]
    return bool((np.abs(np.array(figures) - values[row]) <= min(0.5, np.ptp(above) / 100)).any())
