"""Three taxi data sets that come without a header, each with its own order of columns."""

from itertools import chain

from mobility.files.layout import HEAD_LINES
from mobility.files.members import Member
from mobility.files.numbers import to_number
from mobility.files.table import Table, read_table
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.positions.cells import (
    POINT,
    coordinate,
    file_ids,
    filled_width,
    is_date,
    is_decimal,
    mostly,
    points,
    within,
)
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_FILES_TRIED = 20


class TDrive:
    """`id,YYYY-MM-DD HH:MM:SS,lon,lat`"""

    def recognises(self, source: Source) -> bool:
        if source.settings.columns or (table := source.preview).header or filled_width(table) != 4:
            return False
        if not mostly(table, 1, is_date):
            return False
        # Only a value past 90 proves that the longitude comes first. Some taxis never report anything but 0, 0.
        others = (read_table(member, max_rows=HEAD_LINES) for member in source.members[:_FILES_TRIED])
        for table in chain([source.preview], others):
            if third := [abs(value) for cell in table.column(2) if (value := to_number(cell))]:
                break
        longitude = 2 * sum(90 < value <= 180 for value in third) > len(third)
        decimal = mostly(table, 2, is_decimal) and mostly(table, 3, within(-90, 90))
        return longitude and decimal

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "t-drive")
        for table in source.tables():
            t = seconds(table.column(1), settings.time_options(), missing=True)
            log.add(*table.column(0).labels(), t, coordinate(table, 2), coordinate(table, 3))
        return log.sampled(range_m, degrees=True)


class Cabspotting:
    """`lat lon occupied unix_s` in a file `new_<cab>.txt` per cab."""

    def recognises(self, source: Source) -> bool:
        first = next((member for member in _cab_files(source) if member.start().strip()), None)
        if source.settings.columns or not first:
            return False
        table = source.preview if first is source.first else read_table(first, max_rows=100)
        tests = (is_decimal, is_decimal, ("0", "1").__contains__, within(1e8, 1e10))
        shaped = not table.header and filled_width(table) == 4 and mostly(table, 0, within(-90, 90))
        return shaped and all(mostly(table, index, test) for index, test in enumerate(tests))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "cabspotting")
        names = file_ids(_cab_files(source))
        log.mended["list of cabs skipped"] += len(source.members) - len(names)
        prefix = "new_" if all(name.startswith("new_") for name in names.values()) else ""
        for table in source.tables(names):
            t = seconds(table.column(3), settings.time_options(), missing=True)
            log.add([names[table.member].removeprefix(prefix)], 0, t, coordinate(table, 1), coordinate(table, 0))
        return log.sampled(range_m, degrees=True)


class RomeTaxi:
    """`id;2014-02-01 00:00:00.739166+01;POINT(lat lon)`"""

    def recognises(self, source: Source) -> bool:
        return not source.settings.columns and _in_rome(source.preview)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "rome-taxi")
        log.mended["POINT read as latitude first, since it then lies around Rome"] = int(not settings.format)
        for table in source.tables():
            lat, lon = points(table.column(2))
            t = seconds(table.column(1), settings.time_options(), missing=True)
            log.add(*table.column(0).labels(), t, lon, lat)
        return log.sampled(range_m, degrees=True)


def _cab_files(source: Source) -> list[Member]:
    return [member for member in source.members if not member.start(100).lstrip().startswith("<cab")]


def _in_rome(table: Table) -> bool:
    """A POINT has its longitude first everywhere else, so only the place itself identifies this format."""

    def near(cell: str) -> bool:
        return bool((point := POINT.fullmatch(cell)) and within(40, 44)(point[1]) and within(10, 15)(point[2]))

    return filled_width(table) == 3 and mostly(table, 1, is_date) and mostly(table, 2, near)
