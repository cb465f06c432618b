"""The `position-table` format: any table of positions whose columns have names, or are given by --columns."""

import re
from typing import NamedTuple

import numpy as np

from mobility.arrays import Floats
from mobility.files.names import named_column, parse_mapping, plain_name
from mobility.files.table import Table
from mobility.movement import Movement
from mobility.traces.contact_columns import complete_named_roles
from mobility.traces.positions.cells import POINT, file_ids, has_time_of_day, mostly, read_axis, read_points, within
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.positions.geolife import GeoLife
from mobility.traces.positions.ncsu import Ncsu
from mobility.traces.positions.roles import USUAL, check_one_person, find_roles, read_times
from mobility.traces.positions.taxis import Cabspotting, RomeTaxi, TDrive
from mobility.traces.positions.units import in_degrees
from mobility.traces.positions.values import ValueLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_MORE_SPECIFIC = (TDrive, Cabspotting, RomeTaxi, Ncsu)
# The plain names of the headers that `trace convert` writes.
_HEADERS_OF_EXACT_WAYPOINTS = (["id", "times", "xm", "ym"], ["id", "times", "londeg", "latdeg"])
_DEGREES_WITH_DECIMALS = re.compile(r"[-+]?1?\d?\d[.,]\d{3,}")
_SAYS_METRES = re.compile(r".*(?:[\W_]m\W?|met(?:re|er)s\W?|easting|northing)", re.IGNORECASE)


class Positions(NamedTuple):
    """The position in each row of a table, NaN where it is empty."""

    east: Floats
    north: Floats
    unit: str | None
    """`metres` or `degrees`, if the header says which."""


class PositionTable:
    """Reads a row per fix, with a time, a position and an id. A file without an id column is one node."""

    def recognises(self, source: Source) -> bool:
        """Accept a table that has positions by name or by their look, unless a more specific format does.

        One that only looks so is accepted too, so that `read` can ask for the columns that it needs.
        """
        given = parse_mapping(source.settings.columns).keys()
        if given & {"lat", "lon", "x", "y", "point"}:
            return True
        is_xml_json_or_tcl = source.first.start().lstrip().startswith(("<", "{", "$"))
        if given - {*USUAL, "value"} or is_xml_json_or_tcl or GeoLife().recognises(source):
            return False
        table = source.preview
        # A header that names a contact outweighs what the cells look like.
        has_positions = _names_positions(table) or (
            _looks_like_positions(table) and not complete_named_roles(table, source.settings.columns)
        )
        return has_positions and not any(reader().recognises(source) for reader in _MORE_SPECIFIC)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "position-table")
        values = ValueLog(log.mended)
        names = file_ids(source.members)
        units = set()
        exact = True
        for table in source.tables():
            units.add(_add_table(log, values, table, settings, names[table.member]))
            exact &= [plain_name(name) for name in table.header or ()] in _HEADERS_OF_EXACT_WAYPOINTS
        if len(units) > 1:
            raise source.error(None, "the files name their positions differently; give them the same header")
        header_decides = not settings.coordinates and units != {None}
        degrees = units == {"degrees"} if header_decides else in_degrees(source, log.fixes())
        return values.added_to(log.exact(range_m, degrees) if exact else log.sampled(range_m, degrees))


def read_positions(table: Table, roles: dict[str, int]) -> Positions:
    """Return the positions in a table. Raises MobilityError if the roles name none."""
    if "lat" in roles:
        return Positions(read_axis(table, roles["lon"]), read_axis(table, roles["lat"]), "degrees")
    if "x" in roles:
        unit = "metres" if _SAYS_METRES.fullmatch(table.column(roles["x"]).name) else None
        return Positions(read_axis(table, roles["x"]), read_axis(table, roles["y"]), unit)
    if "point" in roles:
        east, north = read_points(table.column(roles["point"]))
        return Positions(east, north, None)
    raise table.member.error(
        None,
        "nothing says which column is the latitude and which the longitude; give --columns, as in "
        "id=1,time=2,lat=3,lon=4 (x and y for metres; point for POINT(lon lat), or --format rome-taxi for "
        f"POINT(lat lon)){column_menu(table)}",
    )


def column_menu(table: Table) -> str:
    """Return a sentence that lists a table's columns by number, to end a message that asks for --columns."""
    cells = table.header or [str(column[0]) for column in table.cells]
    return ". The columns are " + ", ".join(f"{number}: {cell[:30]!r}" for number, cell in enumerate(cells[:20], 1))


def _add_table(log: FixLog, values: ValueLog, table: Table, settings: TraceSettings, file_id: str) -> str | None:
    """Record one file's fixes and values, and return the unit of its positions if its header gives that."""
    given = parse_mapping(settings.columns)
    roles = find_roles(table, settings.columns)
    x, y, unit = read_positions(table, roles)
    if not roles.keys() & {"time", "date"}:
        raise table.member.error(None, "no column is named as the time; give --columns time=N" + column_menu(table))
    t = read_times(table, roles, settings.time_options(), chosen="time" in given)
    if "id" in roles:
        # SUMO's CSV writes a row with only a time for a step in which nobody is about.
        ids = table.column(roles["id"])
        kept = (ids.cells != "") | ~np.isnan(x)
        log.mended["row without an id and a position dropped"] += int((~kept).sum())
        names, codes = ids.take(kept).labels()
        log.add(names, codes, t[kept], x[kept], y[kept])
        values.add(table.take(kept), roles, names, codes, t[kept])
    else:
        if "id" not in given:
            check_one_person(table, roles, t, x, y)
        log.add_node(file_id, t, x, y)
        values.add(table, roles, [file_id], np.zeros(len(t), np.int64), t)
        log.mended["file without an id column read as one node"] += 1
    return unit


def _names_positions(table: Table) -> bool:
    named = {role for role, names in USUAL.items() if named_column(table.header, names) is not None}
    return {"lat", "lon"} <= named or {"x", "y"} <= named


def _looks_like_positions(table: Table) -> bool:
    """Return whether a column holds WKT points, or two neighbours look like degrees and another like a date."""
    if any(mostly(table, index, POINT.fullmatch) for index in range(table.width)):
        return True
    columns = range(min(table.width, 12))
    is_unix_time = within(1e8, 1e13)
    has_dates = any(mostly(table, index, has_time_of_day) or mostly(table, index, is_unix_time) for index in columns)
    like_degrees = [mostly(table, index, _DEGREES_WITH_DECIMALS.fullmatch) for index in columns]
    return has_dates and any(like_degrees[index - 1] and like_degrees[index] for index in columns[1:])
