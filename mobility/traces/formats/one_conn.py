"""The `one-conn` format: the connection events of the ONE simulator.

A link is a pair of nodes on one radio interface. The events are replayed in time order, and each `up` with its `down`
gives an interval. `ContactLog` joins the intervals of a pair, so it is in contact while any of its links is up.

Real files are not always consistent:

- Logs that come from scanners have an `up` and a `down` for each side's sighting. A side holds the link up if its next
  event is its own `down`. The link closes when no side holds it, or at a `down` from a side that never said `up`.
- Any other second `up`, and a `down` without an `up`, are dropped.
- A link that is never closed lasts to the last event.
- A contact of no length may list its `down` first. That shows when the `up` of the same instant is never closed.
- The ONE knows a host by its number, so `p1` and `1` are one node. A line without an interface means the first.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mobility.arrays import Floats, Mask
from mobility.files.column import TEXT, Column
from mobility.files.numbers import is_value
from mobility.files.table import Table
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.contact_columns import note_roles
from mobility.traces.contact_log import ContactLog, Nodes, pair_keys
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_MESSAGE_EVENTS = {"C", "S", "DE", "A", "DR", "R"}
_STATES = ("up", "down")
_BATCH = 1 << 16
# The lower node, the higher node and the interface. A plain tuple, because one is made for each of millions of events.
_Link = tuple[int, int, int]


class _Events(NamedTuple):
    """A table with a row per connection event."""

    time: Floats
    low_node: Nodes
    high_node: Nodes
    interface: NDArray[np.int32]
    up: Mask
    from_high: Mask
    """Whether the higher node stands first, and so is the side that logs the event."""


class OneConnections:
    """Reads `t CONN a b up|down [interface]`, or just `t a b up|down`. Events about messages are skipped."""

    def recognises(self, source: Source) -> bool:
        """Accept rows that begin with a time, if any says CONN, or all are message events, or all say up or down."""
        rows = [cells for cells in source.head if len(cells) > 3 and is_value(cells[0])]
        if not rows:
            return False
        kinds = {cells[1].upper() for cells in rows}
        # Message events, with ids such as M12, may fill the head of a file whose connections come later.
        messages = kinds <= _MESSAGE_EVENTS and all(cells[2][-1:].isdigit() and cells[2][0].isalpha() for cells in rows)
        return "CONN" in kinds or messages or all(cells[3].lower() in _STATES for cells in rows)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "one-conn")
        interfaces: dict[str, int] = {}
        parts = [_read_events(source, table, log, interfaces) for table in source.tables()]
        if not any(len(part.time) for part in parts):
            return log.movement()  # which says that there is no contact
        events = _Events._make(np.concatenate(column) for column in zip(*parts, strict=True))
        events = _with_default_interface(events, interfaces)
        links = _LinkStates(log)
        for time, a, b, interface, up, side, down_follows in _in_time_order(events):
            if up:
                links.up((a, b, interface), time, side, holds=down_follows)
            else:
                links.down((a, b, interface), time, side)
        last_time = float(events.time.max())
        links.close_all(last_time)
        return log.movement(until=last_time)


class _LinkStates:
    """Keeps track of which links are up, and records an interval in the log whenever one closes."""

    def __init__(self, log: ContactLog) -> None:
        self._log = log
        self._up_since: dict[_Link, float] = {}
        self._unmatched_down_at: dict[_Link, float] = {}
        self._held_by: dict[_Link, dict[bool, bool]] = {}  # for each side that said `up`, whether it holds the link

    def up(self, link: _Link, time: float, side: bool, holds: bool) -> None:
        """Apply an `up`. `holds` says that this side's next event is a `down`. Events must come in time order."""
        if link not in self._up_since or self._close_if_down_came_first(link):
            self._up_since[link] = time
            self._held_by[link] = {side: holds}
            return
        sides = self._held_by[link]
        if not holds or not sides.get(not side) or sides.get(side):
            self._log.mended["repeated up dropped"] += 1
        sides[side] = holds

    def down(self, link: _Link, time: float, side: bool) -> None:
        """Apply a `down`."""
        if link not in self._up_since:
            self._log.mended["unmatched down dropped"] += 1
            self._unmatched_down_at[link] = time
        elif side in (sides := self._held_by[link]) and sides.get(not side):
            sides[side] = False
        else:
            self._close(link, time)

    def close_all(self, time: float) -> None:
        """Close the links that are still up at the end of the trace."""
        for link in list(self._up_since):
            if not self._close_if_down_came_first(link):
                self._log.mended["open link closed at the end"] += 1
                self._close(link, time)

    def _close(self, link: _Link, time: float) -> None:
        a, b, _ = link
        self._log.add(a, b, self._up_since.pop(link), time)
        del self._held_by[link]
        self._unmatched_down_at.pop(link, None)

    def _close_if_down_came_first(self, link: _Link) -> bool:
        """Close an open link whose `down` was listed before its `up`, at the same instant. Return whether it was so."""
        if self._unmatched_down_at.get(link) != self._up_since[link]:
            return False
        self._log.mended["unmatched down dropped"] -= 1
        self._close(link, self._up_since[link])
        return True


def _read_events(source: Source, table: Table, log: ContactLog, interfaces: dict[str, int]) -> _Events:
    """Return one file's connection events. `interfaces` numbers the interfaces' names across all files."""
    has_keyword = table.width > 4 or table.column(3).cells[0].lower() not in _STATES
    a_column, b_column, state_column, interface_column = range(2, 6) if has_keyword else range(1, 5)

    states, state_of_row = table.column(state_column).distinct()
    up = np.array([state.lower() == "up" for state in states])[state_of_row]
    down = np.array([state.lower() == "down" for state in states])[state_of_row]
    is_connection = up | down
    is_other_event = np.zeros(len(table), dtype=bool)
    if has_keyword:
        kinds, kind_of_row = table.column(1).distinct()
        other_kind = np.array([kind.isalpha() and kind.upper() != "CONN" for kind in kinds])[kind_of_row]
        is_other_event = other_kind & ~is_connection
        is_connection &= np.array([kind.upper() == "CONN" for kind in kinds])[kind_of_row]
    understood = is_connection | is_other_event
    if not understood.all():
        problem = "expected `time CONN id id up` or `... down`; correct or remove the line"
        raise table.member.error(int(table.lines[np.argmin(understood)]), problem)
    log.mended["other event skipped"] += int(is_other_event.sum())

    time = seconds(table.column(0).take(is_connection), source.settings.time_options())
    connections = table.take(is_connection)
    roles = {"time": 0, "a": a_column, "b": b_column, "up or down": state_column, "interface": interface_column}
    if len(connections):
        note_roles(source, connections, roles | ({"event": 1} if has_keyword else {}))
    source.note_times(connections.column(0), time)
    hosts = Column.joined([connections.column(a_column), connections.column(b_column)])
    a, b = np.split(log.nodes(_one_name_per_host(hosts, log) if has_keyword else hosts), 2)
    names, name_of_row = table.column(interface_column).take(is_connection).distinct()
    interface = np.array([interfaces.setdefault(name, len(interfaces)) for name in names], dtype=np.int32)[name_of_row]
    log.mended["self-contact dropped"] += int((a == b).sum())
    events = _Events(time, np.minimum(a, b), np.maximum(a, b), interface, up[is_connection], a > b)
    return _Events._make(column[a != b] for column in events)


def _one_name_per_host(hosts: Column, log: ContactLog) -> Column:
    """Return the ids with `p1` as `1`, where both stand in the file and no other group has that number."""
    names, name_of_row = hosts.distinct()
    prefixed: dict[str, list[str]] = {}
    for name in names:
        if match := re.fullmatch(r"[A-Za-z_]+(\d+)", name):
            prefixed.setdefault(match[1], []).append(name)
    number_of = {prefixed[name][0]: name for name in names if len(prefixed.get(name, ())) == 1}
    if not number_of:
        return hosts
    log.mended["id such as p1 read as host 1"] += len(number_of)
    return replace(hosts, cells=np.array([number_of.get(name, name) for name in names], dtype=TEXT)[name_of_row])


def _with_default_interface(events: _Events, interfaces: dict[str, int]) -> _Events:
    """Give events without an interface the first that is named, unless they open and close links of their own."""
    named = [number for name, number in interfaces.items() if name]
    if not named or "" not in interfaces:
        return events
    unnamed = events.interface == interfaces[""]
    pair = pair_keys(events.low_node, events.high_node)
    if np.array_equal(np.sort(pair[unnamed & events.up]), np.sort(pair[unnamed & ~events.up])):
        return events
    return events._replace(interface=np.where(unnamed, np.int32(named[0]), events.interface))


def _down_follows(events: _Events) -> Mask:
    """Return for each event whether the next one of the same link and side is a `down`."""
    keys = (events.from_high, events.interface, pair_keys(events.low_node, events.high_node))
    order = np.lexsort((events.time, *keys))
    same_side = np.logical_and.reduce([key[order][1:] == key[order][:-1] for key in keys])
    follows = np.zeros(len(order), dtype=bool)
    follows[order[:-1]] = same_side & ~events.up[order][1:]
    return follows


def _in_time_order(events: _Events) -> Iterator[tuple[float, int, int, int, bool, bool, bool]]:
    """Yield each row and its `_down_follows` as Python values, a batch at a time. Events of a time keep their order."""
    columns = [*events, _down_follows(events)]
    order = np.argsort(events.time, kind="stable")
    for start in range(0, len(order), _BATCH):
        rows = order[start : start + _BATCH]
        yield from zip(*(np.asarray(column)[rows].tolist() for column in columns), strict=True)
