"""Read a table's times, also where a logger writes them as a clock does: as `110030`, or without any date."""

import re

import numpy as np

from mobility.arrays import Floats
from mobility.files.column import Column
from mobility.files.date_parts import is_time_of_day, seconds_from_parts, times_of_day
from mobility.files.names import parse_mapping
from mobility.files.numbers import numbers
from mobility.files.table import Table
from mobility.files.times import is_numeric, named_unit
from mobility.traces.positions.roles import read_times
from mobility.traces.source import Source

_DAY_S = 86_400.0
_LAST_CLOCK = 240_000
_CALENDAR_DIGITS = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d")


def read_clock(source: Source, table: Table, roles: dict[str, int], ids: Column | None) -> Floats:
    """Return each row's time in seconds. If `time` turns out to be digits of a clock, its role becomes `clock`."""
    options = source.settings.time_options()
    date = table.column(roles["date"]) if "date" in roles and roles.keys() & {"time", "clock"} else None
    is_calendar = date is not None and (not is_numeric(date) or bool(_CALENDAR_DIGITS.fullmatch(str(date.cells[0]))))
    if "time" in roles and not options.unit and _holds_clock_digits(table.column(roles["time"]), is_calendar):
        roles["clock"] = roles.pop("time")

    if "clock" in roles:
        t = times_of_day(_without_fraction(table.column(roles["clock"])))
        t += np.nan_to_num(_fraction(table.column(roles["clock"])))
    else:
        column = table.column(roles.get("time", roles.get("date", 0)))
        t = read_times(table, roles, options, chosen="time" in parse_mapping(source.settings.columns))
        source.note_times(column, t)
        if not options.unit:
            _doubt_named_unit(source, column, t)
        if date is None:
            return _past_midnight(source, t, ids) if is_time_of_day(column) else t
        if not is_numeric(column) or not np.fmax.reduce(t) <= _DAY_S:
            return t
    if date is None:
        return _past_midnight(source, t, ids)
    if "clock" not in roles and not is_calendar and not _starts_anew(t, numbers(date, missing=True)):
        del roles["date"]
        return t
    return t + seconds_from_parts({"date" if is_calendar else "day": date}, options)


def _doubt_named_unit(source: Source, column: Column, t: Floats) -> None:
    """Warn if a header says milliseconds, and its numbers are Unix times of this century in seconds."""
    if named_unit(column.name) == "ms" and 1e6 < np.fmin.reduce(t) <= np.fmax.reduce(t) < 2.2e6:
        source.doubt(f"{column.name!r} is read as milliseconds, but may be Unix seconds. If so, give --time-unit s.")


def _holds_clock_digits(column: Column, beside_date: bool) -> bool:
    """Return whether numbers such as 110030 are hours, minutes and seconds. Raises MobilityError if in doubt.

    A clock's seconds and minutes stay below 60, and as plain numbers it jumps by 40 at every full minute.
    """
    if not is_numeric(column) or named_unit(column.name):
        return False
    start = column.take(slice(0, 100_000))
    values = np.unique(numbers(start, missing=True))
    values = values[~np.isnan(values)]
    if len(values) < 2 or values[0] < 0 or values[-1] > _LAST_CLOCK:
        return False
    if not ((values % 100 < 60) & (values // 100 % 100 < 60)).all():
        return False
    padded = any(re.match(r"0\d{3}", cell) for cell in start)
    if values[-1] < 10_000 and not padded and not beside_date:
        return False
    as_clock = values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100
    more_even = _evenness(as_clock) - _evenness(values)
    if beside_date and (padded or values[-1] > _DAY_S or (more_even > 0 and values[-1] >= 10_000)):
        return True
    crosses_minutes = len(np.unique(values // 100)) > 2 and len(np.unique(values % 100)) > 10
    if padded or more_even > 0 or crosses_minutes or (more_even == 0 and (beside_date or values[0] >= 10_000)):
        problem = f"may be seconds, or a clock's digits (hhmmss); give --time-unit s, or --columns clock={column.name}"
        raise column.error(0, problem.replace("=column ", "="))
    return False


def _evenness(times: Floats) -> int:
    """Return how many of the intervals between rising times have the commonest length."""
    return int(np.unique(np.diff(times).round(3), return_counts=True)[1].max())


def _without_fraction(clock: Column) -> Column:
    """Return a clock's digits without the decimals that a receiver adds, as in 110030.50."""
    if not is_numeric(clock):
        return clock
    return Column.of(clock.member, clock.name, [re.split("[.,]", cell)[0] for cell in clock], clock.lines)


def _fraction(clock: Column) -> Floats:
    return numbers(clock, missing=True) % 1 if is_numeric(clock) else np.zeros(len(clock))


def _starts_anew(t: Floats, day: Floats) -> bool:
    """Return whether times are counted from each day's start, and so fall when the rows are sorted by day."""
    return bool((np.diff(t[np.lexsort((t, day))]) < 0).any())


def _past_midnight(source: Source, t: Floats, ids: Column | None) -> Floats:
    """Return times of day with a day added wherever a node's rows, in their order, pass midnight."""
    rows = np.flatnonzero(~np.isnan(t))
    if not len(rows) or np.ptp(t[rows]) < _DAY_S / 2 or t[rows].max() > _DAY_S:
        return t
    node = ids.distinct()[1] if ids else np.zeros(len(t), np.int32)
    rows = rows[np.argsort(node[rows], kind="stable")]
    begins = np.diff(node[rows], prepend=-1) != 0
    step = np.where(begins, 0, np.diff(t[rows], prepend=0))
    short = step[np.abs(step) < _DAY_S / 2]
    direction = -1 if (short < 0).sum() > (short > 0).sum() else 1  # some logs run newest first
    passes = direction * step < -_DAY_S / 2
    if not passes.any():
        return t
    if (direction * short < 0).sum() > len(short) / 20:
        source.doubt("The times have no date and the rows no order, so all are read as one day's. Add a date column.")
        return t
    track = np.cumsum(begins) - 1
    days = np.cumsum(passes) - np.cumsum(passes)[begins][track]
    # A node that begins half a day before those that pass midnight has begun after it.
    first = direction * t[rows][begins]
    late = first < first[np.unique(track[passes])].max() - _DAY_S / 2
    result = t.copy()
    result[rows] += direction * (days + late[track]) * _DAY_S
    source.doubt("The times have no date, and are taken to pass midnight where they fall. If not, add a date column.")
    return result
