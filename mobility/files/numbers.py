"""Numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5 and 1 234,5."""

import re

import numpy as np

from mobility.arrays import Floats
from mobility.files.column import Column

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"})
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ '’\xa0\u202f\u2009]\d{3})+(?:[.,]\d*)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[^\d{mark}]\d*)?") for mark in ",."}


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
        _refuse_grouping_points(column, values)
    bad = ~np.isfinite(values)
    if bad.any() and not missing:
        raise column.error(int(np.argmax(bad)), "is not a number; correct or remove the line")
    values[bad] = np.nan
    return values


def _refuse_grouping_points(column: Column, values: Floats) -> None:
    """Between semicolons, 1.200 among whole numbers such as 900 may well be twelve hundred."""
    if column.delimiter != ";" or not len(column) or not np.abs(values).max() < 1000:
        return
    pointed = np.strings.find(column.cells, ".") >= 0
    if (
        pointed.any()
        and (np.abs(values[~pointed]) >= 100).any()
        and all(map(_GROUPED["."].fullmatch, column.take(pointed)))
    ):
        problem = "may have a decimal point or a thousands separator; save the numbers without separators"
        raise column.error(int(np.argmax(pointed)), problem)


def _spelled(column: Column) -> Floats:
    written, codes = column.distinct()
    texts = [text.replace("−", "-") for text in written]
    texts = [re.sub(r"[^-+\d.,]", "", text) if _SPACED.fullmatch(text) else text for text in texts]
    grouping = _grouping_mark(texts, column.delimiter)
    values = np.empty(len(texts))
    for index, text in enumerate(texts):
        if grouping is None and "," in text:
            problem = "may have a decimal comma or a thousands separator; save the numbers with a decimal point only"
            raise column.error(int(np.argmax(codes == index)), problem)
        if grouping and _GROUPED[grouping].fullmatch(text):
            text = text.replace(grouping, "")
        value = np.nan if text.lower() in MISSING else to_number(text)
        if value is None:
            raise column.error(int(np.argmax(codes == index)), "is not a number; correct or remove the line")
        values[index] = value
    return values[codes]


def _grouping_mark(texts: list[str], delimiter: str) -> str | None:
    """What separates thousands: a comma, a point, "" for nothing, or None if the column does not tell."""
    commas = [text for text in texts if "," in text]
    for mark, other in (",.", ".,"):
        if any(_GROUPED[mark].fullmatch(text) and (text.count(mark) > 1 or other in text) for text in texts):
            return mark
    if not commas:
        return ""
    if delimiter == ";" or not all(_GROUPED[","].fullmatch(text) for text in commas):
        points = [text for text in texts if "." in text]
        return "." if all(_GROUPED["."].fullmatch(text) for text in points) else ""
    return "," if any("." in text for text in texts) else None
