"""Find the columns of a contact table, and read each row's interval from them.

A column has one of these roles:

    a, b             the two nodes; in a log of scans, `a` is the scanner
    start, end       the interval; `duration` may stand for `end`
    time, step       one moment or the number of a time slot, instead of an interval
    date             the day, beside times of day
    distance, rssi   how close the nodes were

Roles come from the user's --columns, from the header, or, in a format with a fixed order, from a column's place.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mobility.arrays import Floats, Mask
from mobility.files.column import Column
from mobility.files.names import find_columns, name_words, parse_mapping
from mobility.files.numbers import numbers
from mobility.files.table import Table
from mobility.files.times import TimeOptions, is_numeric, seconds, time_unit
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

Roles = dict[str, int]
"""The index of the column that has each role."""

_NOUNS = ("id", "node", "user", "person", "device", "participant", "agent", "host", "tag", "badge", "ind", "p", "n", "")
_TIME_SUFFIXES = ("", "s", "sec", "secs", "seconds", "ms", "millis", "us", "ns", "min", "minutes", "h", "hours", "utc")

# A longer name is the second id if it has a word of each kind, as `remote.user.id.if.known` does.
_OTHER_SIDE = frozenset(("remote", "other", "peer", "partner", "seen", "observed", "neighbour", "neighbor"))
_ID_WORDS = frozenset(("id", "mac", "address"))
_UNITS_M = {"mm": 0.001, "cm": 0.01, "km": 1000.0, "ft": 0.3048, "feet": 0.3048}
# What stands for the end or the duration of a link that never closes.
_OPEN_ENDS = ("-1", "-1.0", "inf", "Inf", "INF", "Infinity", "NA", "NaN", "nan", "NaT", "NULL", "null", "None", "")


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
        *("u", "tail", "userid", "user", "deviceid", "devicehavingencounter"),
    ],
    "b": [
        *_id_names("2", "bj", "seen observed target dst to alter second receiver peer other partner"),
        *("v", "head", "deviceseen"),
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
    "distance": [
        "distancem",
        "distance",
        "dist",
        "distm",
        *(word + unit for word in ("distance", "dist") for unit in _UNITS_M),
    ],
    "rssi": ["rssi", "rssidbm"],
}
"""The header names that give each role without a flag, best first."""


def named_roles(table: Table, mapping: str | None) -> Roles:
    """Return the roles that the header and --columns give. A date without any other time is the time."""
    roles = find_columns(table, USUAL, mapping)
    if "a" in roles and "b" not in roles:
        words = {
            index: name_words(name) for index, name in enumerate(table.header or ()) if index not in roles.values()
        }
        others = [index for index in words if words[index] & _OTHER_SIDE and words[index] & _ID_WORDS]
        if len(others) == 1:
            roles["b"] = others[0]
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


def note_roles(source: Source, table: Table, roles: Roles) -> None:
    """Tell the user which column has which role, and in which unit."""
    some_rows = table.take(slice(None, None, len(table) // 1000 + 1))
    options = source.settings.time_options()
    labels = {}
    for role, index in roles.items():
        column = some_rows.column(index)
        unit = None
        if role == "duration":
            unit = _duration_unit(some_rows, roles, options)
        elif role == "distance":
            unit = _distance_unit(column)
        elif role in ("time", "start", "end"):
            column = column.take(~_is_open(column))
            unit = time_unit(column, options) if is_numeric(column) else "date"
        if role != "rssi":
            labels[f"{role} ({unit})" if unit else role] = index
    source.note_columns(table, labels)


def read_noted_intervals(source: Source, table: Table, roles: Roles, slot_s: float = 0.0) -> tuple[Floats, Floats]:
    """Return `read_intervals`, and tell the source how the columns were read and where the extreme times stand."""
    start, end = read_intervals(table, roles, source.settings, slot_s)
    note_roles(source, table, roles)
    source.note_times(_start_column(table, roles), start)
    for role in roles.keys() & {"end", "duration"}:
        source.note_times(table.column(roles[role]), np.where(end >= start, end, np.nan))
    return start, end


def read_intervals(table: Table, roles: Roles, settings: TraceSettings, slot_s: float = 0.0) -> tuple[Floats, Floats]:
    """Return each row's start and end in seconds. The end is infinite for a link that never closes.

    A row with one time lasts `settings.slot_s`, or else `slot_s`.
    """
    options = settings.time_options()
    starts = _start_column(table, roles)
    dates = table.column(roles["date"]) if "date" in roles else None
    if "end" in roles:
        ends = table.column(roles["end"])
        is_open = _is_open(ends)
        if is_open.any():
            ends = replace(ends, cells=np.where(is_open, starts.cells, ends.cells))
        start, end = _read_starts_and_ends(starts, ends, dates, options)
        # On a clock that begins below zero, -1 is a time like any other.
        if is_open.any() and start.min() < 0 and is_numeric(starts):
            given = table.column(roles["end"])
            is_time = np.strings.startswith(given.cells, "-1") & is_open & (start < 0)
            end[is_time] = seconds(given.take(is_time), options)
            is_open &= ~is_time
        return start, np.where(is_open, np.inf, end)
    start = _read_times(starts, dates, options)
    if "duration" not in roles:
        return start, start + (slot_s if settings.slot_s is None else settings.slot_s)
    durations = table.column(roles["duration"])
    closes = ~_is_open(durations)
    end = np.full(len(table), np.inf)
    end[closes] = start[closes] + seconds(durations.take(closes), TimeOptions(_duration_unit(table, roles, options)))
    return start, end


def within_range(table: Table, roles: Roles, range_m: float) -> Mask:
    """Return which rows are close enough to be a contact. Without a distance column, all are."""
    if "distance" not in roles:
        return np.ones(len(table), dtype=bool)
    column = table.column(roles["distance"])
    distance = numbers(column)
    if (distance < 0).any():
        raise column.error_at_first(distance < 0, "is not a distance in metres; correct or remove the line")
    return distance * _UNITS_M.get(_distance_unit(column), 1.0) <= range_m


def _start_column(table: Table, roles: Roles) -> Column:
    return table.column(roles["start" if "start" in roles else "time"])


def _is_open(column: Column) -> Mask:
    """Return which cells say that a link never closes."""
    is_open = np.zeros(len(column), dtype=bool)
    for mark in _OPEN_ENDS:
        is_open |= column.cells == mark
    return is_open


def _duration_unit(table: Table, roles: Roles, options: TimeOptions) -> str:
    """Return the unit of the durations, which is that of the start unless their header names another."""
    starts = _start_column(table, roles)
    start_unit = time_unit(starts, options) if is_numeric(starts) else options.unit or "s"
    return time_unit(table.column(roles["duration"]), TimeOptions(), otherwise=start_unit)


def _distance_unit(column: Column) -> str:
    """Return the unit that ends a header such as `distance_cm`, or else metres."""
    unit = re.search(rf"({'|'.join(_UNITS_M)})\W*$", column.name.lower())
    return unit[1] if unit else "m"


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
