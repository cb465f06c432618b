"""The `one-conn` format: the connection events of the ONE simulator.

A link is a pair of nodes on one radio interface. The events are replayed in time order, and each `up` with its `down`
gives an interval. `ContactLog` joins the intervals of a pair, so it is in contact while any of its links is up.

Real files are not always consistent:

- A second `up`, and a `down` without an `up`, are dropped.
- A link that is never closed lasts to the last event.
- A contact of no length may list its `down` first. That shows when the `up` of the same instant is never closed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mobility.arrays import Floats, Mask
from mobility.files.numbers import is_value
from mobility.files.table import Table
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.contact_log import ContactLog, Nodes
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
        parts = [_read_events(table, settings, log, interfaces) for table in source.tables()]
        if not any(len(part.time) for part in parts):
            return log.movement()  # which says that there is no contact
        events = _Events._make(np.concatenate(column) for column in zip(*parts, strict=True))
        links = _LinkStates(log)
        for time, a, b, interface, up in _in_time_order(events):
            links.change((a, b, interface), time, up)
        last_time = float(events.time.max())
        links.close_all(last_time)
        return log.movement(until=last_time)


class _LinkStates:
    """Keeps track of which links are up, and records an interval in the log whenever one closes."""

    def __init__(self, log: ContactLog) -> None:
        self._log = log
        self._up_since: dict[_Link, float] = {}
        self._unmatched_down_at: dict[_Link, float] = {}

    def change(self, link: _Link, time: float, up: bool) -> None:
        """Apply one event. Events must come in time order."""
        if up:
            if link in self._up_since and not self._close_if_down_came_first(link):
                self._log.mended["repeated up dropped"] += 1
            else:
                self._up_since[link] = time
        elif link in self._up_since:
            self._close(link, time)
        else:
            self._log.mended["unmatched down dropped"] += 1
            self._unmatched_down_at[link] = time

    def close_all(self, time: float) -> None:
        """Close the links that are still up at the end of the trace."""
        for link in list(self._up_since):
            if not self._close_if_down_came_first(link):
                self._log.mended["open link closed at the end"] += 1
                self._close(link, time)

    def _close(self, link: _Link, time: float) -> None:
        a, b, _ = link
        self._log.add(a, b, self._up_since.pop(link), time)
        self._unmatched_down_at.pop(link, None)

    def _close_if_down_came_first(self, link: _Link) -> bool:
        """Close an open link whose `down` was listed before its `up`, at the same instant. Return whether it was so."""
        if self._unmatched_down_at.get(link) != self._up_since[link]:
            return False
        self._log.mended["unmatched down dropped"] -= 1
        self._close(link, self._up_since[link])
        return True


def _read_events(table: Table, settings: TraceSettings, log: ContactLog, interfaces: dict[str, int]) -> _Events:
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

    time = seconds(table.column(0).take(is_connection), settings.time_options())
    a = log.nodes(table.column(a_column).take(is_connection))
    b = log.nodes(table.column(b_column).take(is_connection))
    names, name_of_row = table.column(interface_column).take(is_connection).distinct()
    interface = np.array([interfaces.setdefault(name, len(interfaces)) for name in names], dtype=np.int32)[name_of_row]
    log.mended["self-contact dropped"] += int((a == b).sum())
    events = _Events(time, np.minimum(a, b), np.maximum(a, b), interface, up[is_connection])
    return _Events._make(column[a != b] for column in events)


def _in_time_order(events: _Events) -> Iterator[tuple[float, int, int, int, bool]]:
    """Yield the rows as Python values, without holding them all at once. Events of one time keep their order."""
    order = np.argsort(events.time, kind="stable")
    for start in range(0, len(order), _BATCH):
        rows = order[start : start + _BATCH]
        yield from zip(*(np.asarray(column)[rows].tolist() for column in events), strict=True)
