"""The `sociopatterns` format: face-to-face contacts between people who wear RFID badges."""

from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.contact_columns import note_roles, placed_roles
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.evidence import objection_to
from mobility.traces.formats.shape import Shape
from mobility.traces.positions.bonnmotion import BonnMotion
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

SLOT_S = 20.0


class SocioPatterns:
    """Reads `t i j [group group]`: a row for each 20 s slot, ending at t, in which two badges met."""

    def recognises(self, source: Source) -> bool:
        """Accept a time and two ids, named or not, if the times are whole slots apart."""
        shape = Shape(source)
        if shape.named:
            return (
                shape.named.keys() - {"date"} == {"time", "a", "b"}
                and not shape.names_a_scanner()
                and not shape.holds_no_one_marks(shape.named["b"])
                and shape.holds_slots(shape.named["time"], SLOT_S)
            )
        # In BonnMotion, a node that never moves is three numbers too, but others have long lines.
        many_long_lines = 3 * sum(len(cells) > 5 for cells in source.head) >= len(source.head)
        if many_long_lines and BonnMotion().recognises(source):
            return False
        # The groups come in twos, or are words. Any other number after the ids belongs to another format.
        only_groups_follow = shape.width in (3, 5) or any(shape.holds_text(index) for index in range(3, shape.width))
        return (
            only_groups_follow
            and not _second_column_is_a_keyword(shape)
            and shape.holds_ids(1, 2)
            and not shape.holds_dates(1)
            and not shape.holds_dates(2)
            and not shape.holds_no_one_marks(2)
            and shape.holds_slots(0, source.settings.slot_s or SLOT_S)
        )

    def objection(self, source: Source) -> str | None:
        """Return what speaks against this format, by the rules of `evidence`."""
        return objection_to(source, ("time", "a", "b"))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "sociopatterns")
        slot_s = SLOT_S if settings.slot_s is None else settings.slot_s
        for table in source.alike_tables():
            roles = placed_roles(table, settings, ("time", "a", "b"))
            end = seconds(table.column(roles["time"]), settings.time_options())
            note_roles(source, table, roles)
            source.note_times(table.column(roles["time"]), end)
            log.add_all(log.nodes(table.column(roles["a"])), log.nodes(table.column(roles["b"])), end - slot_s, end)
            del table  # merging needs the memory
        return log.movement()


def _second_column_is_a_keyword(shape: Shape) -> bool:
    """Return whether ten rows or more all have one word after their time, as a simulator's events do."""
    words = shape.texts(1)
    return shape.width > 3 and not shape.holds_numbers(1) and len(set(words)) == 1 and len(words) >= 10
