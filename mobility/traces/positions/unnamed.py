"""The `position-rows` and `check-ins` formats: tables without a header, told by what their columns hold."""

import re
from typing import NamedTuple

import numpy as np

from mobility.arrays import Floats
from mobility.files.numbers import is_number, is_value, numbers
from mobility.files.table import Table, read_table
from mobility.movement import Movement
from mobility.traces.positions.cells import is_decimal, mostly, read_axis, within
from mobility.traces.positions.cleaning import MAX_COORDINATE_M
from mobility.traces.positions.fix_log import USUAL_GAP_S, FixLog
from mobility.traces.positions.units import in_degrees
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_ROWS_JUDGED = 20_000
_TIME_FIRST = {"time": 0, "id": 1, "x": 2, "y": 3}
_ID_FIRST = {"id": 0, "time": 1, "x": 2, "y": 3}
_GOWALLA = {"id": 0, "time": 1, "lat": 2, "lon": 3}
_FOURSQUARE = {"id": 0, "lat": 4, "lon": 5, "time": 7}
_UTC_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ")
_FOURSQUARE_TIME = re.compile(r"\w{3} \w{3} \d\d \d\d:\d\d:\d\d [-+]\d{4} \d{4}")
_PLACE_ID = re.compile(r"[0-9a-f]+")


class _Steps(NamedTuple):
    """The steps from each node's row to its next. A place is x + iy."""

    interval: Floats
    move: "np.ndarray[tuple[int, ...], np.dtype[np.complex128]]"


class PositionRows:
    """Reads `t id x y` or `id t x y` in seconds and metres. A fifth column, such as a speed, is not used."""

    def recognises(self, source: Source) -> bool:
        """Accept four or five unnamed columns, if they move as nodes do when one of the first two is the id."""
        table = source.preview
        if source.settings.columns or table.header or table.width not in (4, 5):
            return False
        is_coordinate = within(-MAX_COORDINATE_M, MAX_COORDINATE_M)
        return all(mostly(table, index, is_coordinate) for index in (2, 3)) and bool(_fitting_orders(source))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "position-rows")
        roles, *others = _fitting_orders(source) or [_TIME_FIRST]
        if others:
            remedy = "give --columns time=1,id=2,x=3,y=4 or --columns id=1,time=2,x=3,y=4"
            raise source.error(None, f"either of its first two columns may be the time; {remedy}")
        for table in source.tables():
            log.add_rows(table, roles)
        if (settings.coordinates or not settings.format) and in_degrees(source, log.fixes()):
            first_two = f"--columns time={roles['time'] + 1},id={roles['id'] + 1}"
            problem = "the positions are degrees, and nothing says whether latitude or longitude comes first"
            raise source.error(None, f"{problem}; give {first_two},lat=3,lon=4 or {first_two},lon=3,lat=4")
        return log.sampled(range_m, degrees=False)


class CheckIns:
    """Reads Gowalla and Brightkite, `user time lat lon place`, and the eight columns of Foursquare's check-ins."""

    def recognises(self, source: Source) -> bool:
        return not source.settings.columns and not source.preview.header and bool(_check_in_roles(source.preview))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "check-ins")
        roles = _check_in_roles(source.preview) or _GOWALLA
        for table in source.tables():
            log.add_rows(table, roles)
        if roles is _GOWALLA and not settings.format and not mostly(source.preview, 3, _is_past_the_poles):
            source.doubt(
                "The latitude is taken to come first, as in Gowalla and Brightkite. If the longitude does, give "
                "--columns id=1,time=2,lon=3,lat=4."
            )
        # People check in when they please, so a long silence is no steady pace of reporting.
        return log.sampled(range_m, degrees=True, most_gap_s=USUAL_GAP_S)


def _is_past_the_poles(cell: str) -> bool:
    return not within(-90, 90)(cell)


def _check_in_roles(table: Table) -> dict[str, int] | None:
    """Return the columns of the check-in layout that a table has, if any."""
    if table.width == 5 and mostly(table, 1, _UTC_TIME.fullmatch) and mostly(table, 4, _PLACE_ID.fullmatch):
        roles = _GOWALLA
    elif table.width == 8 and mostly(table, 7, _FOURSQUARE_TIME.fullmatch):
        roles = _FOURSQUARE
    else:
        return None
    in_range = mostly(table, roles["lat"], within(-90, 90)) and mostly(table, roles["lon"], within(-180, 180))
    return roles if in_range and all(mostly(table, roles[axis], is_decimal) for axis in ("lat", "lon")) else None


def _fitting_orders(source: Source) -> list[dict[str, int]]:
    """Return the orders of time and id in which the rows are movement. Of two, one with far shorter steps wins."""
    table = source.preview
    has_fractions = any(is_decimal(cell) for index in (2, 3) for cell in table.column(index))
    if has_fractions:  # the first rows of a large scenario list each node only once
        table = read_table(source.first, max_rows=_ROWS_JUDGED)
    fitting = []
    for roles in (_TIME_FIRST, _ID_FIRST):
        steps = _steps(table, roles)
        if steps and _are_movement(table, steps, has_fractions):
            fitting.append((float(np.abs(steps.move).mean()), roles))
    shortest = min((length for length, _ in fitting), default=0.0)
    return [roles for length, roles in fitting if length <= 2 * shortest]


def _steps(table: Table, roles: dict[str, int]) -> _Steps | None:
    """Return the steps that these roles give, or None if the times are no numbers or the ids are no ids."""
    ids = table.column(roles["id"])
    start = table.take(slice(0, 100))
    if not mostly(start, roles["time"], is_number) or mostly(start, roles["id"], _is_no_id):
        return None
    _, node = ids.distinct()
    t = numbers(table.column(roles["time"]), missing=True)
    place = read_axis(table, 2).clip(-1e9, 1e9) + 1j * read_axis(table, 3).clip(-1e9, 1e9)
    rows = np.flatnonzero(~np.isnan(t) & ~np.isnan(place))
    rows = rows[np.argsort(node[rows], kind="stable")]
    same_node = np.diff(node[rows]) == 0
    return _Steps(np.diff(t[rows].clip(-1e19, 1e19))[same_node], np.diff(place[rows])[same_node])


def _is_no_id(cell: str) -> bool:
    """Return whether a cell is a date, a time or a number with a fraction."""
    return is_value(cell) and not re.fullmatch(r"\d+(?:[.,]0*)?", cell)


def _are_movement(table: Table, steps: _Steps, has_fractions: bool) -> bool:
    """Return whether steps look like movement, rather than like contacts, whose columns are `a b start end`."""
    if 3 * len(steps.move) < len(table) or len(steps.move) < 2 or np.mean(steps.interval > 0) < 0.95:
        return False
    x = read_axis(table, 2)
    y = read_axis(table, 3)
    may_be_starts_and_ends = np.mean(x <= y) > 0.9
    if has_fractions and not may_be_starts_and_ends and all(mostly(table, axis, is_decimal) for axis in (2, 3)):
        return True
    # Such numbers prove nothing, so the nodes must report at a steady pace, and mostly keep their course.
    _, counts = np.unique(steps.interval.round(6), return_counts=True)
    length = np.abs(steps.move[1:]) + np.abs(steps.move[:-1])
    keeps_course = (np.abs(np.diff(steps.move)) < length / 4)[length > 0]
    steady = counts.max() >= 0.8 * len(steps.move) and 2 * len(steps.move) > len(table)
    return bool(steady and len(keeps_course) > 2 and keeps_course.mean() > 0.6)
