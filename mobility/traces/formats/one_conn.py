"""Connection events of the ONE simulator: `t CONN a b up|down [interface]`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mobility.files.layout import is_value
from mobility.files.table import Table
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.contact_log import ContactLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_MESSAGE_EVENTS = {"C", "S", "DE", "A", "DR", "R"}
_STATES = ("up", "down")
_BATCH = 1 << 16
_Link = tuple[int, int, int]  # two nodes and the radio interface


class OneConnections:
    def recognises(self, source: Source) -> bool:
        rows = [cells for cells in source.head if len(cells) > 3 and is_value(cells[0])]
        kinds = {cells[1].upper() for cells in rows}
        # Message events may fill the head of a file whose connections come later.
        messages = kinds <= _MESSAGE_EVENTS and all(cells[2][-1:].isdigit() and cells[2][0].isalpha() for cells in rows)
        return "CONN" in kinds or (bool(rows) and (messages or all(cells[3].lower() in _STATES for cells in rows)))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "one-conn")
        interfaces: dict[str, int] = {}
        parts = [_events(table, settings, log, interfaces) for table in source.tables()]
        if not sum(len(part[0]) for part in parts):
            return log.movement()
        events = [np.concatenate(column) for column in zip(*parts, strict=True)]
        links = _Links(log)
        for time, a, b, interface, up in _in_time_order(events):
            links.change((a, b, interface), time, up)
        links.close_all(last := float(events[0].max()))
        return log.movement(until=last)


class _Links:
    def __init__(self, log: ContactLog) -> None:
        self._log = log
        self._up_since: dict[_Link, float] = {}
        self._stray_down: dict[_Link, float] = {}

    def change(self, link: _Link, time: float, up: bool) -> None:
        if up and link in self._up_since and not self._close_if_ended_at_once(link):
            self._log.mended["repeated up dropped"] += 1
        elif up:
            self._up_since[link] = time
        elif link in self._up_since:
            self._close(link, time)
        else:
            self._log.mended["unmatched down dropped"] += 1
            self._stray_down[link] = time

    def close_all(self, time: float) -> None:
        for link in list(self._up_since):
            if not self._close_if_ended_at_once(link):
                self._log.mended["open link closed at the end"] += 1
                self._close(link, time)

    def _close(self, link: _Link, time: float) -> None:
        self._log.add(link[0], link[1], self._up_since.pop(link), time)
        self._stray_down.pop(link, None)

    def _close_if_ended_at_once(self, link: _Link) -> bool:
        """Close an open link whose `down` was listed before its `up`, at the same instant."""
        if self._stray_down.get(link) != self._up_since[link]:
            return False
        self._log.mended["unmatched down dropped"] -= 1
        self._close(link, self._up_since[link])
        return True


def _events(table: Table, settings: TraceSettings, log: ContactLog, interfaces: dict[str, int]) -> list[NDArray[Any]]:
    """Time, lower node, higher node, interface and whether the link opens."""
    worded = table.width > 4 or table.column(3).cells[0].lower() not in _STATES
    first = 2 if worded else 1
    states, state = table.column(first + 2).distinct()
    up, down = (np.array([text.lower() == wanted for text in states])[state] for wanted in _STATES)
    links, others = up | down, np.zeros(len(table), dtype=bool)
    if worded:
        kinds, kind = table.column(1).distinct()
        others = np.array([text.isalpha() and text.upper() != "CONN" for text in kinds])[kind] & ~links
        links &= np.array([text.upper() == "CONN" for text in kinds])[kind]
    if not (sound := links | others).all():
        problem = "expected `time CONN id id up` or `... down`; correct or remove the line"
        raise table.member.error(int(table.lines[np.argmin(sound)]), problem)
    log.mended["other event skipped"] += int(others.sum())
    time = seconds(table.column(0).take(links), settings.time_options())
    a, b = (log.nodes(table.column(index).take(links)) for index in (first, first + 1))
    names, codes = table.column(first + 3).take(links).distinct()
    interface = np.array([interfaces.setdefault(name, len(interfaces)) for name in names], dtype=np.int32)[codes]
    log.mended["self-contact dropped"] += int((a == b).sum())
    return [column[a != b] for column in (time, np.minimum(a, b), np.maximum(a, b), interface, up[links])]


def _in_time_order(events: list[NDArray[Any]]) -> Iterator[tuple[float, int, int, int, bool]]:
    order = np.argsort(events[0], kind="stable")
    for start in range(0, len(order), _BATCH):
        yield from zip(*(column[order[start : start + _BATCH]].tolist() for column in events), strict=True)
