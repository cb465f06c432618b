"""Parse numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5 and 1 234,5.

A point or a comma may be the decimal mark, or may separate thousands. One cell often cannot tell: `1,200` is either.
So a column is parsed as a whole, and the evidence is taken in this order:

1. A cell of the column that shows a thousands separator beyond doubt, such as `1,200,000` or `1,200.5`.
2. A cell of the column that cannot hold one, such as `1,25`.
3. The decimal marks that the table's other columns show beyond doubt.
4. The delimiter: files with semicolons usually have decimal commas.

If the evidence is missing or contradicts itself, the column is refused.
"""

import re
from collections.abc import Sequence

import numpy as np

from mobility.arrays import Floats
from mobility.files.column import Column, Texts

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"})
"""How programs write an empty cell, in lower case."""

# Digits with the signs of numbers and dates, or anything with a time of day, or a date such as 31-Jan-2024.
_VALUE = re.compile(r"[-+−]?[.,]?\d[\d.,:/'’\s+\-TZeE]*$|.*\d:\d\d|\d+[-/ ][A-Za-z]{3,9}[-/ ]\d+$")
_GROUPED_BY_SPACES = re.compile(r"[-+]?\d{1,3}(?:[ '’\xa0\u202f\u2009]\d{3})+(?:[.,]\d*)?")
# For each mark, the numbers in which it may separate thousands, and those in which it may be the decimal mark.
_GROUPED_BY = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[^\d{mark}]\d*)?") for mark in ",."}
_DECIMAL_WITH = {mark: re.compile(rf"[-+]?(?:\d+|\d{{1,3}}(?:[ '’\xa0\u202f]\d{{3}})+)[{mark}]\d+") for mark in ",."}
_OTHER_MARK = {",": ".", ".": ","}
_ROWS_SAMPLED = 1000

_NOT_A_NUMBER = "is not a number; correct or remove the line"
_AMBIGUOUS_POINT = "may have a decimal point or a thousands separator; save the numbers without separators"
_AMBIGUOUS_COMMA = "may have a decimal comma or a thousands separator; save the numbers with a decimal point only"


def to_number(text: str) -> float | None:
    """Return one cell as a number, with a point or a comma for decimals, or None if it is no number."""
    try:
        return None if "_" in text else float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def is_number(text: str) -> bool:
    return to_number(text) is not None


def is_value(cell: str) -> bool:
    """Return whether a cell looks like a number, a date or a time, rather than like a name."""
    return len(cell) < 80 and bool(_VALUE.match(cell))


def numbers(column: Column, *, missing: bool = False) -> Floats:
    """Return a column as finite numbers, or raise MobilityError for the first cell that is none.

    With `missing`, empty cells, NA, null, nan and infinities become NaN instead.
    """
    try:
        with np.errstate(over="ignore"):
            values: Floats = column.cells.astype(np.float64)
    except ValueError:
        values = _parse_with_separators(column)
    else:
        # Beside decimal commas, a point that numpy took for a decimal mark may separate thousands.
        if "," in column.decimal_marks and (np.strings.find(column.cells, ".") >= 0).any():
            values = _parse_with_separators(column)
    _refuse_ambiguous_points(column, values)
    bad = ~np.isfinite(values)
    if bad.any() and not missing:
        raise column.error_at_first(bad, _NOT_A_NUMBER)
    values[bad] = np.nan
    return values


def decimal_marks(columns: Sequence[Texts], delimiter: str) -> frozenset[str]:
    """Return the decimal marks that a table's columns of numbers show beyond doubt, in a sample of the rows."""
    samples = [np.append(cells[:_ROWS_SAMPLED], cells[:: len(cells) // _ROWS_SAMPLED + 1]) for cells in columns]
    # Most tables hold nothing but decimal points, and a folder may hold thousands of them.
    if delimiter != ";" and not any(
        (np.strings.find(cells, ",") >= 0).any() or (np.strings.count(cells, ".") > 1).any() for cells in samples
    ):
        return frozenset()
    return frozenset(mark for cells in samples for mark in _column_decimal_marks(cells, delimiter))


def _column_decimal_marks(cells: Texts, delimiter: str) -> set[str]:
    """Return the decimal marks that one column shows. A column that is mostly text shows none."""
    texts = set(cells.tolist()) - MISSING
    marked = [text for text in texts if "." in text or "," in text]
    if not marked or 2 * sum(map(is_value, texts)) <= len(texts):
        return set()
    marks = set()
    for mark, other in _OTHER_MARK.items():
        # In 1.234,5 and in 1.234.567 the point separates thousands, so the decimal mark is the comma.
        grouped = [text for text in marked if _GROUPED_BY[other].fullmatch(text)]
        if any(mark in text or (text.count(other) == 2 and mark != delimiter) for text in grouped):
            marks.add(mark)
        elif any(_DECIMAL_WITH[mark].fullmatch(text) and not _GROUPED_BY[mark].fullmatch(text) for text in marked):
            # Between commas, a quoted "1,5" may as well be a list or a name, so both marks stay possible.
            marks.update(",." if mark == delimiter else mark)
    return marks


def _refuse_ambiguous_points(column: Column, values: Floats) -> None:
    """Raise MobilityError for 1.200 among whole numbers such as 900 between semicolons: it may be twelve hundred."""
    if column.delimiter != ";" or column.decimal_marks or (np.abs(values) >= 1000).any():
        return
    has_point = np.strings.find(column.cells, ".") >= 0
    if (
        has_point.any()
        and (np.abs(values[~has_point]) >= 100).any()
        and all(map(_GROUPED_BY["."].fullmatch, column.take(has_point)))
    ):
        raise column.error_at_first(has_point, _AMBIGUOUS_POINT)


def _parse_with_separators(column: Column) -> Floats:
    """Parse a column that numpy cannot, one distinct cell at a time. Missing cells become NaN."""
    written, codes = column.distinct()
    texts = [text.replace("−", "-") for text in written]
    texts = [re.sub(r"[^-+\d.,]", "", text) if _GROUPED_BY_SPACES.fullmatch(text) else text for text in texts]
    separator = _thousands_separator(texts, column)
    values = np.empty(len(texts))
    for index, text in enumerate(texts):
        if separator is None and "," in text:
            raise column.error_at_first(codes == index, _AMBIGUOUS_COMMA)
        if separator is None and "." in text:
            raise column.error_at_first(codes == index, _AMBIGUOUS_POINT)
        if separator and _GROUPED_BY[separator].fullmatch(text):
            text = text.replace(separator, "")
        value = np.nan if text.lower() in MISSING else to_number(text)
        if value is None:
            raise column.error_at_first(codes == index, _NOT_A_NUMBER)
        values[index] = value
    return values[codes]


def _thousands_separator(texts: list[str], column: Column) -> str | None:
    """Return what separates thousands in a column: a comma, a point, "" for nothing, or None if it cannot be told."""
    for mark, other in _OTHER_MARK.items():
        if any(_GROUPED_BY[mark].fullmatch(text) and (text.count(mark) > 1 or other in text) for text in texts):
            return mark
    with_comma = [text for text in texts if "," in text]
    with_point = [text for text in texts if "." in text]
    points_may_group = all(map(_GROUPED_BY["."].fullmatch, with_point))
    table_marks = column.decimal_marks
    if not with_comma:
        if with_point and points_may_group and "," in table_marks:
            return None if "." in table_marks else "."
        return ""
    commas_may_group = all(map(_GROUPED_BY[","].fullmatch, with_comma))
    if commas_may_group:
        if table_marks == {"."} or (with_point and column.delimiter != ";" and "," not in table_marks):
            return ","
        if table_marks != {","} and column.delimiter != ";":
            return None
    # The comma is the decimal mark.
    return "." if points_may_group else ""
