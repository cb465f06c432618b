"""Copenhagen Networks Study: `# timestamp,user_a,user_b,rssi`, a row for each 300 s slot that starts then."""

import numpy as np

from mobility.files.numbers import numbers
from mobility.movement import Movement
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.roles import intervals, placed_roles
from mobility.traces.formats.shape import Shape
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

SLOT_S = 300.0


class Copenhagen:
    def recognises(self, source: Source) -> bool:
        shape = Shape(source)
        if shape.named:
            if (
                shape.named.keys() - {"rssi"} != {"time", "a", "b"}
                or shape.scans()
                or not shape.numeric(shape.named["b"])
            ):
                return False
            marked = "rssi" in shape.named or shape.marks_nobody(shape.named["b"])
            return marked and (shape.name("b") == "userb" or shape.on_beat(shape.named["time"], SLOT_S))
        if shape.width != 4 or not (shape.ids(1) and shape.on_beat(0, SLOT_S)):
            return False
        seen, signal = shape.values(2), shape.values(3)
        return shape.nearly_all((seen >= -2) & (seen % 1 == 0) & (signal <= 0)) and bool(
            ((signal < 0) | (seen < 0)).any()
        )

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "copenhagen")
        since, until = np.inf, -np.inf
        for table in source.alike_tables():
            roles = placed_roles(table, settings, ("time", "a", "b"))
            start, end = intervals(table, roles, settings, SLOT_S)
            since, until = min(since, start.min()), max(until, end.max())
            a, seen = log.nodes(table.column(roles["a"])), table.column(roles["b"])
            del table  # merging needs the memory
            number = numbers(seen)
            people = number >= 0
            log.mended["empty scan dropped"] += int((number == -1).sum())
            log.mended["sighting of a passer-by dropped"] += int((~people & (number != -1)).sum())
            log.add_all(a[people], log.nodes(seen.take(people)), start[people], end[people])
        return log.movement(until, since)
