"""Find and read the time in a table of readings.

The first of these that applies is the time:

1. What the user's --columns names.
2. A column with a usual name. A time of day is joined to its date, and a date to its hour.
3. Columns for the year, the month, the day and so on.
4. A column of dates or Unix times with a word such as `time` in its name, or else the only column of dates.

Where two columns qualify, they must agree but for a zone's offset.
"""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.files.column import TEXT, Column
from mobility.files.date_parts import PART_NAMES, clock_unit, is_time_of_day, seconds_from_parts
from mobility.files.names import name_words, named_column, plain_name
from mobility.files.numbers import MISSING, is_number, to_number
from mobility.files.table import Table
from mobility.files.times import TimeOptions, is_numeric, seconds
from mobility.traces.positions.roles import USUAL, read_times

TIME_ROLES = ("time", "date", *PART_NAMES)
TIME_WORDS = frozenset({"time", "timestamp", "datetime", "date", "datehour", "utc", "gmt", "epoch", "datum", "zeit"})
MORE_TIMES = ["measured_at", "observed_at", "created_at", "captured_at", "leq_utc", "round", "step", "period", "slot"]
# When a row reached the server is not when it was measured.
_NOT_MEASURED = {"upload", "uploaded", "received", "updated", "inserted", "modified", "change", "published", "gps"}
_WRITTEN_DATE = re.compile(r"\d{1,4}([-/.])(?:\d\d?|[A-Za-z]{3})\1\d{2,4}(?![\d.])|.*\d{4}.*\d:\d\d")
# Such as 20240131, 2024013114, 202401311430 or 2024-01.
_SHORT_DATE = re.compile(r"((?:19|20)\d\d)(?:(0[1-9]|1[0-2])([0-3]\d)([0-2]\d)?([0-5]\d)?|-(0[1-9]|1[0-2]))")
_UNIX_TIMES_FROM = 1e8
_ROWS_JUDGED = 200


def find_time(table: Table, given: dict[str, int], taken: Collection[int]) -> dict[str, int]:
    """Return the columns of the time by their roles in TIME_ROLES, or none. `given` has those that the user named."""
    # Among readings, `T` is the temperature unless nothing else is the time.
    t = named_column(table.header, ["t"], {*taken, *given.values()})
    others = {} if t is None else _find_time(table, given, {*taken, t})
    are_dates = "year" in others or any(_holds_dates(table.column(index)) for index in others.values())
    return others if are_dates else _find_time(table, given, taken)


def _find_time(table: Table, given: dict[str, int], taken: Collection[int]) -> dict[str, int]:
    roles = dict(given)

    def add(role: str, names: list[str]) -> None:
        if role not in roles and (index := named_column(table.header, names, {*taken, *roles.values()})) is not None:
            roles[role] = index

    if not given.keys() & PART_NAMES.keys():
        add("time", USUAL["time"])
    for name in USUAL["date"]:
        index = named_column(table.header, [name], {*taken, *roles.values()})
        # Under either name, small numbers are days of the month or of the year.
        if index is not None and not re.fullmatch(r"\d{1,3}(?:\.0)?", _first_cell(table.column(index))):
            roles.setdefault("date", index)
    if not roles:
        add("time", MORE_TIMES)
    if not roles or ("date" not in roles and "time" in roles and is_time_of_day(table.column(roles["time"]))):
        roles = _by_content(table, roles, taken)
    if "time" in roles and not _needs_date(table, roles):
        return {"time": roles["time"]}

    if "date" not in roles:
        for part in ("year", "month", "day"):
            add(part, PART_NAMES[part])
        add("day", ["date"])
        if "year" in roles and "month" not in roles:
            add("day_of_year", PART_NAMES["day_of_year"] + PART_NAMES["day"])
            roles |= {"day_of_year": roles.pop("day")} if "day" in roles else {}
    if not roles.keys() & {"date", "year", "month", "day"}:
        return roles
    if "time" not in roles and not ("date" in roles and ":" in _first_cell(table.column(roles["date"]))):
        add("hour", PART_NAMES["hour"])
        if "hour" in roles:
            add("minute", [*PART_NAMES["minute"], "min", "mn", "mm"])
        if "minute" in roles:
            add("second", PART_NAMES["second"])
    return roles


def read_time(table: Table, roles: dict[str, int], options: TimeOptions, chosen: bool) -> Floats:
    """Return each row's time in seconds, NaN where it has none. `chosen` says that the user named the column."""
    parts = {role: table.column(index) for role, index in roles.items() if role in TIME_ROLES}
    if parts.keys() == {"day"} and options.unit:
        return seconds(parts["day"], options, missing=True)
    if parts.keys() in ({"time"}, {"date"}):
        (column,) = parts.values()
        if not options.unit and (dates := _spelled_out(column)):
            return seconds(dates, options, missing=True)
        is_beside_t = _holds_dates(column) and named_column(table.header, ["t"]) is not None
        return read_times(table, roles, options, chosen or is_beside_t)
    if parts.keys() == {"time", "date"} and ":" in _first_cell(parts["time"]):
        return read_times(table, roles, options, chosen)
    return seconds_from_parts(parts, options)


def time_warnings(table: Table, roles: dict[str, int], options: TimeOptions) -> list[str]:
    """Return what had to be assumed about a time that is split over columns."""
    if "time" in roles and roles.keys() & {"date", "day"} and is_numeric(clock := table.column(roles["time"])):
        form = {"h": "hours", "s": "seconds", None: "a clock's digits (1830 for 18:30)"}.get(clock_unit(clock, options))
        if form and not options.unit:
            return [f"{clock.name!r} was read as the time of day, in {form}. If it is not, give --time-unit."]
    if "month" in roles and "year" not in roles:
        return ["No column gives the year, so all dates were put into 2000. If there is one, give --columns year=N."]
    if "day" in roles and "month" not in roles:
        name = table.column(roles["day"]).name
        return [f"{name!r} was read as a count of days. If it is the day of the month, give --columns year=N,month=N."]
    return []


def _first_cell(column: Column) -> str:
    return next((cell for cell in column if cell.lower() not in MISSING), "")


def _holds_dates(column: Column) -> bool:
    return bool(_WRITTEN_DATE.match(_first_cell(column)))


def _needs_date(table: Table, roles: dict[str, int]) -> bool:
    """Return whether the `time` column is a time of day: written as one, or small numbers that come again each day."""
    clock = table.column(roles["time"])
    if is_time_of_day(clock) or re.match(r"\d\d?:\d\d", _first_cell(clock)):
        return True
    day = roles.get("date", named_column(table.header, PART_NAMES["day"], roles.values()))
    if day is None or not is_number(_first_cell(clock)) or (to_number(_first_cell(clock)) or 0) >= 240_000:
        return False
    texts, codes = clock.distinct()
    on_days = np.unique(codes.astype(np.int64) * len(table) + table.column(day).distinct()[1])
    return len(on_days) > 1.2 * len(texts) and all(text.isdecimal() or text.lower() in MISSING for text in texts)


def _by_content(table: Table, roles: dict[str, int], taken: Collection[int]) -> dict[str, int]:
    """Return `roles` with the columns whose cells show them to be times. Raises MobilityError if two disagree."""
    free = [table.column(index) if index not in {*taken, *roles.values()} else None for index in range(table.width)]
    columns = {index: column for index, column in enumerate(free) if column is not None}
    words = {index: name_words(column.name) for index, column in columns.items()}
    dated = [index for index, column in columns.items() if _holds_dates(column)]
    counted = [
        index
        for index, column in columns.items()
        if words[index] & TIME_WORDS and (to_number(_first_cell(column)) or 0) > _UNIX_TIMES_FROM
    ]
    found = [index for index in dated + counted if not words[index] & _NOT_MEASURED] or dated + counted
    found.sort(key=lambda index: not words[index] & {"utc", "gmt"})
    if not found or (named_column(table.header, ["year"]) is not None and not words[found[0]] & TIME_WORDS):
        return roles
    best = found[0]
    if best in dated and ":" not in _first_cell(columns[best]):
        # `Date GMT` belongs to `Time GMT`.
        clocks = [index for index in columns if index != best and is_time_of_day(columns[index])]
        clocks.sort(key=lambda index: -len(words[index] & words[best]))
        return ({"time": clocks[0]} if clocks else {}) | roles | {"date": best}
    for rival in found[1:]:
        if (rival in counted or ":" in _first_cell(columns[rival])) and _disagree(columns[best], columns[rival]):
            problem = f"both {columns[best].name!r} and {columns[rival].name!r} may be the time, and they differ"
            raise table.member.error(None, f"{problem}; choose one, as in --columns time={best + 1}")
    return roles or {"time": best}


def _disagree(one: Column, other: Column) -> bool:
    """Return whether two columns' first times differ by more than a constant."""
    try:
        first, second = (seconds(column.take(slice(_ROWS_JUDGED)), missing=True) for column in (one, other))
    except MobilityError:
        return False
    shift = (first - second)[~np.isnan(first - second)]
    return bool(len(shift) and np.median(np.abs(shift - np.median(shift))) > 1)


def _spelled_out(column: Column) -> Column | None:
    """Return a column of dates such as 2024013114 or 2024-01 as whole dates, or None if any cell is something else."""
    if not _SHORT_DATE.fullmatch(_first_cell(column)) or plain_name(column.name).startswith(("unix", "epoch")):
        return None
    texts, codes = column.distinct()
    dates = []
    for text in texts:
        if text.lower() in MISSING:
            dates.append("")
        elif found := _SHORT_DATE.fullmatch(text):
            year, month, day, hour, minute, lone_month = found.groups()
            dates.append(f"{year}-{month or lone_month}-{day or 1} {hour or 0}:{minute or '00'}")
        else:
            return None
    return replace(column, cells=np.array(dates, dtype=TEXT)[codes])
