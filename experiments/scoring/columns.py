"""Which columns of a table of readings hold what. Ids, times and positions are found as in a position trace."""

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
    """The columns by role. `id` is left out where the file's name is the participant."""
    given = {"id" if role == "participant" else role: name for role, name in parse_mapping(mapping).items()}
    names = [*map(plain_name, table.header or ()), *given, "rating", "rater"]
    own: dict[str, list[str]] = {name: [name] for name in names if _FEEDBACK.fullmatch(name)}
    own["value"] = _VALUES.split()
    by_file = given.get("id") == "file" and "file" not in (table.header or ())
    wanted = {role: name for role, name in given.items() if not (by_file and role == "id")}
    found = find_columns(table, {**dict.fromkeys(USUAL, ()), **own}, _spelt(wanted))
    # A bare `id` beside a `sensor` numbers the rows.
    usual_ids = [name for name in USUAL["id"] if name != "id"]
    for role, usual, more in (("id", usual_ids, _MORE_IDS), ("time", USUAL["time"] + USUAL["date"], _MORE_TIMES)):
        is_open = role not in given and named_column(table.header, usual, found.values()) is None
        if is_open and (index := named_column(table.header, more, found.values())) is not None:
            given[role] = table.column(index).name
    roles = find_roles(table, _spelt({role: name for role, name in given.items() if role in USUAL}))
    ours = {role: index for role, index in found.items() if role in own}
    roles = {role: index for role, index in roles.items() if index not in ours.values()} | ours
    start = table.take(slice(0, _ROWS_JUDGED))
    if "point" in roles and "point" not in given and not any(map(POINT.fullmatch, start.column(roles["point"]))):
        del roles["point"]
    for one, other in (("lat", "lon"), ("lon", "lat"), ("x", "y"), ("y", "x")):
        if one in given and other not in roles:
            raise table.member.error(None, f"--columns gives {one} but not {other}; give both{column_menu(table)}")
    if "id" not in roles and not by_file and (index := named_column(table.header, ["id"], roles.values())) is not None:
        # Unlike a path, a table of readings may well have one row per participant.
        roles["id"] = index
    if "value" not in roles and (index := _only_quantity(start, roles)) is not None:
        roles["value"] = index
    present = {
        "participant": "id" in roles or by_file,
        "time": roles.keys() & {"time", "date"},
        "value": "value" in roles,
    }
    if lacking := [role for role, is_there in present.items() if not is_there]:
        problem = f"nothing says which column is the {' or the '.join(lacking)}"
        remedy = f"give --columns {','.join(f'{role}=N' for role in lacking)}"
        raise table.member.error(None, f"{problem}; {remedy}{column_menu(table)}")
    return roles


def feedback_pairs(roles: dict[str, int]) -> list[tuple[str, str]]:
    """The roles of each rating that has its rater: (`rating`, `rater`), (`rating2`, `rater2`), ..."""
    pairs = [(role, "rater" + role.removeprefix("rating")) for role in roles if role.startswith("rating")]
    return [pair for pair in pairs if pair[1] in roles]


def _spelt(mapping: dict[str, str]) -> str:
    return ",".join(f"{role}={name}" for role, name in mapping.items())


def _only_quantity(table: Table, roles: dict[str, int]) -> int | None:
    """The one free column that is named like something measured, or else the one that holds numbers."""
    free = {index: plain_name(name) for index, name in enumerate(table.header or ()) if index not in roles.values()}
    not_values = {"", "index", "row", "no", *(plain_name(name) for names in USUAL.values() for name in names)}
    named = [index for index, name in free.items() if name in map(plain_name, _QUANTITIES.split())]
    choices = named or [index for index, name in free.items() if name not in not_values and _is_numeric(table, index)]
    return choices[0] if len(choices) == 1 else None


def _is_numeric(table: Table, index: int) -> bool:
    fits = mostly(table, index, lambda cell: is_number(cell) or cell.lower() in MISSING)
    return fits and any(map(is_number, table.column(index)))
