"""The `t-drive`, `cabspotting`, `rome-taxi` and `porto-taxi` formats: taxis' GPS logs, each in its own layout."""

from itertools import chain

import msgspec
import numpy as np

from mobility.arrays import Floats, Indices, expand
from mobility.files.column import Column
from mobility.files.layout import HEAD_LINES
from mobility.files.member import Member
from mobility.files.names import find_columns, named_column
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
_PORTO_INTERVAL_S = 15.0
_PORTO_COLUMNS = {"polyline": ["polyline"], "time": ["timestamp"], "id": ["taxi_id", "trip_id"]}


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
            log.add_rows(table, {"id": 0, "time": 1, "lon": 2, "lat": 3})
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
            source.note_columns(table, {"lat": 0, "lon": 1, "time": 3})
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
            source.note_columns(table, {"id": 0, "time": 1, "point (latitude first)": 2})
            lat, lon = read_points(table.column(2))
            t = seconds(table.column(1), settings.time_options(), missing=True)
            log.add(*table.column(0).labels(), t, lon, lat)
        return log.sampled(range_m, degrees=True)


class PortoTaxi:
    """Reads the taxis of Porto: a row per trip, whose POLYLINE has a `[lon, lat]` every 15 s from its TIMESTAMP."""

    def recognises(self, source: Source) -> bool:
        table = source.preview
        index = named_column(table.header, _PORTO_COLUMNS["polyline"])
        return index is not None and mostly(table, index, lambda cell: cell.startswith("["))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "porto-taxi")
        for table in source.tables():
            roles = find_columns(table, _PORTO_COLUMNS, settings.columns)
            if len(roles) < len(_PORTO_COLUMNS):
                remedy = "give --columns id=NAME,time=NAME,polyline=NAME"
                raise table.member.error(None, f"needs the columns TAXI_ID, TIMESTAMP and POLYLINE; {remedy}")
            source.note_columns(table, roles)
            # Where points are missing, nothing says when the others were taken.
            if (flag := named_column(table.header, ["missing_data"])) is not None:
                complete = np.strings.lower(table.cells[flag]) != "true"
                log.mended["trip with missing points dropped"] += int((~complete).sum())
                trips = table.take(complete)
            else:
                trips = table
            places, counts = _read_polylines(trips.column(roles["polyline"]))
            log.mended["trip without points dropped"] += int((counts == 0).sum())
            start = seconds(trips.column(roles["time"]), settings.time_options(), missing=True)
            names, codes = trips.column(roles["id"]).labels()
            trip, step = expand(counts)
            log.add(names, codes[trip], start[trip] + step * _PORTO_INTERVAL_S, places[:, 0], places[:, 1])
            log.add_stops(names, codes[counts > 0], (start + (counts - 1) * _PORTO_INTERVAL_S)[counts > 0])
        return log.sampled(range_m, degrees=True)


def _read_polylines(column: Column) -> tuple[Floats, Indices]:
    """Return the longitude and latitude of all points, a row each, and how many points each cell has."""
    decoder = msgspec.json.Decoder(list[tuple[float, float]])
    lines = []
    for row, cell in enumerate(column):
        try:
            lines.append(np.array(decoder.decode(cell or "[]")).reshape(-1, 2))
        except msgspec.DecodeError:
            raise column.error(row, "is no list like [[-8.61,41.14]]; correct or remove the line") from None
    return np.concatenate([np.empty((0, 2)), *lines]), np.array([len(line) for line in lines], np.int64)


def _cab_files(source: Source) -> list[Member]:
    """Return all files but `_cabs.txt`, which lists the cabs."""
    return [member for member in source.members if not member.start(100).lstrip().startswith("<cab")]


def _is_near_rome(cell: str) -> bool:
    """Return whether a cell is a POINT that lies in central Italy when its latitude is read first."""
    point = POINT.fullmatch(cell)
    return bool(point and within(40, 44)(point[1]) and within(10, 15)(point[2]))
