"""Copenhagen Networks Study: `# timestamp,user_a,user_b,rssi`, a row for each 300 s slot that starts then."""

import numpy as np

from mobility.movement import Movement
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.roles import intervals, placed_roles
from mobility.traces.formats.shape import Shape
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

SLOT_S = 300.0
_NOT_PEOPLE = {"-1": "empty scan dropped", "-2": "sighting of a passer-by dropped"}


class Copenhagen:
    def recognises(self, source: Source) -> bool:
        shape = Shape(source)
        if shape.named:
            if shape.named.keys() != {"time", "a", "b", "rssi"} or shape.scans():
                return False
            return shape.name("b") == "userb" or shape.on_beat(shape.named["time"], SLOT_S)
        if shape.width != 4 or not (shape.ids(1) and shape.on_beat(0, SLOT_S)):
            return False
        seen, signal = shape.values(2), shape.values(3)
        return shape.nearly_all((seen >= -2) & (seen % 1 == 0) & (signal <= 0)) and bool(
            ((signal < 0) | (seen < 0)).any()
        )

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "copenhagen")
        since, until = np.inf, -np.inf
        for table in source.tables():
            roles = placed_roles(table, settings, ("time", "a", "b"))
            start, end = intervals(table, roles, settings, SLOT_S)
            since, until = min(since, start.min()), max(until, end.max())
            a, seen = log.nodes(table.column(roles["a"])), table.column(roles["b"])
            del table  # merging needs the memory
            people = np.ones(len(a), dtype=bool)
            for mark, reason in _NOT_PEOPLE.items():
                marked = (seen.cells == mark) | (seen.cells == mark.replace("-", "−"))
                log.mended[reason] += int(marked.sum())
                people &= ~marked
            log.add_all(a[people], log.nodes(seen.take(people)), start[people], end[people])
        return log.movement(until, since)
