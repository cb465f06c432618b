"""Find which column of a table of readings holds what.

The user's --columns comes first, then the names that a position trace uses too, and then the words within a name, as
in `location_latitude`. A table is long, with a column that names the participant, or wide, with a column per
participant. Whatever is not named outright must be borne out by the cells, and where several columns would do, the user
is asked with a list of them.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from experiments.scenario.readings.time_columns import TIME_ROLES, TIME_WORDS, find_time
from experiments.scenario.readings.values import LOW_CODES, VALUE_NAMES, Missing, is_counter, sampled_numbers
from mobility.arrays import Indices
from mobility.files.date_parts import PART_NAMES
from mobility.files.names import find_columns, given_column, name_words, named_column, parse_mapping, plain_name
from mobility.files.table import Table
from mobility.traces.positions.cells import POINT
from mobility.traces.positions.roles import USUAL
from mobility.traces.positions.table import column_menu


def _words(text: str) -> list[str]:
    return text.split()


_WHO = _words("sensor station contributor volunteer observer reporter author phone client uploader worker source name")
_AFTER_ID = USUAL["id"].index("id")
_IDS = [*USUAL["id"][:_AFTER_ID], *(name for who in _WHO for name in (f"{who}_id", who, f"{who}_name"))]
_TRIP_IDS = USUAL["id"][_AFTER_ID + 1 :]
_DEVICE_WORDS = {*_WHO[:-2], *_words("sensors device user node mote monitor site location object kit box logger meter")}
_ID_WORDS = {*_words("id uuid name code num number no nr index serial mac address key pk")}
_QUANTITIES = _words(
    "noise noise_db noise_dba noise_level sound_level level level_db db dba decibel decibels spl leq leq_mean laeq "
    "temperature temp temp_c temperature_c humidity pressure pm25 pm10 pm1 no2 co2 o3 aqi concentration"
)
_QUANTITY_WORDS = {*_QUANTITIES, *_words("co so2 nox rh hum pres light voltage battery wind rain voc tvoc")}
# Numbers that describe a reading, and are none.
_NOT_MEASURED = {*_words("id index row unnamed lat latitude lon lng longitude accuracy flag label status"), *TIME_WORDS}
_NOT_VALUES = {"", "no", *(plain_name(name) for names in (*USUAL.values(), *PART_NAMES.values()) for name in names)}
_AXIS_WORDS = {"lat": {"lat", "latitude"}, "lon": {"lon", "lng", "long", "longitude"}}
_KINDS_OF_POSITION = (("lat", "lon"), ("x", "y"), ("point",))
_FEEDBACK = re.compile(r"(?:rating|rater)\d*")
_ROWS_JUDGED = 200
# Sensors of one quantity mostly read within this factor of each other.
_ALIKE_FACTOR = 3


@dataclass
class ReadingColumns:
    """Where a table keeps its participants, times, values and positions."""

    roles: dict[str, int] = field(default_factory=dict)
    """The column of each role but the participant. A wide table has no `value`."""
    ids: list[int] = field(default_factory=list)
    """The columns that together name the participant. There are none if the file or the header does."""
    sensors: list[int] = field(default_factory=list)
    """In a wide table, the participants' columns."""
    is_participant_guessed: bool = False
    """Whether neither the user nor a usual name says who the participants are."""
    warnings: list[str] = field(default_factory=list)

    def taken(self) -> set[int]:
        """Return all the columns that are used."""
        return {*self.roles.values(), *self.ids, *self.sensors}


def reading_columns(table: Table, mapping: str | None, missing: Missing, is_one_of_many: bool) -> ReadingColumns:
    """Return what each column holds. Raises MobilityError if the participant, the time or the value is in doubt.

    `mapping` and `missing` are --columns and --missing. A file that `is_one_of_many` may be one participant's.
    """
    given = {"id" if role == "participant" else role: name for role, name in parse_mapping(mapping).items()}
    who = given.pop("id", None)
    feedback = [name for name in (*map(plain_name, table.header or ()), *given) if _FEEDBACK.fullmatch(name)]
    usual: dict[str, list[str]] = {role: [] for role in ("participant", *USUAL, *TIME_ROLES, "value")}
    usual |= {name: [name] for name in ("rating", "rater", *feedback)}
    found = ReadingColumns(find_columns(table, usual, ",".join(f"{role}={name}" for role, name in given.items())))
    is_keyword = who in ("file", "header") and who not in (table.header or ())
    if who and not is_keyword:
        names = [who] if who in (table.header or ()) else who.split("+")
        found.ids = [given_column(table, name.strip()) for name in names]
    _find_position(table, found)
    given_time = {role: found.roles.pop(role) for role in TIME_ROLES if role in found.roles}
    found.roles |= find_time(table, given_time, found.taken())
    if not who:
        _find_participant(table, found)

    choices = _value_choices(table, found, missing)
    is_open = not (who or found.ids or "value" in found.roles)
    if (is_keyword and who == "header") or (is_open and _are_sensors(table, found, choices, missing)):
        found.sensors = [found.roles.pop("value")] if "value" in found.roles else choices
    elif "value" not in found.roles and (value := _only_value(table, choices)) is not None:
        found.roles["value"] = value
    if (
        not (who or found.ids or found.sensors)
        and (index := named_column(table.header, ["id"], found.taken())) is not None
    ):
        # Unlike a path, a table of readings may well have one row per participant.
        found.ids = [index]
    if not found.roles.keys() & TIME_ROLES:
        _count_as_time(table, found)
    found.is_participant_guessed |= not (who or found.ids)
    present = {
        "participant": who or found.ids or found.sensors or is_one_of_many,
        "time": found.roles.keys() & TIME_ROLES,
        "value": "value" in found.roles or found.sensors,
    }
    if lacking := [role for role, is_there in present.items() if not is_there]:
        raise table.member.error(None, _question(table, lacking, choices))
    return found


def feedback_pairs(roles: dict[str, int]) -> list[tuple[str, str]]:
    """Return the roles of each rating that has its rater: (`rating`, `rater`), (`rating2`, `rater2`), ..."""
    pairs = [(role, "rater" + role.removeprefix("rating")) for role in roles if role.startswith("rating")]
    return [pair for pair in pairs if pair[1] in roles]


def _question(table: Table, lacking: list[str], choices: list[int]) -> str:
    """Return the message that asks for the roles that are lacking."""
    text = f"nothing says which column is the {' or the '.join(lacking)}; "
    text += f"give --columns {','.join(f'{role}=N' for role in lacking)}"
    if "participant" in lacking:
        text += " (participant=header if each sensor has a column, participant=file if the file is one sensor's)"
    if "value" in lacking and choices and table.header:
        names = [table.column(index).name for index in choices]
        names.sort(key=lambda name: not name_words(name) & _QUANTITY_WORDS)
        text += f". The value may be {', '.join(names)[:600]}, as in --columns 'value={names[0]}'"
        if lacking == ["value"]:
            return text
    return text + column_menu(table)


def _free(table: Table, found: ReadingColumns) -> dict[int, str]:
    """Return the names of the columns that have no role yet."""
    taken = found.taken()
    return {index: name for index, name in enumerate(table.header or ()) if index not in taken}


def _find_position(table: Table, found: ReadingColumns) -> None:
    """Add one kind of position to the roles, if the table has any: the user's, or else the first."""
    given = {role: found.roles.pop(role) for kind in _KINDS_OF_POSITION for role in kind if role in found.roles}
    free = {index: name for index, name in _free(table, found).items() if index not in given.values()}
    axes = dict(given)
    for role in ("lat", "lon", "x", "y", "point"):
        plain = [plain_name(name) for name in USUAL[role]]
        named = sorted(
            (at for at in free if plain_name(free[at]) in plain), key=lambda at: plain.index(plain_name(free[at]))
        )
        if role == "point":
            named = [at for at in named if any(map(POINT.fullmatch, table.column(at).take(slice(_ROWS_JUDGED))))]
        named = [at for at in named if plain_name(free[at]) == plain_name(free[named[0]])]
        if role in _AXIS_WORDS and not named:
            named = [
                at for at in free if name_words(free[at]) & _AXIS_WORDS[role] and sampled_numbers(table.column(at))
            ]
        if role in given or not named:
            continue
        if any((table.cells[other] != table.cells[named[0]]).any() for other in named[1:]):
            problem = f"{' and '.join(repr(free[at]) for at in named)} may each be the {role}"
            raise table.member.error(None, f"{problem}; choose one, as in --columns {role}={named[0] + 1}")
        axes[role] = named[0]
    for one, other in (("lat", "lon"), ("lon", "lat"), ("x", "y"), ("y", "x")):
        if one in given and other not in axes:
            raise table.member.error(None, f"--columns gives {one} but not {other}; give both{column_menu(table)}")
    kinds = [kind for kind in _KINDS_OF_POSITION if all(role in axes for role in kind)]
    found.roles |= {role: axes[role] for role in max(kinds, key=lambda kind: len(given.keys() & kind), default=())}


def _find_participant(table: Table, found: ReadingColumns) -> None:
    """Set the column that names the participant, if there is one. Raises MobilityError if several may."""
    index = named_column(table.header, _IDS, found.taken())
    bare = named_column(table.header, ["id"], found.taken())
    trip = named_column(table.header, _TRIP_IDS, found.taken())
    if index is None and bare is not None:
        # A bare `id` may number the rows, of the file or of each trip.
        count = len(set(table.column(bare)))
        trips = len(set(table.column(trip))) if trip is not None else 0
        index = bare if count < len(table) and not 1 < trips < count else None
    if (index := trip if index is None else index) is not None:
        namesakes = {"participant": [table.column(index).name]}
        found.ids = [find_columns(table, namesakes)["participant"]]
        return

    free = {at: name for at, name in _free(table, found).items() if at != bare}
    devices = [at for at, name in free.items() if _names_a_device(name)]
    others = [at for at, name in free.items() if name_words(name) & {"id", "uuid", "mac", "serial", "pk"}]
    codes = {at: table.column(at).distinct()[1] for at in devices or others}
    choices = [at for at in codes if devices or codes[at].max() + 1 < len(table)]
    choices = [at for at in choices if codes[at].any()] or choices
    # An id and a name that group the rows alike are one choice.
    if any((codes[at] != codes[choices[0]]).any() for at in choices):
        problem = f"{' and '.join(repr(free[at]) for at in choices)} may each name the participant"
        remedy = f"choose one, as in --columns participant={choices[0] + 1}, or join them with +"
        raise table.member.error(None, f"{problem}; {remedy}")
    found.ids = choices[:1]
    found.is_participant_guessed = bool(choices)


def _names_a_device(name: str) -> bool:
    """Return whether a name is like `site`, `moteid` or `Sensor Index`, rather than like `sensor_type` or `site 3`."""
    words = name_words(name)
    is_joined = plain_name(name).removesuffix("id") in _DEVICE_WORDS
    return is_joined or bool(words & _DEVICE_WORDS and words & _ID_WORDS and not any(map(str.isdecimal, words)))


def _participant_codes(table: Table, found: ReadingColumns) -> Indices | None:
    return table.column(found.ids[0]).distinct()[1].astype(np.int64) if found.ids else None


def _value_choices(table: Table, found: ReadingColumns, missing: Missing) -> list[int]:
    """Return the free columns that may hold measured values: not text, counters, ids or parts of a time."""
    if "value" in found.roles:
        return []
    participant = _participant_codes(table, found)
    free = _free(table, found)
    if value := [index for index, name in free.items() if plain_name(name) == "value"]:
        return value
    choices = []
    for index, name in free.items():
        is_named = plain_name(name) in map(plain_name, VALUE_NAMES + _QUANTITIES)
        words = name_words(name)
        describes = plain_name(name) in _NOT_VALUES or (words & _NOT_MEASURED and not any(map(str.isdecimal, words)))
        # In a wide table a sensor may be called `x` or `t`.
        if not found.ids and len(name) == 1:
            describes = False
        if not is_named and (describes or _names_a_device(name) or not sampled_numbers(table.column(index), missing)):
            continue
        column = table.column(index)
        # A quantity may climb steadily for a while, but not from 0 or 1.
        if not is_counter(column, participant) or (is_named and not {"0", "1"} & set(column)):
            choices.append(index)
    return choices


def _only_value(table: Table, choices: list[int]) -> int | None:
    """Return the choice that is called a value, or the only one named like a quantity, or the only one, or None."""
    others = [index for index in range(table.width) if index not in choices]
    if (index := named_column(table.header, VALUE_NAMES, others)) is not None:
        return find_columns(table, {"value": [table.column(index).name]})["value"]
    names = {index: table.column(index).name for index in choices}
    quantities = [index for index, name in names.items() if plain_name(name) in map(plain_name, _QUANTITIES)]
    values = [index for index, name in names.items() if name_words(name) & {"value", "measurement", "concentration"}]
    best = quantities or values or choices
    return best[0] if len(best) == 1 else None


def _are_sensors(table: Table, found: ReadingColumns, choices: list[int], missing: Missing) -> bool:
    """Return whether columns are sensors of one quantity: their names name no different ones, and they read alike."""
    names = [table.column(index).name for index in choices]
    quantities = {name_words(name) & _QUANTITY_WORDS for name in names}
    units = {unit for name in names for unit in re.findall(r"[(\[](.*)[)\]]", name)}
    if len(choices) < 3 or len(quantities) > 1 or len(units) > 1 or not found.roles.keys() & TIME_ROLES:
        return False
    samples = [[abs(x) for x in sampled_numbers(table.column(at), missing) if x not in LOW_CODES] for at in choices]
    sizes = np.array([np.median(sample) if sample else 0 for sample in samples])
    usual = np.median(sizes)
    return bool(np.mean((sizes >= usual / _ALIKE_FACTOR) & (sizes <= usual * _ALIKE_FACTOR)) > 2 / 3)


def _count_as_time(table: Table, found: ReadingColumns) -> None:
    """Take for the time the only column that counts each participant's readings, and say so."""
    participant = _participant_codes(table, found)
    counters = [
        index
        for index in _free(table, found)
        if is_counter(column := table.column(index), participant) and len(set(column)) <= len(table) / 2
    ]
    if len(counters) == 1:
        found.roles["time"] = counters[0]
        found.warnings.append(
            f"No column gives a time, so the counter {table.column(counters[0]).name!r} stands for it, a step for a "
            "second. That is right only if all participants count in step. Otherwise give --columns time=N."
        )
