"""SocioPatterns: `t i j [group group]`, a row for each 20 s slot, ending at t, in which two badges met."""

from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.roles import placed_roles
from mobility.traces.formats.shape import Shape
from mobility.traces.positions.bonnmotion import BonnMotion
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

SLOT_S = 20.0


class SocioPatterns:
    def recognises(self, source: Source) -> bool:
        shape = Shape(source)
        if shape.named:
            plain = shape.named.keys() - {"date"} == {"time", "a", "b"} and not shape.scans()
            return plain and not shape.marks_nobody(shape.named["b"]) and shape.on_beat(shape.named["time"], SLOT_S)
        if 3 * sum(len(cells) > 5 for cells in source.head) >= len(source.head) and BonnMotion().recognises(source):
            return False  # a node that never moves is three numbers too
        # What follows the ids comes in twos. A single number, or a pair after it, belongs to other formats.
        shaped = shape.width in (3, 5) or any(shape.worded(index) for index in range(3, shape.width))
        events = shape.width > 3 and not shape.numeric(1) and len(set(shape.texts(1))) == 1 and len(shape.texts(1)) > 9
        ids = shaped and not events and shape.ids(1, 2) and not shape.dated(1) and not shape.dated(2)
        return ids and not shape.marks_nobody(2) and shape.on_beat(0, source.settings.slot_s or SLOT_S)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "sociopatterns")
        slot_s = SLOT_S if settings.slot_s is None else settings.slot_s
        for table in source.alike_tables():
            roles = placed_roles(table, settings, ("time", "a", "b"))
            end = seconds(table.column(roles["time"]), settings.time_options())
            log.add_all(log.nodes(table.column(roles["a"])), log.nodes(table.column(roles["b"])), end - slot_s, end)
            del table  # merging needs the memory
        return log.movement()
