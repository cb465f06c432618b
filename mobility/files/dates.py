"""Parse a column of written dates and times as seconds since 1970.

Each distinct cell is taken apart into its date, its time of day and its offset from UTC. A date such as 01/02/2024 does
not say whether the day or the month comes first, so every date is read both ways and the column decides: the order that
fits all its dates is the one. If both fit and they differ, the user is asked.
"""

import re
from datetime import date, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from mobility.arrays import Floats, Indices
from mobility.errors import MobilityError
from mobility.files.column import Column
from mobility.files.numbers import MISSING

_PLAIN_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?", re.ASCII)
# ISO 8601 without separators, such as 20240131T143000Z.
_BASIC_ISO = re.compile(r"(\d{4})(\d\d)(\d\d)[T_ ]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(Z|[-+]\d{4})?")
_TIME_OF_DAY = re.compile(
    r"""
    (?<![\d:]) (?P<hours>\d{1,7}) : (?P<minutes>[0-5]\d) (?: : (?P<seconds>(?:[0-5]\d|60)(?:[.,]\d+)?) )? (?![\d:])
    \s* (?: (?P<am_pm>[ap]) \.?m\b\.? )?
    \s* (?P<utc>z\b|utc|gmt)?
    \s* (?: (?P<sign>[-+]) (?P<zone_hours>\d\d?) (?: :? (?P<zone_minutes>\d\d) )? (?!\d) )?
    """,
    re.IGNORECASE | re.VERBOSE,
)
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:cut]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for cut in (3, 4, None)}
# Words in a date that are not its day, month or year.
_FILLER = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|t|at|of|st|nd|rd|th|[年月日]")
_EPOCH = date(1970, 1, 1).toordinal()
_NOT_A_TIME = "is not a time; write it as seconds or as 2024-01-31 14:30:00, or name the time's column with --columns"


class _Timestamp(NamedTuple):
    """One cell, taken apart."""

    date_text: str
    """Empty for a time of day alone."""
    since_midnight_s: float
    utc_offset_s: float
    """NaN if the cell gives none."""


class _DayNumber(NamedTuple):
    """A date as days since 1970, read in either order. None where that order gives no date."""

    day_first: int | None
    month_first: int | None


def parse_dates(column: Column, date_order: str | None, zone: str | None, missing: bool) -> Floats:
    """Return a column of dates in seconds since 1970. Times of day without any date count from 0.

    `date_order` and `zone` are the user's --date-order and --zone. With `missing`, empty cells become NaN.
    """
    if (iso := _parse_plain_iso(column)) is not None:
        return iso - utc_offsets(iso, zone) if zone else iso

    # The arrays here have an element for each distinct cell, and `codes` leads from the rows to them.
    texts, codes = column.distinct()
    dates: dict[str, int] = {}
    date_index = np.full(len(texts), -1)
    since_midnight = np.full(len(texts), np.nan)
    offset = np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        if missing and text.lower() in MISSING:
            continue
        if not text or len(text) > 80 or not (timestamp := _split_timestamp(text)):
            raise column.error_at_first(codes == index, _NOT_A_TIME)
        date_index[index] = dates.setdefault(timestamp.date_text, len(dates))
        since_midnight[index] = timestamp.since_midnight_s
        offset[index] = timestamp.utc_offset_s

    days = _days_in_one_order(list(dates), date_order, column, date_index[codes])
    local = np.append(days, np.nan)[date_index] * 86_400 + since_midnight  # a missing cell's -1 picks the NaN
    without_zone = np.isnan(offset) & ~np.isnan(local)
    if without_zone.any() and not zone and not np.isnan(offset).all():
        problem = "has no time zone, while other rows have one; give --zone, such as Europe/Rome"
        raise column.error_at_first(without_zone[codes], problem)
    offset[without_zone] = utc_offsets(local[without_zone], zone) if zone else 0
    result: Floats = (local - offset)[codes]
    return result


def _parse_plain_iso(column: Column) -> Floats | None:
    """Parse the commonest spelling, which numpy reads several times faster. None if any cell is spelled otherwise."""
    if not all(map(_PLAIN_ISO.fullmatch, column)):
        return None
    try:
        return np.array(list(column), dtype="datetime64[us]").astype(np.int64) / 1e6
    except ValueError:
        return None


def _days_in_one_order(dates: list[str], date_order: str | None, column: Column, date_of_row: Indices) -> Floats:
    """Return a column's distinct dates as days since 1970, all read day first or all read month first.

    `column` and `date_of_row` serve to name the first row at fault in an error.
    """
    numbered = [_DayNumber(0, 0)] if dates == [""] else [_day_number(text) for text in dates]
    day_first, month_first = np.array(numbered, dtype=np.float64).reshape(-1, 2).T  # None becomes NaN

    unreadable = np.isnan(day_first) & np.isnan(month_first)
    if unreadable.any():
        raise column.error_at_first(date_of_row == np.argmax(unreadable), _NOT_A_TIME)

    day_first_fits = not np.isnan(day_first).any()
    month_first_fits = not np.isnan(month_first).any()
    use_month_first = date_order == "month-first" if date_order else month_first_fits and not day_first_fits
    days: Floats = month_first if use_month_first else day_first
    if np.isnan(days).any():
        first = "month" if use_month_first else "day"
        problem = f"is no date when read {first} first; correct the line, or check --date-order"
        raise column.error_at_first(date_of_row == np.argmax(np.isnan(days)), problem)

    # No country that writes dates with points puts the month first.
    order_is_known = date_order or all("." in text for text in dates)
    differs = day_first != month_first
    if day_first_fits and month_first_fits and not order_is_known and differs.any():
        problem = "may have the day or the month first; give --date-order day-first or --date-order month-first"
        raise column.error_at_first(date_of_row == np.argmax(differs), problem)
    return days


def _split_timestamp(text: str) -> _Timestamp | None:
    """Take the time of day and the zone out of a cell, leaving its date. Returns None if the time is impossible."""
    if ":" not in text and (basic := _BASIC_ISO.fullmatch(text)):
        text = "{}-{}-{} {}:{}:{}{}".format(*basic.groups(""))
    found = _TIME_OF_DAY.search(text)
    if not found:
        return None if ":" in text else _Timestamp(text, 0.0, np.nan)
    hours, minutes, seconds, am_pm, utc, sign, zone_hours, zone_minutes = found.groups("")
    date_text = (text[: found.start()] + " " + text[found.end() :]).strip()

    hour = int(hours)
    if am_pm:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if am_pm in "pP" else 0)
    elif date_text and hour > 24:  # without a date, the hours may be those of a long stopwatch
        return None

    offset_s = 0 if utc else np.nan
    if sign:
        offset_s = int(sign + "1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60)
    return _Timestamp(date_text, hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", ".") or 0), offset_s)


def _day_number(text: str) -> _DayNumber:
    """Read a date both ways. They agree if it names its month, or begins with its year."""
    words = [word for word in re.findall(r"[0-9]+|[^\W0-9_]+", text[:80].lower()) if not _FILLER.fullmatch(word)]
    if len(words) == 1 and (basic := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})", words[0])):
        words = list(basic.groups())
    digits = [word for word in words if re.fullmatch(r"[0-9]{1,4}", word)]
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    if len(words) != 3 or len(digits) + len(months) != 3 or len(months) > 1:
        return _DayNumber(None, None)
    year_first = len(digits[0]) == 4
    if months:
        day, year = reversed(digits) if year_first else digits
        days = _days_since_1970(year, months[0], int(day))
        return _DayNumber(days, days)
    if year_first:
        year, month, day = digits
        days = _days_since_1970(year, int(month), int(day))
        return _DayNumber(days, days)
    first, second, year = digits
    return _DayNumber(
        day_first=_days_since_1970(year, month=int(second), day=int(first)),
        month_first=_days_since_1970(year, month=int(first), day=int(second)),
    )


def _days_since_1970(year: str, month: int, day: int) -> int | None:
    """Return the number of a day, or None if there is no such day. A year of two digits lies from 1969 to 2068."""
    if len(year) not in (2, 4):
        return None
    full_year = int(year)
    if len(year) == 2:
        full_year += 1900 if full_year > 68 else 2000
    try:
        return date(full_year, month, day).toordinal() - _EPOCH
    except ValueError:
        return None


def utc_offsets(local: Floats, zone_name: str) -> Floats:
    """Return by how many seconds a zone is ahead of UTC at each of its local times."""
    zone = _time_zone(zone_name)
    # Clocks change on the quarter hour, so one look-up serves each quarter. The bounds are those of `datetime`.
    quarters, index = np.unique(np.clip(local, -6e10, 2e11) // 900, return_inverse=True)
    moments = (datetime(1970, 1, 1) + timedelta(seconds=900 * float(quarter)) for quarter in quarters)
    return np.array([(zone.utcoffset(moment) or timedelta()).total_seconds() for moment in moments])[index]


def _time_zone(name: str) -> tzinfo:
    """Return the zone of a name such as Europe/Rome, or of a fixed offset such as +01:00."""
    try:
        if fixed := re.fullmatch(r"(?:UTC|GMT)?([-+])(\d\d?):?(\d\d)?", name):
            sign, hours, minutes = fixed.groups()
            return timezone(int(sign + "1") * timedelta(hours=int(hours), minutes=int(minutes or 0)))
        return ZoneInfo("UTC" if name.upper() in ("UTC", "Z") else name)
    except (KeyError, ValueError, OSError):
        raise MobilityError(f"unknown time zone {name!r}; give --zone a name such as Europe/Rome, or +01:00") from None
