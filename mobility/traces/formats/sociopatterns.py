"""SocioPatterns: `t i j [group group]`, a row for each 20 s slot, ending at t, in which two badges met."""

import re
from itertools import dropwhile, pairwise

from mobility.movement import Movement
from mobility.settings import TraceSettings
from mobility.traces.contact_log import ContactLog
from mobility.traces.source import Source, is_number

SLOT_S = 20.0
_ID = re.compile(r"\w[\w\\:-]*")
_UNIX_TIME = re.compile(r"\d{9,}")
_COORDINATES = {"x", "y", "lat", "lon", "lng", "latitude", "longitude"}
_FEWEST_STEPS_TO_JUDGE = 10


class SocioPatterns:
    def recognises(self, source: Source) -> bool:
        rows = list(dropwhile(lambda fields: not is_number(fields[0]), source.head))
        titles = source.head[: len(source.head) - len(rows)]
        if any(field.lower() in _COORDINATES for fields in titles for field in fields):
            return False
        # A damaged row should get its own error from read(), so a majority decides.
        slots = [fields for fields in rows if _is_slot(fields)]
        if not slots or 2 * len(slots) < len(rows):
            return False
        times = sorted({float(fields[0].replace(",", ".")) for fields in slots})
        on_beat = [(later - earlier) % SLOT_S == 0 for earlier, later in pairwise(times)]
        if len(on_beat) >= _FEWEST_STEPS_TO_JUDGE and 2 * sum(on_beat) < len(on_beat):
            return False
        # Sightings are three integers too, but with the time last.
        return not all(_UNIX_TIME.fullmatch(fields[2]) and not _UNIX_TIME.fullmatch(fields[1]) for fields in slots)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "sociopatterns")
        header: list[str] | None = None
        started = False
        for line, fields in source.rows():
            if (not started and _is_title(fields)) or fields == header:
                header = fields
                log.mended["header line skipped"] += 1
                continue
            started = True
            if len(fields) < 3 or not (fields[1] and fields[2]):
                raise source.error(line, "expected `time id id`; complete or remove the line")
            end = source.seconds(line, fields[0])
            log.add(log.node(fields[1]), log.node(fields[2]), end - SLOT_S, end)
        return log.movement()


def _is_title(fields: list[str]) -> bool:
    """Text above the rows, as opposed to a row with a damaged time."""
    return not is_number(fields[0]) and not (len(fields) >= 3 and is_number(fields[1]) and is_number(fields[2]))


def _is_slot(fields: list[str]) -> bool:
    # What follows the ids comes in twos. A single number, or a pair after it, belongs to other formats.
    shaped = len(fields) in (3, 5) or (len(fields) > 3 and not all(map(is_number, fields[3:])))
    return shaped and is_number(fields[0]) and all(_ID.fullmatch(field) for field in fields[1:3])
