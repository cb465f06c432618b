"""Find the columns of a position table that hold the id, the time and the position.

A position is `lat` and `lon`, or `x` and `y`, or a `point` in WKT. The id is the hardest to find: a table may have
several columns named like one, or none if the file is one person's. A wrong choice would tie different people into one
path, so where there is doubt the user is asked.
"""

import re
from collections import defaultdict

import numpy as np

from mobility.arrays import Floats, Indices
from mobility.errors import MobilityError
from mobility.files.column import Column
from mobility.files.names import find_columns, given_column, named_column, parse_mapping, plain_name
from mobility.files.table import Table
from mobility.files.times import TimeOptions, seconds
from mobility.traces.positions.cleaning import MAX_COORDINATE_M
from mobility.traces.positions.owners import GROUPINGS, any_overlap, spans_by

_WHO = "user uid person participant subject individual taxi cab driver vehicle veh device node agent animal bus ped"
_WHAT = "plate license_plate licence_plate number_plate medallion vin imei car truck bike scooter vessel"
_TRIP = "trajectory traj track trip"
_TIMES = (
    "time_s datetime date_time timestamp tracked_at time t ts unix_time unix_timestamp unix epoch epoch_time "
    "recorded_at base_date_time timestep_time gps_time utc utc_time time_utc timestamp_utc datetime_utc local_time "
    "time_ms timestamp_ms timestamp_s unix_s unix_ms time_sec time_min time_h t_s t_ms seconds sim_time utc_timestamp"
)


def _scaled(*names: str) -> list[str]:
    return [f"{name}_e{power}" for name in names for power in (7, 6, 5)]


def _with_units(axis: str) -> list[str]:
    return [f"{axis}_{unit}" for unit in ("km", "cm", "mm", "ft", "meters", "metres")]


USUAL = {
    "lat": [
        "lat",
        "latitude",
        "lat_deg",
        "latitude_deg",
        "location_lat",
        "gps_lat",
        "gps_latitude",
        *_scaled("lat", "latitude"),
    ],
    "lon": [
        *("lon", "lng", "long", "longitude", "lon_deg", "longitude_deg"),
        *("location_long", "location_lon", "gps_lon", "gps_longitude"),
        *_scaled("lon", "lng", "longitude"),
    ],
    "x": [
        "x_m",
        "x",
        "pos_x",
        "x_pos",
        "position_x",
        "x_coord",
        "coord_x",
        "easting",
        "utm_easting",
        "vehicle_x",
        "person_x",
        *_with_units("x"),
    ],
    "y": [
        "y_m",
        "y",
        "pos_y",
        "y_pos",
        "position_y",
        "y_coord",
        "coord_y",
        "northing",
        "utm_northing",
        "vehicle_y",
        "person_y",
        *_with_units("y"),
    ],
    "point": ["geometry", "geom", "the_geom", "wkt", "point", "position", "location"],
    "time": _TIMES.split(),
    "date": ["date", "day"],
    "id": [
        *(name for who in _WHO.split() for name in (f"{who}_id", who)),
        *(name for what in _WHAT.split() for name in (f"{what}_id", what)),
        *("individual_local_identifier", "mmsi", "icao24", "username", "id"),
        *(name for trip in _TRIP.split() for name in (f"{trip}_id", trip)),
    ],
}
"""The header names that give each role without a flag, best first."""

_KINDS_OF_POSITION = (("lat", "lon"), ("x", "y"), ("point",))
# Such as `plate_id` or `plateID`.
_ENDS_IN_ID = re.compile(r"(?:[\W_](?i:id)|[a-z]I[Dd])$")
_ID_REMEDY = "give --columns id={}, or --columns id=file if the file is one person's"
_ROWS_COMPARED = 200


def find_roles(table: Table, mapping: str | None) -> dict[str, int]:
    """Return the column of each role, with at most one kind of position. There is no `id` if the file is one node."""
    given = parse_mapping(mapping)
    id_is_file_name = given.get("id") in GROUPINGS and given["id"] not in (table.header or ())
    given_columns = ",".join(f"{role}={name}" for role, name in given.items() if not (id_is_file_name and role == "id"))
    roles = find_columns(table, USUAL | {"id": [], "value": [], "clock": []}, given_columns)
    if "id" not in given and (index := _find_id_column(table, roles)) is not None:
        roles["id"] = index
    # Of the kinds of position that the table has, the user's choice wins, and else the first.
    kinds = [kind for kind in _KINDS_OF_POSITION if all(role in roles for role in kind)]
    position = max(kinds, key=lambda kind: sum(role in given for role in kind), default=())
    kept = ("id", "clock" if "clock" in roles else "time", "date", "value", *position)
    return {role: index for role, index in roles.items() if role in kept}


def person_column(table: Table, mapping: str | None) -> int | None:
    """Return the column that --columns gives as the id, or else one whose name says that it holds people."""
    if given := parse_mapping(mapping).get("id"):
        return None if given in GROUPINGS and given not in (table.header or ()) else given_column(table, given)
    return named_column(table.header, USUAL["id"][: USUAL["id"].index("id")])


def parallel_roles(table: Table, roles: dict[str, int]) -> dict[str, dict[str, int]]:
    """Return the roles of further kinds of node, by their prefix: `person_id`, `_x` and `_y` beside `vehicle_x`."""
    column_of = {plain_name(name): index for index, name in enumerate(table.header or ())}
    prefixes = [name.removesuffix("x") for name in column_of if name.endswith("x") and "x" in roles and "id" in roles]
    return {
        prefix: roles | {role: column_of[prefix + role] for role in ("id", "x", "y")}
        for prefix in prefixes
        if all(column_of.get(prefix + role, roles[role]) != roles[role] for role in ("id", "x", "y"))
    }


def check_trips(table: Table, roles: dict[str, int], t: Floats) -> None:
    """Raise MobilityError if the ids are trips, and another column seems to say who made them.

    Such a column keeps its value during a trip. Trips of one value never overlap in time, while the values do.
    """
    if not plain_name(table.column(roles["id"]).name).startswith(tuple(_TRIP.split())):
        return
    trips, trip = table.column(roles["id"]).distinct()
    spans = spans_by(trip, t)
    _, first_rows = np.unique(trip, return_index=True)
    for index in set(range(table.width)) - set(roles.values()):
        cells = table.cells[index]
        makers = cells[first_rows].tolist()
        if not 1 < len(set(makers)) < len(trips) or (cells[first_rows][trip] != cells).any():
            continue
        by_maker = defaultdict(list)
        for maker, span in zip(makers, spans, strict=True):
            by_maker[maker].append(span)
        if any_overlap(spans) and not any(map(any_overlap, by_maker.values())):
            problem = f"the nodes may be the trips, or what {table.column(index).name!r} names"
            remedy = f"give --columns id={roles['id'] + 1} or --columns id={index + 1}"
            raise table.member.error(None, f"{problem}; {remedy}")


def read_times(table: Table, roles: dict[str, int], options: TimeOptions, chosen: bool) -> Floats:
    """Return each row's time in seconds, NaN where it has none.

    Unless the user has `chosen` the column, any other that is named like a time must agree with it.
    """
    column = table.column(roles.get("time", roles.get("date", 0)))
    first_cell = next(filter(None, column), "")
    if "time" in roles and "date" in roles and re.match(r"\d\d?:\d\d", first_cell):
        return seconds(table.column(roles["date"]), options, clock=column, missing=True)
    t = seconds(column, options, missing=True)
    if not chosen:
        for index, name in enumerate(table.header or ()):
            is_rival = index not in roles.values() and plain_name(name) in map(plain_name, USUAL["time"])
            if is_rival and _times_differ(table.column(index), t, options):
                problem = f"both {column.name!r} and {name!r} may be the time, and they differ"
                raise table.member.error(None, f"{problem}; choose one, as in --columns time={index + 1}")
    return t


def check_one_person(table: Table, roles: dict[str, int], t: Floats, x: Floats, y: Floats) -> None:
    """Raise MobilityError if a file without an id column seems to hold several people.

    Sorted by time, the fixes of people who are apart zigzag between them. A column that tells them apart then changes
    often, and splitting the fixes by it gives far shorter steps. Split by a speed or an accuracy, one person's steps
    only get longer.
    """
    rows = np.flatnonzero(~np.isnan(t) & (np.abs(x) < MAX_COORDINATE_M) & (np.abs(y) < MAX_COORDINATE_M))
    by_time = rows[np.argsort(t[rows], kind="stable")]

    def steps(order: Indices) -> Floats:
        return np.asarray(np.hypot(np.diff(x[order]), np.diff(y[order])))

    for index in range(table.width):
        if index in roles.values():
            continue
        labels, codes = table.column(index).distinct()
        may_be_ids = 1 < len(labels) <= len(rows) / 2
        if not may_be_ids or np.mean(np.diff(codes[by_time]) != 0) <= 0.25:
            continue
        by_label = by_time[np.argsort(codes[by_time], kind="stable")]
        steps_within_label = steps(by_label)[np.diff(codes[by_label]) == 0]
        if steps(by_time).mean() > 2 * steps_within_label.mean():
            problem = f"no column is named as the id, but {table.column(index).name!r} seems to tell people apart"
            raise table.member.error(None, f"{problem}; {_ID_REMEDY.format(index + 1)}")


def _times_differ(rival: Column, t: Floats, options: TimeOptions) -> bool:
    """Return whether a column's first times differ from `t` by more than a constant, such as a zone's offset."""
    rows = slice(0, _ROWS_COMPARED)
    try:
        shift = seconds(rival.take(rows), options, missing=True) - t[rows]
    except MobilityError:
        return False
    shift = shift[~np.isnan(shift)]
    return bool(len(shift) and np.median(np.abs(shift - np.median(shift))) > 1)


def _find_id_column(table: Table, roles: dict[str, int]) -> int | None:
    """Return the column that names each row's node, or None if there is none. Raises MobilityError if in doubt."""
    free = {index: name for index, name in enumerate(table.header or ()) if index not in roles.values()}
    column_of = {plain_name(name): index for index, name in reversed(free.items())}  # the first of equal names wins
    if "x" in roles:
        # vehicle_x belongs to vehicle_id, even beside a person_id.
        owner = plain_name(table.column(roles["x"]).name).removesuffix("x")
        if owner and owner + "id" in column_of:
            return column_of[owner + "id"]

    candidates = [name for name in map(plain_name, USUAL["id"]) if name in column_of]
    if candidates[:1] == ["id"]:
        # A bare `id` may number the rows of the file or of each trip, and then has more values than the trips have.
        trips = _count_distinct(table, column_of[candidates[1]]) if len(candidates) > 1 else 0
        if _is_row_number(table, column_of["id"]) or 1 < trips < _count_distinct(table, column_of["id"]):
            candidates.pop(0)
    if candidates:
        return column_of[candidates[0]]

    for index, name in free.items():
        if _ENDS_IN_ID.search(name) and not _is_row_number(table, index) and _count_distinct(table, index) > 1:
            problem = f"{name!r} may or may not tell people apart"
            raise table.member.error(None, f"{problem}; {_ID_REMEDY.format(index + 1)}")
    return None


def _count_distinct(table: Table, index: int) -> int:
    return len(set(table.column(index)))


def _is_row_number(table: Table, index: int) -> bool:
    """Return whether a column has a different value in every row."""
    return len(table) > 1 and _count_distinct(table, index) == len(table)
