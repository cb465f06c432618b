"""Parse times that are split over several columns: year, month, day and hour, or a date beside a time of day."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mobility.arrays import Floats
from mobility.files.column import TEXT, Column, Texts
from mobility.files.dates import parse_dates, utc_offsets
from mobility.files.numbers import MISSING, numbers, to_number
from mobility.files.times import UNITS_S, TimeOptions, in_seconds, is_numeric, named_unit

PART_NAMES = {
    "year": ["year", "yr", "yyyy", "yy", "jahr", "ano", "anno", "année"],
    "month": ["month", "mon", "mo", "monat", "mes", "mese", "mois"],
    "day": ["day", "dy", "dd", "day_of_month", "dia", "giorno", "jour"],
    "day_of_year": ["day_of_year", "doy", "yday", "julian_day"],
    "hour": ["hour", "hr", "hh", "hour_of_day", "stunde", "hora", "ora", "heure"],
    "minute": ["minute", "minutes", "minuto"],
    "second": ["second", "sec", "ss"],
}
"""The header names of each part of a time."""

# Some networks number the hours from 1 to 24.
_CLOCK_PARTS = {"hour": (UNITS_S["h"], 24), "minute": (UNITS_S["min"], 60), "second": (1.0, 61)}
_CLOCK_WITH_POINTS = re.compile(r"(\d\d?)\.(\d\d)\.(\d\d)")
_LEAP_YEAR = "2000"


def seconds_from_parts(parts: Mapping[str, Column], options: TimeOptions) -> Floats:
    """Return the times in seconds since 1970, with NaN where a part is missing.

    `parts` has columns by the keys of PART_NAMES, and may have a whole `date` and a time of day, `time`. A month
    without a year lies in 2000. A day without a month counts days from 0.
    """
    local = _midnights(parts, options)
    if "time" in parts:
        unit = clock_unit(parts["time"], options)
        clock = in_seconds(numbers(parts["time"], missing=True), unit) if unit else times_of_day(parts["time"])
        local = local + clock
    for name, (length_s, most) in _CLOCK_PARTS.items():
        if name not in parts:
            continue
        if is_time_of_day(parts[name]):
            local = local + times_of_day(parts[name])
            continue
        count = numbers(parts[name], missing=True)
        if (wrong := (count < 0) | (count > most)).any():
            raise parts[name].error_at_first(
                wrong, f"is no {name} from 0 to {most}; correct the line, or give --columns"
            )
        local = local + count * length_s
    if options.zone:
        known = ~np.isnan(local)
        local[known] -= utc_offsets(local[known], options.zone)
    return local


def is_time_of_day(column: Column) -> bool:
    """Return whether a column holds times of day without a date, judged by its first cell that is not missing."""
    first = next((cell for cell in column if cell.lower() not in MISSING), "")
    return bool(re.fullmatch(r"\d\d?:\d\d[\d:.,]*(?: ?[AP]M)?", first, re.IGNORECASE) or _has_points(first))


def clock_unit(column: Column, options: TimeOptions) -> str | None:
    """Return the unit of times of day that are plain numbers, or None if they read as a clock: 18:00 or 1800."""
    if not is_numeric(column):
        return None
    if unit := options.unit or named_unit(column.name):
        return unit
    counts = numbers(column, missing=True)
    counts = counts[~np.isnan(counts)]
    if (counts <= 24).all():
        return "h"
    hours_and_minutes = counts if counts.max() <= 2400 else counts // 100
    is_clock = (counts % 100 < 60) & (hours_and_minutes % 100 < 60) & (hours_and_minutes <= 2400)
    return None if is_clock.all() and (counts.max() <= 2400 or counts.max() >= 10_000) else "s"


def _has_points(cell: str) -> bool:
    return bool((found := _CLOCK_WITH_POINTS.fullmatch(cell)) and int(found[1]) <= 24)


def times_of_day(column: Column) -> Floats:
    """Return seconds since midnight, from 18:00, 6:00 PM, 18.00.00, or the digits 1800 or 180000."""
    texts, codes = column.distinct()
    digits = 6 if any(text.isdecimal() and len(text) > 4 for text in texts) else 4
    clocks = [
        ":".join(re.findall("..", text.zfill(digits)))
        if text.isdecimal()
        else _CLOCK_WITH_POINTS.sub(r"\1:\2:\3", text)
        for text in texts
    ]
    return parse_dates(replace(column, cells=np.array(clocks, dtype=TEXT)[codes]), None, None, missing=True)


def _midnights(parts: Mapping[str, Column], options: TimeOptions) -> Floats:
    """Return when each row's day begins, as if its zone were UTC."""
    if "date" in parts:
        return parse_dates(parts["date"], options.date_order, None, missing=True)
    calendar = [parts[name] for name in ("year", "month", "day") if name in parts]
    if not parts.keys() & {"year", "month"}:
        return numbers(parts["day"], missing=True) * UNITS_S["d"]
    year = _whole(parts["year"], is_year=True) if "year" in parts else _LEAP_YEAR
    month = _whole(parts["month"]) if "month" in parts else "1"
    day = _whole(parts["day"]) if "day" in parts else "1"
    cells = np.asarray(np.strings.add(year, "-") + month + "-" + day, dtype=TEXT)
    for column in calendar:
        cells[np.isin(np.strings.lower(column.cells), list(MISSING))] = ""
    dates = replace(calendar[0], name=", ".join(column.name for column in calendar), cells=cells)
    midnights = parse_dates(dates, None, None, missing=True)
    if "day_of_year" in parts:
        midnights += (numbers(parts["day_of_year"], missing=True) - 1) * UNITS_S["d"]
    return midnights


def _whole(column: Column, is_year: bool = False) -> Texts:
    """Return numbers such as 3.0 in plain digits, and a year of two digits as one from 1969 to 2068."""
    texts, codes = column.distinct()
    texts = [f"{number:02g}" if (number := to_number(text)) is not None else text for text in texts]
    if is_year:
        texts = [("19" if text > "68" else "20") + text if re.fullmatch(r"\d\d", text) else text for text in texts]
    return np.array(texts, dtype=TEXT)[codes]
