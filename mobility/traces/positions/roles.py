"""Which columns of a table hold the id, the time and the position."""

import re

import numpy as np

from mobility.arrays import Floats, Indices
from mobility.errors import MobilityError
from mobility.files.names import find_columns, parse_mapping, plain_name
from mobility.files.table import Table
from mobility.files.times import TimeOptions, seconds
from mobility.traces.positions.cleaning import MAX_COORDINATE_M

_WHO = "user uid person participant subject individual taxi cab driver vehicle veh device node agent animal bus ped"
_TRIP = "trajectory traj track trip"
_TIMES = (
    "time_s datetime date_time timestamp tracked_at time t ts unix_time unix_timestamp unix epoch epoch_time "
    "recorded_at base_date_time timestep_time gps_time utc utc_time time_utc timestamp_utc datetime_utc local_time "
    "time_ms timestamp_ms timestamp_s unix_s unix_ms time_sec time_min time_h t_s t_ms seconds sim_time"
)
USUAL = {
    "lat": ["lat", "latitude", "lat_deg", "latitude_deg", "location_lat", "gps_lat", "gps_latitude"],
    "lon": [
        "lon",
        "lng",
        "long",
        "longitude",
        "lon_deg",
        "longitude_deg",
        "location_long",
        "location_lon",
        "gps_lon",
        "gps_longitude",
    ],
    "x": ["x_m", "x", "pos_x", "x_pos", "position_x", "x_coord", "coord_x", "easting", "utm_easting", "vehicle_x"],
    "y": ["y_m", "y", "pos_y", "y_pos", "position_y", "y_coord", "coord_y", "northing", "utm_northing", "vehicle_y"],
    "point": ["geometry", "geom", "the_geom", "wkt", "point", "position", "location"],
    "time": _TIMES.split(),
    "date": ["date", "day"],
    "id": [
        *(name for who in _WHO.split() for name in (f"{who}_id", who)),
        *("individual_local_identifier", "mmsi", "icao24", "username", "id"),
        *(name for trip in _TRIP.split() for name in (f"{trip}_id", trip)),
    ],
}
_ID_LIKE = re.compile(r"(?:[\W_](?i:id)|[a-z]I[Dd])$")
_ID_REMEDY = "give --columns id={}, or --columns id=file if the file is one person's"
_ROWS_COMPARED = 200


def find_roles(table: Table, mapping: str | None) -> dict[str, int]:
    """The columns by role, with at most one kind of position. `id` is left out where the file's name is the id."""
    given = parse_mapping(mapping)
    by_file = given.get("id") == "file" and "file" not in (table.header or ())
    usual = {role: [] if role == "id" else names for role, names in USUAL.items()}
    wanted = ",".join(f"{role}={name}" for role, name in given.items() if not (by_file and role == "id"))
    roles = find_columns(table, usual, wanted)
    if "id" not in given and (index := _id_column(table, roles)) is not None:
        roles["id"] = index
    kinds = [kind for kind in (("lat", "lon"), ("x", "y"), ("point",)) if all(role in roles for role in kind)]
    kind = max(kinds, key=lambda kind: sum(role in given for role in kind), default=())
    return {role: index for role, index in roles.items() if role in ("id", "time", "date", *kind)}


def read_times(table: Table, roles: dict[str, int], options: TimeOptions, chosen: bool) -> Floats:
    """Each row's time. Unless the user has `chosen`, other columns named like a time must agree with it."""
    column = table.column(roles.get("time", roles.get("date", 0)))
    sample = next(filter(None, column), "")
    if "time" in roles and "date" in roles and re.match(r"\d\d?:\d\d", sample):
        return seconds(table.column(roles["date"]), options, clock=column, missing=True)
    t = seconds(column, options, missing=True)
    for index, name in enumerate(() if chosen else table.header or ()):
        if index not in roles.values() and plain_name(name) in map(plain_name, USUAL["time"]):
            rows = slice(0, _ROWS_COMPARED)
            try:
                shift = seconds(table.column(index).take(rows), options, missing=True) - t[rows]
            except MobilityError:
                continue
            if len(shift := shift[~np.isnan(shift)]) and np.median(np.abs(shift - np.median(shift))) > 1:
                problem = f"both {column.name!r} and {name!r} may be the time, and they differ"
                raise table.member.error(None, f"{problem}; choose one, as in --columns time={index + 1}")
    return t


def check_one_person(table: Table, roles: dict[str, int], t: Floats, x: Floats, y: Floats) -> None:
    """Refuse a file without an id column if splitting it by another column gives far shorter paths."""
    rows = np.flatnonzero(~np.isnan(t) & (np.abs(x) < MAX_COORDINATE_M) & (np.abs(y) < MAX_COORDINATE_M))
    rows = rows[np.argsort(t[rows], kind="stable")]

    def steps(order: Indices) -> Floats:
        return np.asarray(np.hypot(np.diff(x[order]), np.diff(y[order])))

    for index in (index for index in range(table.width) if index not in roles.values()):
        labels, codes = table.column(index).distinct()
        if not 1 < len(labels) <= len(rows) / 2:
            continue
        # People take turns in time while they are apart. Split by a speed or an accuracy, one path only gets longer.
        own = rows[np.argsort(codes[rows], kind="stable")]
        taking_turns = np.mean(np.diff(codes[rows]) != 0) > 0.25
        if taking_turns and steps(rows).mean() > 2 * steps(own)[np.diff(codes[own]) == 0].mean():
            problem = f"no column is named as the id, but {table.column(index).name!r} seems to tell people apart"
            raise table.member.error(None, f"{problem}; {_ID_REMEDY.format(index + 1)}")


def _id_column(table: Table, roles: dict[str, int]) -> int | None:
    free = {index: name for index, name in enumerate(table.header or ()) if index not in roles.values()}
    plain = {plain_name(name): index for index, name in reversed(free.items())}
    named = [name for name in map(plain_name, USUAL["id"]) if name in plain]
    if (
        "x" in roles
        and (owner := plain_name(table.column(roles["x"]).name).removesuffix("x"))
        and owner + "id" in plain
    ):
        # vehicle_x belongs to vehicle_id, even beside a person_id.
        return plain[owner + "id"]
    if named[:1] == ["id"]:
        # A bare `id` may number the rows of the file or of each trip, and then has more values than the trips have.
        trips = len(set(table.column(plain[named[1]]))) if named[1:] else 0
        if _numbers_rows(table, plain["id"]) or 1 < trips < len(set(table.column(plain["id"]))):
            named.pop(0)
    if named:
        return plain[named[0]]
    others = [index for index, name in free.items() if _ID_LIKE.search(name) and not _numbers_rows(table, index)]
    if several := [index for index in others if len(set(table.column(index))) > 1]:
        problem = f"{free[several[0]]!r} may or may not tell people apart"
        raise table.member.error(None, f"{problem}; {_ID_REMEDY.format(several[0] + 1)}")
    return None


def _numbers_rows(table: Table, index: int) -> bool:
    return len(table) > 1 and len(set(table.column(index))) == len(table)
