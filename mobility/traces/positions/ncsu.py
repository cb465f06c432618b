"""The NCSU and KAIST walks: a file per person of `t x y`, in seconds and metres."""

from mobility.files.numbers import is_number, to_number
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.positions.cells import coordinate, file_ids, filled_width, is_decimal, mostly
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.positions.units import in_degrees
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class Ncsu:
    def recognises(self, source: Source) -> bool:
        if source.settings.columns or (table := source.preview).header or filled_width(table) != 3:
            return False
        # Three whole numbers are a contact, and in a column of times hardly any repeats.
        places = {to_number(cell) for index in (1, 2) for cell in table.column(index) if is_decimal(cell)}
        decimal = any(value and value % 1 for value in places) or mostly(table, 1, lambda cell: "e" in cell.lower())
        timed = 2 * len(set(table.column(0))) > len(table)
        return decimal and timed and all(mostly(table, index, is_number) for index in range(3))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "ncsu")
        names = file_ids(source.members)
        for table in source.tables():
            t = seconds(table.column(0), settings.time_options(), missing=True)
            log.add([names[table.member]], 0, t, coordinate(table, 1), coordinate(table, 2))
        if (settings.coordinates or not settings.format) and in_degrees(source, log.fixes()):
            raise source.error(
                None,
                "the positions are degrees, and nothing says whether latitude or longitude comes first; give "
                "--columns time=1,lat=2,lon=3 or --columns time=1,lon=2,lat=3",
            )
        return log.sampled(range_m, degrees=False)
