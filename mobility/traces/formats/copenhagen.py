"""The `copenhagen` format: the Bluetooth scans of the Copenhagen Networks Study."""

import numpy as np

from mobility.files.numbers import numbers
from mobility.movement import Movement
from mobility.traces.contact_columns import placed_roles, read_noted_intervals
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.shape import Shape, nearly_all
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

SLOT_S = 300.0
_EMPTY_SCAN = -1
_PASSER_BY = -2


class Copenhagen:
    """Reads `# timestamp,user_a,user_b,rssi`: a row for each 300 s slot, starting then, in which a saw b.

    A `user_b` of -1 is a scan that found nobody, and -2 a device outside the study. The signal strength is not used.
    """

    def recognises(self, source: Source) -> bool:
        """Accept a time in slots and two ids, if a signal strength or a negative id goes with them."""
        shape = Shape(source)
        if shape.named:
            return _fits_by_names(shape)
        if shape.width != 4 or not (shape.holds_ids(1) and shape.holds_slots(0, SLOT_S)):
            return False
        seen = shape.values(2)
        rssi = shape.values(3)
        plausible = (seen >= _PASSER_BY) & (seen % 1 == 0) & (rssi <= 0)
        return nearly_all(plausible) and bool(((rssi < 0) | (seen < 0)).any())

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "copenhagen")
        since = np.inf
        until = -np.inf
        for table in source.alike_tables():
            roles = placed_roles(table, settings, ("time", "a", "b"))
            start, end = read_noted_intervals(source, table, roles, SLOT_S)
            since = min(since, start.min())
            until = max(until, end.max())
            scanner = log.nodes(table.column(roles["a"]))
            seen = table.column(roles["b"])
            del table  # merging needs the memory
            seen_number = numbers(seen)
            in_study = seen_number >= 0
            log.mended["empty scan dropped"] += int((seen_number == _EMPTY_SCAN).sum())
            log.mended["sighting of a passer-by dropped"] += int((~in_study & (seen_number != _EMPTY_SCAN)).sum())
            log.add_all(scanner[in_study], log.nodes(seen.take(in_study)), start[in_study], end[in_study])
        return log.movement(until, since)


def _fits_by_names(shape: Shape) -> bool:
    roles = shape.named
    if roles.keys() - {"rssi"} != {"time", "a", "b"} or shape.names_a_scanner() or not shape.holds_numbers(roles["b"]):
        return False
    from_bluetooth = "rssi" in roles or shape.holds_no_one_marks(roles["b"])
    return from_bluetooth and (shape.header_of("b") == "userb" or shape.holds_slots(roles["time"], SLOT_S))
