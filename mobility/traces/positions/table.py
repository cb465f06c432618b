"""A table of positions whose columns have names, or are given by --columns."""

import re

import numpy as np

from mobility.arrays import Floats
from mobility.files.names import named_column, parse_mapping, plain_name
from mobility.files.table import Table
from mobility.movement import Movement
from mobility.traces.formats.shape import Shape
from mobility.traces.positions.cells import POINT, coordinate, file_ids, is_date, mostly, points, within
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.positions.geolife import is_geolife
from mobility.traces.positions.ncsu import Ncsu
from mobility.traces.positions.roles import USUAL, check_one_person, find_roles, read_times
from mobility.traces.positions.taxis import Cabspotting, RomeTaxi, TDrive
from mobility.traces.positions.units import in_degrees
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

# The headers of `trace convert`, whose rows are exact waypoints.
_EXACT = (["id", "times", "xm", "ym"], ["id", "times", "londeg", "latdeg"])
_FINE_DEGREES = re.compile(r"[-+]?1?\d?\d[.,]\d{3,}")
_SAYS_METRES = re.compile(r".*(?:[\W_]m\W?|met(?:re|er)s\W?|easting|northing)", re.IGNORECASE)


class PositionTable:
    def recognises(self, source: Source) -> bool:
        given = parse_mapping(source.settings.columns).keys()
        if given & {"lat", "lon", "x", "y", "point"}:
            return True
        if given - USUAL.keys() or source.first.start().lstrip().startswith(("<", "{", "$")) or is_geolife(source):
            return False
        table = source.preview
        named = {role for role, names in USUAL.items() if named_column(table.header, names) is not None}
        if not ({"lat", "lon"} <= named or {"x", "y"} <= named):
            has_points = any(mostly(table, index, POINT.fullmatch) for index in range(table.width))
            # A header that names a contact outweighs what the cells look like.
            if not (has_points or _unnamed_degrees(table)) or Shape(source).named:
                return False
        return not any(reader().recognises(source) for reader in (TDrive, Cabspotting, RomeTaxi, Ncsu))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "position-table")
        names, units, exact = file_ids(source.members), set(), True
        for table in source.tables():
            roles = find_roles(table, settings.columns)
            x, y, unit = read_positions(table, roles)
            if not roles.keys() & {"time", "date"}:
                problem = "no column is named as the time; give --columns time=N"
                raise table.member.error(None, problem + column_menu(table))
            given = parse_mapping(settings.columns)
            t = read_times(table, roles, settings.time_options(), "time" in given)
            if "id" in roles:
                # SUMO's CSV writes a row with only a time for a step in which nobody is about.
                ids = table.column(roles["id"])
                rows = (ids.cells != "") | ~np.isnan(x)
                log.mended["row without an id and a position dropped"] += int((~rows).sum())
                log.add(*ids.take(rows).labels(), t[rows], x[rows], y[rows])
            else:
                if "id" not in given:
                    check_one_person(table, roles, t, x, y)
                log.add([names[table.member]], 0, t, x, y)
                log.mended["file without an id column read as one node"] += 1
            units.add(unit)
            exact &= [plain_name(name) for name in table.header or ()] in _EXACT
        if len(units) > 1:
            raise source.error(None, "the files name their positions differently; give them the same header")
        judged = settings.coordinates or units == {None}
        degrees = in_degrees(source, log.fixes()) if judged else units == {"degrees"}
        return log.exact(range_m, degrees) if exact else log.sampled(range_m, degrees)


def read_positions(table: Table, roles: dict[str, int]) -> tuple[Floats, Floats, str | None]:
    """East, north, and the unit if the header gives it."""
    if "lat" in roles:
        return coordinate(table, roles["lon"]), coordinate(table, roles["lat"]), "degrees"
    if "x" in roles:
        unit = "metres" if _SAYS_METRES.fullmatch(table.column(roles["x"]).name) else None
        return coordinate(table, roles["x"]), coordinate(table, roles["y"]), unit
    if "point" in roles:
        return *points(table.column(roles["point"])), None
    raise table.member.error(
        None,
        "nothing says which column is the latitude and which the longitude; give --columns, as in "
        "id=1,time=2,lat=3,lon=4 (x and y for metres; point for POINT(lon lat), or --format rome-taxi for "
        f"POINT(lat lon)){column_menu(table)}",
    )


def column_menu(table: Table) -> str:
    """The end of a message that asks for --columns."""
    cells = table.header or [str(column[0]) for column in table.cells]
    return ". The columns are " + ", ".join(f"{number}: {cell[:30]!r}" for number, cell in enumerate(cells[:20], 1))


def _unnamed_degrees(table: Table) -> bool:
    """Whether two neighbouring columns look like degrees, and another like a date or a Unix time."""
    columns = range(min(table.width, 12))
    fine = [mostly(table, index, _FINE_DEGREES.fullmatch) for index in columns]
    timed = any(mostly(table, index, is_date) or mostly(table, index, within(1e8, 1e13)) for index in columns)
    return timed and any(fine[index - 1] and fine[index] for index in columns[1:])
