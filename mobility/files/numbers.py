"""Numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5 and 1 234,5."""

import re
from collections.abc import Sequence

import numpy as np

from mobility.arrays import Floats
from mobility.files.column import Column, Texts
from mobility.files.layout import is_value

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"})
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ '’\xa0\u202f\u2009]\d{3})+(?:[.,]\d*)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[^\d{mark}]\d*)?") for mark in ",."}
_DECIMAL = {mark: re.compile(rf"[-+]?(?:\d+|\d{{1,3}}(?:[ '’\xa0\u202f]\d{{3}})+)[{mark}]\d+") for mark in ",."}
_AMBIGUOUS_POINT = "may have a decimal point or a thousands separator; save the numbers without separators"
_ROWS_SAMPLED = 1000


def to_number(text: str) -> float | None:
    """One cell as a number, with a point or a comma for decimals; None if it is no number."""
    try:
        return None if "_" in text else float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def is_number(text: str) -> bool:
    return to_number(text) is not None


def numbers(column: Column, *, missing: bool = False) -> Floats:
    """The column as finite numbers. With `missing`, empty cells, NA, null, nan and infinities become NaN."""
    try:
        with np.errstate(over="ignore"):
            values: Floats = column.cells.astype(np.float64)
    except ValueError:
        values = _spelled(column)
    else:
        if "," in column.decimal_marks and (np.strings.find(column.cells, ".") >= 0).any():
            values = _spelled(column)
    _refuse_grouping_points(column, values)
    bad = ~np.isfinite(values)
    if bad.any() and not missing:
        raise column.error(int(np.argmax(bad)), "is not a number; correct or remove the line")
    values[bad] = np.nan
    return values


def decimal_marks(columns: Sequence[Texts], delimiter: str) -> frozenset[str]:
    """The decimal marks that a table's columns of numbers show beyond doubt, in a sample of the rows."""
    samples = [np.append(cells[:_ROWS_SAMPLED], cells[:: len(cells) // _ROWS_SAMPLED + 1]) for cells in columns]
    # Most tables hold nothing but decimal points, and a folder may hold thousands of them.
    if delimiter != ";" and not any(
        (np.strings.find(cells, ",") >= 0).any() or (np.strings.count(cells, ".") > 1).any() for cells in samples
    ):
        return frozenset()
    marks = set()
    for cells in samples:
        sample = set(cells.tolist()) - MISSING
        marked = [text for text in sample if "." in text or "," in text]
        if not marked or 2 * sum(map(is_value, sample)) <= len(sample):
            continue
        for mark, other in (",.", ".,"):
            grouped = [text for text in marked if _GROUPED[other].fullmatch(text)]
            if any(mark in text or (text.count(other) == 2 and mark != delimiter) for text in grouped):
                marks.add(mark)
            elif any(_DECIMAL[mark].fullmatch(text) and not _GROUPED[mark].fullmatch(text) for text in marked):
                # Between commas, a quoted "1,5" may as well be a list or a name.
                marks.update(",." if mark == delimiter else mark)
    return frozenset(marks)


def _refuse_grouping_points(column: Column, values: Floats) -> None:
    """Between semicolons, 1.200 among whole numbers such as 900 may well be twelve hundred."""
    if column.delimiter != ";" or column.decimal_marks or (np.abs(values) >= 1000).any():
        return
    pointed = np.strings.find(column.cells, ".") >= 0
    if (
        pointed.any()
        and (np.abs(values[~pointed]) >= 100).any()
        and all(map(_GROUPED["."].fullmatch, column.take(pointed)))
    ):
        raise column.error(int(np.argmax(pointed)), _AMBIGUOUS_POINT)


def _spelled(column: Column) -> Floats:
    written, codes = column.distinct()
    texts = [text.replace("−", "-") for text in written]
    texts = [re.sub(r"[^-+\d.,]", "", text) if _SPACED.fullmatch(text) else text for text in texts]
    grouping = _grouping_mark(texts, column)
    values = np.empty(len(texts))
    for index, text in enumerate(texts):
        if grouping is None and "," in text:
            problem = "may have a decimal comma or a thousands separator; save the numbers with a decimal point only"
            raise column.error(int(np.argmax(codes == index)), problem)
        if grouping is None and "." in text:
            raise column.error(int(np.argmax(codes == index)), _AMBIGUOUS_POINT)
        if grouping and _GROUPED[grouping].fullmatch(text):
            text = text.replace(grouping, "")
        value = np.nan if text.lower() in MISSING else to_number(text)
        if value is None:
            raise column.error(int(np.argmax(codes == index)), "is not a number; correct or remove the line")
        values[index] = value
    return values[codes]


def _grouping_mark(texts: list[str], column: Column) -> str | None:
    """What separates thousands: a comma, a point, "" for nothing, or None if the table does not tell."""
    commas = [text for text in texts if "," in text]
    for mark, other in (",.", ".,"):
        if any(_GROUPED[mark].fullmatch(text) and (text.count(mark) > 1 or other in text) for text in texts):
            return mark
    points = [text for text in texts if "." in text]
    points_may_group = all(map(_GROUPED["."].fullmatch, points))
    marks = column.decimal_marks
    if not commas:
        return "" if not (points and points_may_group and "," in marks) else None if "." in marks else "."
    if all(map(_GROUPED[","].fullmatch, commas)):
        if marks == {"."} or (points and column.delimiter != ";" and "," not in marks):
            return ","
        if marks != {","} and column.delimiter != ";":
            return None
    return "." if points_may_group else ""
