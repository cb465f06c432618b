"""A column of times as seconds: Unix or relative numbers in any unit, or written dates."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.files import limits
from mobility.files.column import Column
from mobility.files.dates import day_readings, split_moment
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
_NUMERIC = re.compile(r"[-+−]?[\d\s'’]*(?:[.,]\d{3})*(?:[.,]\d*)?(?:[eE][-+]?\d+)?")
_COMPACT = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d[0-5]\d")
_PLAIN_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?", re.ASCII)
_ROUNDED = re.compile(r"\d[.,]\d{1,5}E\+(?:09|1\d)")
_NOT_A_TIME = "is not a time; write it as seconds or as 2024-01-31 14:30:00, or name the time's column with --columns"


@dataclass(frozen=True)
class TimeOptions:
    """The user's --time-unit, --date-order and --zone."""

    unit: str | None = None
    date_order: str | None = None
    zone: str | None = None


def seconds(
    column: Column, options: TimeOptions | None = None, *, clock: Column | None = None, missing: bool = False
) -> Floats:
    """The times in seconds: since 1970 for dates and Unix times, or on the file's own clock.

    `clock` is a separate column with the time of day. With `missing`, empty cells become NaN instead of an error.
    Dates without a zone are in `options.zone`, or else UTC.
    """
    options = options or TimeOptions()
    if clock is not None:
        column = replace(column, cells=np.strings.strip(column.cells + " " + clock.cells))
    if is_numeric(column):
        values = numbers(column, missing=missing)
        if len(column) > 1 and all(map(_ROUNDED.fullmatch, column)):
            raise column.error(0, "was rounded by a spreadsheet; export the times with all their digits")
        if not (options.unit or named_unit(column.name)) and _may_be_days(column, values):
            raise column.error(0, "may be a spreadsheet's count of days; give --time-unit d, or --time-unit s")
        values = in_seconds(values, options.unit or named_unit(column.name) or unit_by_size(values))
    elif (plain := _plain_iso(column)) is not None:
        values = plain - _offsets(plain, options.zone) if options.zone else plain
    else:
        values = _written(column, options, missing)
    if (far := np.abs(values) >= limits.MAX_TIME_S).any():
        raise column.error(int(np.argmax(far)), "is out of range for a time; correct the line, or give --time-unit")
    return values


def is_numeric(column: Column) -> bool:
    """Whether the times are plain numbers rather than written dates."""
    sample = [cell for cell in column.cells[:: len(column) // 50 + 1].tolist() if cell.lower() not in MISSING]
    return 2 * sum(bool(_NUMERIC.fullmatch(cell[:60])) and not _COMPACT.fullmatch(cell) for cell in sample) >= len(
        sample
    )


def time_unit(column: Column, options: TimeOptions, otherwise: str | None = None) -> str:
    """The unit that `seconds` takes a numeric column to have. `otherwise` replaces the judgement by size."""
    return options.unit or named_unit(column.name) or otherwise or unit_by_size(numbers(column, missing=True))


def in_seconds(values: Floats, unit: str) -> Floats:
    if unit not in UNITS_S:
        raise MobilityError(f"unknown time unit {unit!r}; give --time-unit one of {', '.join(UNITS_S)}")
    with np.errstate(over="ignore"):
        return values * UNITS_S[unit] if UNITS_S[unit] >= 1 else values / round(1 / UNITS_S[unit])


def named_unit(name: str) -> str | None:
    """The unit that ends a header such as `time_ms`, `timeMs` or `Duration (min)`."""
    words = re.findall(r"[a-zµ]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()) or [""]
    return next((unit for unit, spelled in _UNIT_WORDS.items() if re.fullmatch(spelled, words[-1])), None)


def unit_by_size(values: Floats) -> str:
    """Seconds, unless the values are only plausible as a Unix time in a finer unit."""
    known = np.abs(values[~np.isnan(values)])
    sample = np.sort(known[:: len(known) // 1000 + 1])
    size = sample[len(sample) // 2] if len(sample) else 0
    return "ns" if size >= 1e17 else "us" if size >= 1e14 else "ms" if size >= 1e11 else "s"


def _may_be_days(column: Column, values: Floats) -> bool:
    """Spreadsheets keep a date as days since 1900, with many decimals for the time of day."""
    this_era = len(values) > 0 and bool(((values > 36_526) & (values < 55_000)).all()) and np.ptp(values) < 1000
    return bool(this_era) and not column.name.startswith("column ") and bool((values.round(2) != values).any())


def _plain_iso(column: Column) -> Floats | None:
    """The commonest spelling, which numpy reads several times faster; None if any cell is spelled otherwise."""
    if not all(map(_PLAIN_ISO.fullmatch, column)):
        return None
    try:
        return np.array(list(column), dtype="datetime64[us]").astype(np.int64) / 1e6
    except ValueError:
        return None


def _written(column: Column, options: TimeOptions, missing: bool) -> Floats:
    texts, codes = column.distinct()

    def error(index: np.intp | int, problem: str) -> MobilityError:
        return column.error(int(np.argmax(codes == index)), problem)

    days: dict[str, int] = {}
    day, clock, offset = np.full(len(texts), -1), np.full(len(texts), np.nan), np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        if missing and text.lower() in MISSING:
            continue
        if not text or len(text) > 80 or not (moment := split_moment(text)):
            raise error(index, _NOT_A_TIME)
        day[index], clock[index] = days.setdefault(moment.day, len(days)), moment.seconds
        offset[index] = np.nan if moment.offset_s is None else moment.offset_s
    readings = np.array([(0, 0) if list(days) == [""] else day_readings(text) for text in days], dtype=np.float64)
    readings = readings.reshape(-1, 2)
    if (unread := np.isnan(readings).all(axis=1)).any():
        raise error(np.argmax(day == np.argmax(unread)), _NOT_A_TIME)
    fits = [not np.isnan(reading).any() for reading in readings.T]
    # No country that writes dates with points puts the month first.
    dotted = all("." in text for text in days)
    order = int(options.date_order == "month-first" if options.date_order else not fits[0] and fits[1])
    if not fits[order]:
        problem = f"is no date when read {('day', 'month')[order]} first; correct the line, or check --date-order"
        raise error(np.argmax(day == np.argmax(np.isnan(readings[:, order]))), problem)
    if all(fits) and not options.date_order and not dotted and (differs := readings[:, 0] != readings[:, 1]).any():
        problem = "may have the day or the month first; give --date-order day-first or --date-order month-first"
        raise error(np.argmax(day == np.argmax(differs)), problem)
    local = np.append(readings[:, order], np.nan)[day] * 86_400 + clock
    bare = np.isnan(offset) & ~np.isnan(local)
    if bare.any() and not options.zone and not np.isnan(offset).all():
        raise error(np.argmax(bare), "has no time zone, while other rows have one; give --zone, such as Europe/Rome")
    offset[bare] = _offsets(local[bare], options.zone) if options.zone else 0
    result: Floats = (local - offset)[codes]
    return result


def _offsets(local: Floats, name: str) -> Floats:
    zone = _zone(name)
    # Clocks change on the quarter hour, so one look-up serves each quarter.
    quarters, index = np.unique(np.clip(local, -6e10, 2e11) // 900, return_inverse=True)
    moments = (datetime(1970, 1, 1) + timedelta(seconds=900 * float(quarter)) for quarter in quarters)
    return np.array([(zone.utcoffset(moment) or timedelta()).total_seconds() for moment in moments])[index]


def _zone(name: str) -> tzinfo:
    try:
        if fixed := re.fullmatch(r"(?:UTC|GMT)?([-+])(\d\d?):?(\d\d)?", name):
            return timezone(int(fixed[1] + "1") * timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0)))
        return ZoneInfo("UTC" if name.upper() in ("UTC", "Z") else name)
    except (KeyError, ValueError, OSError):
        raise MobilityError(f"unknown time zone {name!r}; give --zone a name such as Europe/Rome, or +01:00") from None
