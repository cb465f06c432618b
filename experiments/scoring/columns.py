"""Find which column of a table of readings holds what. Ids, times and positions are found as in a position trace."""

import re

from mobility.files.names import find_columns, named_column, parse_mapping, plain_name
from mobility.files.numbers import MISSING, is_number
from mobility.files.table import Table
from mobility.traces.positions.cells import POINT, mostly
from mobility.traces.positions.roles import USUAL, find_roles
from mobility.traces.positions.table import column_menu

_WHO = "sensor station contributor volunteer observer reporter author phone client uploader worker source name"
_MORE_IDS = [name for who in _WHO.split() for name in (f"{who}_id", who, f"{who}_name")]
_MORE_TIMES = ["measured_at", "observed_at", "created_at", "captured_at", "round", "step", "period", "slot"]
_VALUES = "value reading measurement val sensor_value measured_value observation result"
_QUANTITIES = (
    "noise noise_db noise_dba noise_level sound_level level level_db db dba decibel decibels spl leq laeq "
    "temperature temp temp_c temperature_c humidity pressure pm25 pm10 pm1 no2 co2 o3 aqi concentration"
)
_FEEDBACK = re.compile(r"(?:rating|rater)\d*")
_ROWS_JUDGED = 200


def reading_columns(table: Table, mapping: str | None) -> dict[str, int]:
    """Return the index of the column that plays each role. `mapping` is the user's --columns.

    The participant's role is `id`, and is left out where the file's name is the participant. Raises MobilityError if
    the participant, the time or the value cannot be found.
    """
    given = {"id" if role == "participant" else role: name for role, name in parse_mapping(mapping).items()}
    is_file_per_participant = given.get("id") == "file" and "file" not in (table.header or ())
    roles = _named_roles(table, given, is_file_per_participant)
    start = table.take(slice(0, _ROWS_JUDGED))
    if "point" in roles and "point" not in given and not any(map(POINT.fullmatch, start.column(roles["point"]))):
        del roles["point"]
    for one, other in (("lat", "lon"), ("lon", "lat"), ("x", "y"), ("y", "x")):
        if one in given and other not in roles:
            raise table.member.error(None, f"--columns gives {one} but not {other}; give both{column_menu(table)}")
    has_participant = "id" in roles or is_file_per_participant
    if not has_participant and (index := named_column(table.header, ["id"], roles.values())) is not None:
        # Unlike a path, a table of readings may well have one row per participant.
        roles["id"] = index
    if "value" not in roles and (index := _only_quantity(start, roles)) is not None:
        roles["value"] = index
    present = {
        "participant": "id" in roles or is_file_per_participant,
        "time": roles.keys() & {"time", "date"},
        "value": "value" in roles,
    }
    if lacking := [role for role, is_there in present.items() if not is_there]:
        problem = f"nothing says which column is the {' or the '.join(lacking)}"
        remedy = f"give --columns {','.join(f'{role}=N' for role in lacking)}"
        raise table.member.error(None, f"{problem}; {remedy}{column_menu(table)}")
    return roles


def _named_roles(table: Table, given: dict[str, str], is_file_per_participant: bool) -> dict[str, int]:
    """Return the roles that `given` or the header names: a position trace's, the value, and any ratings and raters."""
    names = [*map(plain_name, table.header or ()), *given, "rating", "rater"]
    reading_roles: dict[str, list[str]] = {name: [name] for name in names if _FEEDBACK.fullmatch(name)}
    reading_roles["value"] = _VALUES.split()
    wanted = {role: name for role, name in given.items() if not (is_file_per_participant and role == "id")}
    found = find_columns(table, {**dict.fromkeys(USUAL, ()), **reading_roles}, _as_columns_flag(wanted))
    trace_roles = {role: name for role, name in given.items() if role in USUAL}
    # A bare `id` beside a `sensor` numbers the rows.
    usual_ids = [name for name in USUAL["id"] if name != "id"]
    for role, usual, more in (("id", usual_ids, _MORE_IDS), ("time", USUAL["time"] + USUAL["date"], _MORE_TIMES)):
        is_open = role not in given and named_column(table.header, usual, found.values()) is None
        if is_open and (index := named_column(table.header, more, found.values())) is not None:
            trace_roles[role] = table.column(index).name
    of_trace = find_roles(table, _as_columns_flag(trace_roles))
    of_readings = {role: index for role, index in found.items() if role in reading_roles}
    return {role: index for role, index in of_trace.items() if index not in of_readings.values()} | of_readings


def feedback_pairs(roles: dict[str, int]) -> list[tuple[str, str]]:
    """Return the roles of each rating that has its rater: (`rating`, `rater`), (`rating2`, `rater2`), ..."""
    pairs = [(role, "rater" + role.removeprefix("rating")) for role in roles if role.startswith("rating")]
    return [pair for pair in pairs if pair[1] in roles]


def _as_columns_flag(mapping: dict[str, str]) -> str:
    return ",".join(f"{role}={name}" for role, name in mapping.items())


def _only_quantity(table: Table, roles: dict[str, int]) -> int | None:
    """Return the only free column that is named like something measured, or else the only one of numbers, or None."""
    free = {index: plain_name(name) for index, name in enumerate(table.header or ()) if index not in roles.values()}
    not_values = {"", "index", "row", "no", *(plain_name(name) for names in USUAL.values() for name in names)}
    named = [index for index, name in free.items() if name in map(plain_name, _QUANTITIES.split())]
    choices = named or [index for index, name in free.items() if name not in not_values and _is_numeric(table, index)]
    return choices[0] if len(choices) == 1 else None


def _is_numeric(table: Table, index: int) -> bool:
    """Tell whether a column holds mostly numbers, apart from missing values."""
    fits = mostly(table, index, lambda cell: is_number(cell) or cell.lower() in MISSING)
    return fits and any(map(is_number, table.column(index)))
