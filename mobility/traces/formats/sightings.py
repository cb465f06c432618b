"""Sightings: `scanner seen unix_ms`, a row for each moment at which one device saw another."""

from mobility.movement import Movement
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.scans import add_scans, is_pair_list, read_scans
from mobility.traces.formats.shape import Shape
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class Sightings:
    def recognises(self, source: Source) -> bool:
        shape = Shape(source)
        if shape.named:
            return shape.scans() and not shape.named.keys() & {"end", "duration", "distance", "step"}
        return shape.width == 3 and shape.ids(0, 1) and shape.dated(2) and not shape.dated(0) and not shape.dated(1)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "sightings")
        scans = read_scans(source, settings, log, ("a", "b", "time"))
        add_scans(log, scans, everyone=is_pair_list(log, scans))
        return log.movement()
