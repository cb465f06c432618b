"""The `position-table` format: any table of positions whose columns have names, or are given by --columns."""

import re
from collections.abc import Iterable

import numpy as np

from mobility.files.names import named_column, parse_mapping, plain_name
from mobility.files.records import holds_records
from mobility.files.table import Table
from mobility.movement import Movement
from mobility.traces.contact_columns import complete_named_roles
from mobility.traces.positions.cells import POINT, has_time_of_day, mostly, within
from mobility.traces.positions.clocks import read_clock
from mobility.traces.positions.coordinates import column_menu, read_positions, shown_roles
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.positions.geolife import GeoLife
from mobility.traces.positions.ncsu import Ncsu
from mobility.traces.positions.roles import USUAL, check_one_person, check_trips, find_roles, parallel_roles
from mobility.traces.positions.taxis import Cabspotting, PortoTaxi, RomeTaxi, TDrive
from mobility.traces.positions.units import in_degrees
from mobility.traces.positions.unnamed import CheckIns, PositionRows
from mobility.traces.positions.values import ValueLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

__all__ = ["PositionTable", "column_menu", "read_positions", "read_tables"]

_MORE_SPECIFIC = (TDrive, Cabspotting, RomeTaxi, PortoTaxi, Ncsu, CheckIns, PositionRows)
# The plain names of the headers that `trace convert` writes.
_HEADERS_OF_EXACT_WAYPOINTS = (["id", "times", "xm", "ym"], ["id", "times", "londeg", "latdeg"])
_DEGREES_WITH_DECIMALS = re.compile(r"[-+]?1?\d?\d[.,]\d{3,}")


class PositionTable:
    """Reads a row per fix, with a time, a position and an id. A file without an id column is one node."""

    def recognises(self, source: Source) -> bool:
        """Accept a table that has positions by name or by their look, unless a more specific format does.

        One that only looks so is accepted too, so that `read` can ask for the columns that it needs.
        """
        given = parse_mapping(source.settings.columns).keys()
        if given & {"lat", "lon", "x", "y", "point"}:
            return not holds_records(source.first)
        is_xml_json_or_tcl = source.first.start().lstrip().startswith(("<", "{", "$")) or holds_records(source.first)
        if given - {*USUAL, "value", "clock"} or is_xml_json_or_tcl or GeoLife().recognises(source):
            return False
        table = source.preview
        # A header that names a contact outweighs what the cells look like.
        has_positions = _names_positions(table) or (
            _looks_like_positions(table) and not complete_named_roles(table, source.settings.columns)
        )
        return has_positions and not any(reader().recognises(source) for reader in _MORE_SPECIFIC)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        return read_tables(source, FixLog(source, settings, "position-table"), source.tables(), range_m)


def read_tables(source: Source, log: FixLog, tables: Iterable[Table], range_m: float) -> Movement:
    """Return the movement in tables that have a row per fix."""
    values = ValueLog(log.mended)
    units = set()
    exact = True
    for table in tables:
        units.add(_add_table(source, log, values, table))
        exact &= [plain_name(name) for name in table.header or ()] in _HEADERS_OF_EXACT_WAYPOINTS
    if len(units) > 1:
        raise source.error(None, "the files name their positions differently; give them the same header")
    header_decides = not source.settings.coordinates and units != {None}
    degrees = units == {"degrees"} if header_decides else in_degrees(source, log.fixes())
    movement = log.exact(range_m, degrees) if exact else log.sampled(range_m, degrees)
    return values.added_to(movement, log.owners)


def _add_table(source: Source, log: FixLog, values: ValueLog, table: Table) -> str | None:
    """Record one file's fixes and values, and return the unit of its positions if the table gives that."""
    given = parse_mapping(source.settings.columns)
    roles = find_roles(table, source.settings.columns)
    x, y, unit = read_positions(table, roles)
    if not roles.keys() & {"time", "date", "clock"}:
        raise table.member.error(None, "no column is named as the time; give --columns time=N" + column_menu(table))
    others = {} if given.keys() & {"id", "x"} else parallel_roles(table, roles)
    if "id" in roles:
        ids = table.column(roles["id"])
        t = read_clock(source, table, roles, ids)
        if "id" not in given:
            check_trips(table, roles, t)
        # SUMO's CSV writes a row with only a time for a step in which nobody is about.
        kept = (ids.cells != "") | ~np.isnan(x)
        names, codes = ids.take(kept).labels()
        log.add(names, codes, t[kept], x[kept], y[kept])
        values.add(table.take(kept), roles, names, codes, t[kept])
        taken = set(names)
        for kind, own_roles in others.items():
            rows = table.column(own_roles["id"]).cells != ""
            part = table.take(rows)
            own_names, codes = part.column(own_roles["id"]).labels()
            own_names = [f"{kind}:{name}" if name in taken else name for name in own_names]
            east, north, _ = read_positions(part, own_roles)
            log.add(own_names, codes, t[rows], east, north)
            values.add(part, own_roles, own_names, codes, t[rows])
            kept |= rows
        log.mended["row without an id and a position dropped"] += int((~kept).sum())
    else:
        t = read_clock(source, table, roles, None)
        if "id" not in given:
            check_one_person(table, roles, t, x, y)
        values.add(table, roles, [log.add_file(table.member, t, x, y)], np.zeros(len(t), np.int64), t)
        log.mended["file without an id column read as one node"] += 1
    of_others = {f"{role} ({kind})": own[role] for kind, own in others.items() for role in ("id", "x", "y")}
    source.note_columns(table, shown_roles(table, roles) | of_others)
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
