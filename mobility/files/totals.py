"""Recognise the rows of totals that a spreadsheet or a report adds to a table, so that they are not read as data.

A subtotal may stand anywhere, and is known by its label alone. Closing totals stand in the last rows. Their labels are
less certain, because a person may be called Sum or Max, so the rest of the row must bear the label out.
"""

import re
from collections.abc import Callable, Sequence

import numpy as np

from mobility.errors import MobilityError
from mobility.files.column import Column, Texts
from mobility.files.numbers import is_value, numbers

SUBTOTAL_MARKS = ("otal", "OTAL")
"""Text that holds none of these has no subtotal."""

_NEVER_A_NAME = (
    r"(?:grand |sub-?)?total(?:s|es?|t)?|totaal|summe|gesamt(?:summe|ergebnis)?|average|mittelwert|итого|合计"
)
_MAYBE_A_NAME = r"sum|suma|somme|mean|avg|median|count|min|max|all"
_CERTAIN_LABEL = re.compile(rf"(?:{_NEVER_A_NAME})\b:?(?: .*)?", re.IGNORECASE)
_POSSIBLE_LABEL = re.compile(rf"(?:{_NEVER_A_NAME}|{_MAYBE_A_NAME})\b:?(?: .*)?", re.IGNORECASE)
_SUBTOTAL_LABEL = re.compile(r"(?:sub[- ]?total\b.*|.+ total):?", re.IGNORECASE)
_FOOTER = re.compile(r"\(?\d+ (?:rows?|records?)\b.*|end of (?:file|report|data)\W*", re.IGNORECASE)
_MOST_CLOSING_ROWS = 10


def is_totals_label(text: str) -> bool:
    """Return whether a row with this id could be taken for totals, whatever its numbers."""
    return bool(_CERTAIN_LABEL.fullmatch(text) or _SUBTOTAL_LABEL.fullmatch(text))


def is_subtotal(cells: Sequence[str]) -> bool:
    """Return whether a row's only text is a label such as `Subtotal` or `ann Total`."""
    if "total" not in "".join(cells).lower():
        return False
    texts = _text_columns(cells)
    return len(texts) == 1 and bool(_SUBTOTAL_LABEL.fullmatch(cells[texts[0]][:200]))


def count_closing_totals(cells: Sequence[Texts], rows: int, column: Callable[[int], Column]) -> int:
    """Return how many of a table's last rows are totals.

    `cells` holds the table's text by column. `column` gives a column for parsing, which is seldom needed.
    """
    # The rows before `data_rows` are surely data. Those from it on have a label that totals might have.
    data_rows = rows
    while data_rows > max(1, rows - _MOST_CLOSING_ROWS) and _has_label(_row(cells, data_rows - 1)):
        data_rows -= 1
    first_total = rows
    while first_total > data_rows and _is_totals(cells, column, first_total - 1, data_rows):
        first_total -= 1
    return rows - first_total


def _row(cells: Sequence[Texts], index: int) -> list[str]:
    return [texts[index] for texts in cells]


def _text_columns(row: Sequence[str]) -> list[int]:
    """Return the places of the cells that are neither empty nor values."""
    return [index for index, cell in enumerate(row) if cell and not is_value(cell)]


def _is_footer(row: list[str]) -> bool:
    """Return whether a row is a closing remark such as `(12 rows)` or `End of report`."""
    return bool(_FOOTER.fullmatch(" ".join(row).strip()))


def _has_label(row: list[str]) -> bool:
    texts = _text_columns(row)
    return bool(texts and _POSSIBLE_LABEL.fullmatch(row[texts[0]])) or _is_footer(row)


def _is_totals(cells: Sequence[Texts], column: Callable[[int], Column], index: int, data_rows: int) -> bool:
    """Return whether the row at `index`, which has a label, is totals rather than data."""
    row = _row(cells, index)
    if _is_footer(row):
        return True
    label_column, *other_texts = _text_columns(row)
    label = row[label_column]
    if any((texts[:data_rows] == label).any() for texts in cells):
        return False  # the data has this name too

    begins_with_label = not any(row[:label_column])
    unlike_data = any(
        above and (not cell or is_value(above) != is_value(cell))
        for cell, above in zip(row, _row(cells, data_rows - 1), strict=True)
    )
    if begins_with_label and unlike_data:
        return True
    if other_texts:
        return False
    if _CERTAIN_LABEL.fullmatch(label):
        return True
    summaries = [
        _summarises_data(column(place), index, data_rows)
        for place, cell in enumerate(row)
        if cell and place != label_column
    ]
    return data_rows > 1 and 2 * sum(summaries) > len(summaries)


def _summarises_data(column: Column, index: int, data_rows: int) -> bool:
    """Return whether the number at `index` is the sum, mean, median or count of the column's data, up to rounding."""
    try:
        values = numbers(column, missing=True)
    except MobilityError:
        return False
    data = values[:data_rows][np.abs(values[:data_rows]) < 1e100]  # without NaN, and what would overflow
    if not len(data):
        return False
    if not np.ptp(data):
        return values[index] in (data.sum(), len(data), data[0])
    summaries = np.array([data.sum(), data.mean(), np.median(data), len(data)])
    return bool((np.abs(summaries - values[index]) <= min(0.5, np.ptp(data) / 100)).any())
