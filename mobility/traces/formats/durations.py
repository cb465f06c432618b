"""Durations: `a,b,start_ms,duration_ms`, as in the HYCCUPS traces. Every id is a participant."""

from mobility.movement import Movement
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.scans import add_scans, read_scans
from mobility.traces.formats.shape import Shape
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class Durations:
    def recognises(self, source: Source) -> bool:
        shape = Shape(source)
        if shape.width != 4 or not shape.ids(0, 1) or shape.dated(0) or shape.dated(1):
            return False
        # A duration in milliseconds may be as large as a Unix time in seconds, but never near its own start.
        short = ~(shape.values(3) > shape.values(2) / 10) & (shape.values(3) >= 0)
        return shape.dated(2) and shape.nearly_all(short)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "durations")
        add_scans(log, read_scans(source, settings, log, ("a", "b", "start", "duration")), everyone=True)
        return log.movement()
