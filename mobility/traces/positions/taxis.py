"""The `t-drive`, `cabspotting` and `rome-taxi` formats: taxis' GPS logs without a header, each in its own order."""

from itertools import chain

from mobility.files.layout import HEAD_LINES
from mobility.files.member import Member
from mobility.files.numbers import to_number
from mobility.files.table import read_table
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.positions.cells import (
    POINT,
    file_ids,
    filled_width,
    has_time_of_day,
    is_decimal,
    mostly,
    read_axis,
    read_points,
    within,
)
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_FILES_TRIED = 20


class TDrive:
    """Reads the T-Drive taxis of Beijing: `id,YYYY-MM-DD HH:MM:SS,lon,lat`."""

    def recognises(self, source: Source) -> bool:
        """Accept four unnamed columns with a date in the second, if the third lies past 90 and so is the longitude."""
        if source.settings.columns or (table := source.preview).header or filled_width(table) != 4:
            return False
        if not mostly(table, 1, has_time_of_day):
            return False
        # Some taxis never report anything but 0, 0, so the first file with any other place decides.
        others = (read_table(member, max_rows=HEAD_LINES) for member in source.members[:_FILES_TRIED])
        for table in chain([source.preview], others):
            if third := [abs(value) for cell in table.column(2) if (value := to_number(cell))]:
                break
        longitude_first = 2 * sum(90 < value <= 180 for value in third) > len(third)
        return longitude_first and mostly(table, 2, is_decimal) and mostly(table, 3, within(-90, 90))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "t-drive")
        for table in source.tables():
            t = seconds(table.column(1), settings.time_options(), missing=True)
            log.add(*table.column(0).labels(), t, read_axis(table, 2), read_axis(table, 3))
        return log.sampled(range_m, degrees=True)


class Cabspotting:
    """Reads the cabs of San Francisco: `lat lon occupied unix_s`, in a file `new_<cab>.txt` for each."""

    def recognises(self, source: Source) -> bool:
        """Accept four unnamed columns: two decimals, a 0 or 1, and a Unix time."""
        first = next((member for member in _cab_files(source) if member.start().strip()), None)
        if source.settings.columns or not first:
            return False
        table = source.preview if first is source.first else read_table(first, max_rows=100)
        tests = (is_decimal, is_decimal, lambda cell: cell in ("0", "1"), within(1e8, 1e10))
        shaped = not table.header and filled_width(table) == 4 and mostly(table, 0, within(-90, 90))
        return shaped and all(mostly(table, index, test) for index, test in enumerate(tests))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "cabspotting")
        names = file_ids(_cab_files(source))
        log.mended["list of cabs skipped"] += len(source.members) - len(names)
        prefix = "new_" if all(name.startswith("new_") for name in names.values()) else ""
        for table in source.tables(names):
            t = seconds(table.column(3), settings.time_options(), missing=True)
            log.add_node(names[table.member].removeprefix(prefix), t, x=read_axis(table, 1), y=read_axis(table, 0))
        return log.sampled(range_m, degrees=True)


class RomeTaxi:
    """Reads the taxis of Rome: `id;2014-02-01 00:00:00.739166+01;POINT(lat lon)`."""

    def recognises(self, source: Source) -> bool:
        """Accept those columns only if the points lie around Rome. Any other POINT has its longitude first."""
        if source.settings.columns:
            return False
        table = source.preview
        return filled_width(table) == 3 and mostly(table, 1, has_time_of_day) and mostly(table, 2, _is_near_rome)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "rome-taxi")
        log.mended["POINT read as latitude first, since it then lies around Rome"] = int(not settings.format)
        for table in source.tables():
            lat, lon = read_points(table.column(2))
            t = seconds(table.column(1), settings.time_options(), missing=True)
            log.add(*table.column(0).labels(), t, lon, lat)
        return log.sampled(range_m, degrees=True)


def _cab_files(source: Source) -> list[Member]:
    """Return all files but `_cabs.txt`, which lists the cabs."""
    return [member for member in source.members if not member.start(100).lstrip().startswith("<cab")]


def _is_near_rome(cell: str) -> bool:
    """Return whether a cell is a POINT that lies in central Italy when its latitude is read first."""
    point = POINT.fullmatch(cell)
    return bool(point and within(40, 44)(point[1]) and within(10, 15)(point[2]))
