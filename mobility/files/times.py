"""Parse a column of times as seconds.

The times are either plain numbers, which this module handles, or written dates, which `dates` does. The unit of plain
numbers is the first of these that applies:

1. The user's --time-unit.
2. The unit that ends the header, as in `time_ms`.
3. The unit in which the numbers are a Unix time, if they are too large for seconds.
4. Seconds.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.files import limits
from mobility.files.column import Column
from mobility.files.dates import parse_dates
from mobility.files.numbers import MISSING, numbers

UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86_400.0}
_UNIT_WORDS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "us|µs|usecs?|micros|microseconds?",
    "ns": "ns|nanos|nanoseconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "days",
}
# From this size on, a Unix time is in this unit: in the next coarser one it would lie past the year 5000.
_UNIT_FROM_SIZE = {"ns": 1e17, "us": 1e14, "ms": 1e11}
_NUMBER = re.compile(r"[-+−]?[\d\s'’]*(?:[.,]\d{3})*(?:[.,]\d*)?(?:[eE][-+]?\d+)?")
# Such as 20240131143000.
_DIGITS_OF_A_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d[0-5]\d")
# Such as 1.7067E+09.
_ROUNDED_UNIX_TIME = re.compile(r"\d[.,]\d{1,5}E\+(?:09|1\d)")


@dataclass(frozen=True)
class TimeOptions:
    """The user's --time-unit, --date-order and --zone."""

    unit: str | None = None
    date_order: str | None = None
    zone: str | None = None


def seconds(
    column: Column, options: TimeOptions | None = None, *, clock: Column | None = None, missing: bool = False
) -> Floats:
    """Return the times in seconds: since 1970 for dates and Unix times, or else on the file's own clock.

    `clock` is a separate column with the time of day. With `missing`, empty cells become NaN instead of an error.
    Dates without a zone are in `options.zone`, or else UTC.
    """
    options = options or TimeOptions()
    if clock is not None:
        column = replace(column, cells=np.strings.strip(column.cells + " " + clock.cells))
    if is_numeric(column):
        values = _parse_plain_numbers(column, options, missing)
    else:
        values = parse_dates(column, options.date_order, options.zone, missing)
    out_of_range = np.abs(values) >= limits.MAX_TIME_S
    if out_of_range.any():
        raise column.error_at_first(out_of_range, "is out of range for a time; correct the line, or give --time-unit")
    return values


def is_numeric(column: Column) -> bool:
    """Return whether the times are plain numbers rather than written dates, judged by about 50 of them."""
    sample = [cell for cell in column.cells[:: len(column) // 50 + 1].tolist() if cell.lower() not in MISSING]
    numeric = sum(bool(_NUMBER.fullmatch(cell[:60])) and not _DIGITS_OF_A_DATE.fullmatch(cell) for cell in sample)
    return 2 * numeric >= len(sample)


def time_unit(column: Column, options: TimeOptions, otherwise: str | None = None) -> str:
    """Return the unit that `seconds` takes a numeric column to have. `otherwise` replaces the judgement by size."""
    return options.unit or named_unit(column.name) or otherwise or unit_by_size(numbers(column, missing=True))


def in_seconds(values: Floats, unit: str) -> Floats:
    """Convert times in one of UNITS_S to seconds."""
    if unit not in UNITS_S:
        raise MobilityError(f"unknown time unit {unit!r}; give --time-unit one of {', '.join(UNITS_S)}")
    # 1000 is exact as a float, and 0.001 is not, so small units divide.
    with np.errstate(over="ignore"):
        return values * UNITS_S[unit] if UNITS_S[unit] >= 1 else values / round(1 / UNITS_S[unit])


def named_unit(name: str) -> str | None:
    """Return the unit that ends a header such as `time_ms`, `timeMs` or `Duration (min)`, if any."""
    words = re.findall(r"[a-zµ]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()) or [""]
    return next((unit for unit, spellings in _UNIT_WORDS.items() if re.fullmatch(spellings, words[-1])), None)


def unit_by_size(values: Floats) -> str:
    """Return `s`, unless the median value is only plausible as a Unix time in a finer unit."""
    known = np.abs(values[~np.isnan(values)])
    sample = np.sort(known[:: len(known) // 1000 + 1])
    median = sample[len(sample) // 2] if len(sample) else 0
    return next((unit for unit, size in _UNIT_FROM_SIZE.items() if median >= size), "s")


def _parse_plain_numbers(column: Column, options: TimeOptions, missing: bool) -> Floats:
    """Return a numeric column in seconds, refusing the two ways in which spreadsheets spoil one."""
    values = numbers(column, missing=missing)
    if len(column) > 1 and all(map(_ROUNDED_UNIX_TIME.fullmatch, column)):
        raise column.error(0, "was rounded by a spreadsheet; export the times with all their digits")
    stated_unit = options.unit or named_unit(column.name)
    if not stated_unit and _may_be_spreadsheet_days(column, values):
        raise column.error(0, "may be a spreadsheet's count of days; give --time-unit d, or --time-unit s")
    return in_seconds(values, stated_unit or unit_by_size(values))


def _may_be_spreadsheet_days(column: Column, values: Floats) -> bool:
    """Return whether the numbers may be dates as spreadsheets keep them: days since 1900, with many decimals."""
    if not len(values) or column.name.startswith("column "):  # a spreadsheet would have a header
        return False
    from_2000_to_2050 = ((values > 36_526) & (values < 55_000)).all()
    return bool(from_2000_to_2050 and np.ptp(values) < 1000 and (values.round(2) != values).any())
