"""The columns of a contact table: their usual names, and the intervals that they give."""

from collections.abc import Sequence

import numpy as np

from mobility.arrays import Floats
from mobility.files.column import Column
from mobility.files.names import find_columns
from mobility.files.numbers import numbers
from mobility.files.table import Table
from mobility.files.times import TimeOptions, is_numeric, seconds, time_unit
from mobility.traces.settings import TraceSettings

Roles = dict[str, int]
_NOUNS = ("id", "node", "user", "person", "device", "participant", "agent", "host", "tag", "badge", "ind", "p", "n", "")


def _ids(number: str, letters: str, others: str) -> list[str]:
    marks = (number, *letters)
    paired = [form for noun in _NOUNS for mark in marks for form in (noun + mark, f"{noun}id{mark}") if form != number]
    named = [form for name in others.split() for form in (name, name + "node", name + "user", name + "device")]
    return [form for name in paired + named for form in (name, name + "id")]


def _times(names: str) -> list[str]:
    units = ("", "s", "sec", "secs", "seconds", "ms", "millis", "us", "ns", "min", "minutes", "h", "hours", "utc")
    return [name + unit for name in names.split() for unit in units]


USUAL = {
    "a": [
        *_ids("1", "ai", "scanner observer source src from ego first sender"),
        "u",
        "userid",
        "user",
        "deviceid",
        "devicehavingencounter",
    ],
    "b": [*_ids("2", "bj", "seen observed target dst to alter second receiver peer other partner"), "v", "deviceseen"],
    "start": _times(
        "start starttime tstart timestart begin begintime onset startedat firstseen starttimestamp rawtimestart"
    ),
    "end": _times("end endtime tend timeend stop stoptime finish terminus endedat lastseen endtimestamp rawtimeend"),
    "duration": _times("duration dur length contactduration"),
    "time": _times("time timestamp t ts datetime contacttime unix unixtime epoch"),
    "date": ["date"],
    "step": ["timestep", "step"],
    "distance": ["distancem", "distance", "dist", "distm"],
    "rssi": ["rssi", "rssidbm"],
}


def named_roles(table: Table, mapping: str | None) -> Roles:
    """The roles that the header and --columns give."""
    roles = find_columns(table, USUAL, mapping)
    if "date" in roles and not roles.keys() & {"time", "start", "step"}:
        roles["time"] = roles.pop("date")
    return roles


def is_complete(roles: Roles) -> bool:
    return roles.keys() >= {"a", "b"} and bool(roles.keys() & {"time", "start", "step"})


def placed_roles(table: Table, settings: TraceSettings, order: Sequence[str]) -> Roles:
    """The roles by name, and those in `order` that no name gives by their place."""
    roles = named_roles(table, settings.columns)
    for one, other in (("time", "start"), ("start", "time"), ("time", "step")):
        if one in roles and other in order and one not in order and other not in roles:
            roles[other] = roles.pop(one)
    free = (index for index in range(len(order) + len(roles)) if index not in roles.values())
    for role in order:
        if role not in roles and not (role in ("end", "duration") and roles.keys() & {"end", "duration"}):
            roles[role] = next(free)
    return roles


def intervals(table: Table, roles: Roles, settings: TraceSettings, slot_s: float = 0.0) -> tuple[Floats, Floats]:
    """Each row's start and end. A row with one time lasts `settings.slot_s`, or else `slot_s`."""
    options = settings.time_options()
    first = table.column(roles["start" if "start" in roles else "time"])
    date = table.column(roles["date"]) if "date" in roles else None
    if "end" in roles:
        return _both_ends(first, table.column(roles["end"]), date, options)
    start = _moments(first, date, options)
    if "duration" not in roles:
        return start, start + (slot_s if settings.slot_s is None else settings.slot_s)
    length = table.column(roles["duration"])
    # A duration is in the unit of the start, unless its header names another.
    inherited = time_unit(first, options) if is_numeric(first) else options.unit or "s"
    return start, start + seconds(length, TimeOptions(time_unit(length, TimeOptions(), inherited)))


def within_range(table: Table, roles: Roles, range_m: float) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
    """Which rows are close enough. Without a distance column, all are."""
    if "distance" not in roles:
        return np.ones(len(table), dtype=bool)
    column = table.column(roles["distance"])
    distance = numbers(column)
    if (distance < 0).any():
        raise column.error(int(np.argmax(distance < 0)), "is not a distance in metres; correct or remove the line")
    return distance <= range_m


def _moments(column: Column, date: Column | None, options: TimeOptions) -> Floats:
    if date is not None and _is_time_of_day(column):
        return seconds(date, options, clock=column)
    return seconds(column, options)


def _is_time_of_day(column: Column) -> bool:
    return bool(len(column)) and ":" in column.cells[0][:3]


def _both_ends(first: Column, last: Column, date: Column | None, options: TimeOptions) -> tuple[Floats, Floats]:
    if is_numeric(first) or _is_time_of_day(first):
        start, end = _moments(first, date, options), _moments(last, date, options)
        past_midnight = (end < start) & (date is not None and _is_time_of_day(last))
        return start, end + 86_400 * past_midnight
    # Read as one column, so that a date in either settles whether the day comes first.
    both = seconds(Column.joined([first, last]), options)
    return both[: len(first)], both[len(first) :]
