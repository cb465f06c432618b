"""Find the columns of a contact table, and read each row's interval from them.

A column has one of these roles:

    a, b             the two nodes; in a log of scans, `a` is the scanner
    start, end       the interval; `duration` may stand for `end`
    time, step       one moment or the number of a time slot, instead of an interval
    date             the day, beside times of day
    distance, rssi   how close the nodes were

Roles come from the user's --columns, from the header, or, in a format with a fixed order, from a column's place.
"""

from collections.abc import Sequence

import numpy as np

from mobility.arrays import Floats, Mask
from mobility.files.column import Column
from mobility.files.names import find_columns, parse_mapping
from mobility.files.numbers import numbers
from mobility.files.table import Table
from mobility.files.times import TimeOptions, is_numeric, seconds, time_unit
from mobility.traces.settings import TraceSettings

Roles = dict[str, int]
"""The index of the column that has each role."""

_NOUNS = ("id", "node", "user", "person", "device", "participant", "agent", "host", "tag", "badge", "ind", "p", "n", "")
_TIME_SUFFIXES = ("", "s", "sec", "secs", "seconds", "ms", "millis", "us", "ns", "min", "minutes", "h", "hours", "utc")


def _id_names(number: str, letters: str, words: str) -> list[str]:
    """Return the usual names of one id column: a noun with its number or letter, or one of its own words.

    So the first column may be `node1`, `user_a`, `i`, `source`, `source_node` or `source_id`.
    """
    numbered = [
        name
        for noun in _NOUNS
        for mark in (number, *letters)
        for name in (noun + mark, f"{noun}id{mark}")
        if name != number
    ]
    worded = [word + noun for word in words.split() for noun in ("", "node", "user", "device")]
    return [name + suffix for name in numbered + worded for suffix in ("", "id")]


def _time_names(words: str) -> list[str]:
    """Return each of these words, alone and with every unit after it."""
    return [word + unit for word in words.split() for unit in _TIME_SUFFIXES]


USUAL = {
    "a": [
        *_id_names("1", "ai", "scanner observer source src from ego first sender"),
        *("u", "userid", "user", "deviceid", "devicehavingencounter"),
    ],
    "b": [
        *_id_names("2", "bj", "seen observed target dst to alter second receiver peer other partner"),
        *("v", "deviceseen"),
    ],
    "start": _time_names(
        "start starttime tstart timestart begin begintime onset startedat firstseen starttimestamp rawtimestart"
    ),
    "end": _time_names(
        "end endtime tend timeend stop stoptime finish terminus endedat lastseen endtimestamp rawtimeend"
    ),
    "duration": _time_names("duration dur length contactduration"),
    "time": _time_names("time timestamp t ts datetime contacttime unix unixtime epoch"),
    "date": ["date"],
    "step": ["timestep", "step"],
    "distance": ["distancem", "distance", "dist", "distm"],
    "rssi": ["rssi", "rssidbm"],
}
"""The header names that give each role without a flag, best first."""


def named_roles(table: Table, mapping: str | None) -> Roles:
    """Return the roles that the header and --columns give. A date without any other time is the time."""
    roles = find_columns(table, USUAL, mapping)
    if "date" in roles and not roles.keys() & {"time", "start", "step"}:
        roles["time"] = roles.pop("date")
    return roles


def complete_named_roles(table: Table, mapping: str | None) -> Roles:
    """Return the roles by name if they make this a table of contacts, with two ids and a time, and else none."""
    if not len(table) or parse_mapping(mapping).keys() - USUAL.keys():
        return {}
    roles = named_roles(table, mapping)
    complete = roles.keys() >= {"a", "b"} and roles.keys() & {"time", "start", "step"}
    return roles if complete and not lists_link_events(table) else {}


def lists_link_events(table: Table) -> bool:
    """Return whether the rows open and close links, with `up` or `down` in their fourth or fifth column."""
    cells = [cell for column in table.cells[3:5] for cell in column.tolist()]
    return sum(cell.lower() in ("up", "down") for cell in cells) > 0.2 * len(cells)


def placed_roles(table: Table, settings: TraceSettings, order: Sequence[str]) -> Roles:
    """Return the roles of a format whose columns have a fixed `order`.

    Names and --columns come first. The roles that they leave open take the remaining columns, from the left.
    """
    roles = named_roles(table, settings.columns)
    # A header may say `time` for what this format calls `start`.
    for found, wanted in (("time", "start"), ("start", "time"), ("time", "step")):
        if found in roles and found not in order and wanted in order and wanted not in roles:
            roles[wanted] = roles.pop(found)
    free = (index for index in range(len(order) + len(roles)) if index not in roles.values())
    for role in order:
        length_is_known = role in ("end", "duration") and roles.keys() & {"end", "duration"}
        if role not in roles and not length_is_known:
            roles[role] = next(free)
    return roles


def read_intervals(table: Table, roles: Roles, settings: TraceSettings, slot_s: float = 0.0) -> tuple[Floats, Floats]:
    """Return each row's start and end in seconds. A row with one time lasts `settings.slot_s`, or else `slot_s`."""
    options = settings.time_options()
    starts = table.column(roles["start" if "start" in roles else "time"])
    dates = table.column(roles["date"]) if "date" in roles else None
    if "end" in roles:
        return _read_starts_and_ends(starts, table.column(roles["end"]), dates, options)
    start = _read_times(starts, dates, options)
    if "duration" not in roles:
        return start, start + (slot_s if settings.slot_s is None else settings.slot_s)
    durations = table.column(roles["duration"])
    # A duration is in the unit of the start, unless its header names another.
    start_unit = time_unit(starts, options) if is_numeric(starts) else options.unit or "s"
    duration_unit = time_unit(durations, TimeOptions(), otherwise=start_unit)
    return start, start + seconds(durations, TimeOptions(duration_unit))


def within_range(table: Table, roles: Roles, range_m: float) -> Mask:
    """Return which rows are close enough to be a contact. Without a distance column, all are."""
    if "distance" not in roles:
        return np.ones(len(table), dtype=bool)
    column = table.column(roles["distance"])
    distance = numbers(column)
    if (distance < 0).any():
        raise column.error_at_first(distance < 0, "is not a distance in metres; correct or remove the line")
    return distance <= range_m


def _read_times(column: Column, dates: Column | None, options: TimeOptions) -> Floats:
    """Return a column in seconds. Times of day are put on their dates, if the table has those."""
    if dates is not None and _is_time_of_day(column):
        return seconds(dates, options, clock=column)
    return seconds(column, options)


def _is_time_of_day(column: Column) -> bool:
    return bool(len(column)) and ":" in column.cells[0][:3]


def _read_starts_and_ends(
    starts: Column, ends: Column, dates: Column | None, options: TimeOptions
) -> tuple[Floats, Floats]:
    if is_numeric(starts) or _is_time_of_day(starts):
        start = _read_times(starts, dates, options)
        end = _read_times(ends, dates, options)
        past_midnight = (end < start) & (dates is not None and _is_time_of_day(ends))
        return start, end + 86_400 * past_midnight
    # Read as one column, so that a date in either settles whether the day comes first.
    both = seconds(Column.joined([starts, ends]), options)
    return both[: len(starts)], both[len(starts) :]
