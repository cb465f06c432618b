"""The `ncsu` format: the GPS walks that North Carolina State University collected, there and at KAIST."""

from mobility.files.numbers import is_number, to_number
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.positions.cells import filled_width, is_decimal, mostly, read_axis
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.positions.units import in_degrees
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class Ncsu:
    """Reads a file per person of `t x y`, in seconds and metres."""

    def recognises(self, source: Source) -> bool:
        """Accept three unnamed columns of numbers, if the last two have fractions and the first seldom repeats."""
        if source.settings.columns or (table := source.preview).header or filled_width(table) != 3:
            return False
        # Three whole numbers would be a contact.
        places = {to_number(cell) for index in (1, 2) for cell in table.column(index) if is_decimal(cell)}
        fractions = any(value and value % 1 for value in places)
        exponents = mostly(table, 1, lambda cell: "e" in cell.lower())
        times_differ = 2 * len(set(table.column(0))) > len(table)
        return (fractions or exponents) and times_differ and all(mostly(table, index, is_number) for index in range(3))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "ncsu")
        for table in source.tables():
            t = seconds(table.column(0), settings.time_options(), missing=True)
            source.note_columns(table, {"time": 0, "x": 1, "y": 2})
            log.add_file(table.member, t, read_axis(table, 1), read_axis(table, 2))
        # A user who names this format, and no unit, has said that these are metres.
        if (settings.coordinates or not settings.format) and in_degrees(source, log.fixes()):
            raise source.error(
                None,
                "the positions are degrees, and nothing says whether latitude or longitude comes first; give "
                "--columns time=1,lat=2,lon=3 or --columns time=1,lon=2,lat=3",
            )
        return log.sampled(range_m, degrees=False)
