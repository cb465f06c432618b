"""Read a user's table of readings into columns of finite numbers. Whatever is left out is counted, by reason."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.scoring.columns import feedback_pairs, reading_columns
from mobility.errors import MobilityError
from mobility.files.column import Column
from mobility.files.members import natural_order
from mobility.files.names import parse_mapping
from mobility.files.numbers import numbers
from mobility.files.table import Table
from mobility.geo import Projection
from mobility.traces.positions.cells import file_ids
from mobility.traces.positions.cleaning import Fixes, out_of_range
from mobility.traces.positions.roles import read_times
from mobility.traces.positions.table import read_positions
from mobility.traces.positions.units import in_degrees
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

MAX_VALUE = 1e30
# As degrees this is over 500 km, which few campaigns span.
_WIDE_SPAN = 5.0
_NO_ID = frozenset({"", "NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL", "\\N"})
_SPREADSHEET_ERRORS = ("#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!")
Columns = dict[str, NDArray[Any]]


@dataclass(eq=False)
class UserReadings:
    """The usable rows of a table of readings, and an account of how they were read."""

    ids: list[str] = field(default_factory=list)
    """The participants' own names, in natural order."""
    rows: Columns = field(default_factory=dict)
    """The columns line, participant (an index into `ids`), time, value, x and y in metres, and any ratings."""
    positions: str | None = None
    """The file's unit: `metres`, `degrees`, or None for a table without positions."""
    projection: Projection | None = None
    columns: dict[str, str] = field(default_factory=dict)
    """The header of the column that plays each role."""
    unused_columns: list[str] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    mended: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)

    def drop(self, rows: NDArray[np.bool_], reason: str) -> None:
        """Leave out the rows that the mask selects, and count them under `reason`."""
        if rows.any():
            self.dropped[reason] += int(rows.sum())
            self.rows = {name: column[~rows] for name, column in self.rows.items()}

    def fixes(self) -> Fixes:
        """Return the rows as the fixes of a position trace, whose checks apply here too."""
        return Fixes._make(self.rows[name] for name in ("participant", "time", "x", "y"))


def read_user_readings(path: Path, settings: TraceSettings, with_ratings: bool = False) -> UserReadings:
    """Read the file, folder or archive at `path`. Raises MobilityError if it holds no usable reading."""
    source = Source(path, settings)
    readings = UserReadings()
    numbering: dict[str, int] = {}
    files = file_ids(source.members)
    read = [
        _read_file(table, files[table.member], settings, with_ratings, numbering, readings) for table in source.tables()
    ]
    if not read:
        raise source.error(None, "holds no readings; it needs rows with a participant, a time and a value")
    parts, units = zip(*read, strict=True)
    if len(set(units)) > 1 or any(part.keys() != parts[0].keys() for part in parts):
        raise source.error(None, "the files name their columns differently; give them the same header")
    readings.rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    _number_participants(readings, list(numbering))
    readings.drop(np.isnan(readings.rows["time"]), "reading without a time")
    readings.drop(np.isnan(readings.rows["value"]), "reading without a value")
    readings.drop(np.abs(readings.rows["value"]) > MAX_VALUE, f"reading with a value beyond {MAX_VALUE:g}")
    _positions_to_metres(readings, source, units[0])
    if not len(readings.rows["value"]):
        reasons = ", ".join(f"{count:,} × {reason}" for reason, count in readings.dropped.items())
        raise source.error(None, f"holds no usable reading ({reasons}); check the file and --columns")
    readings.mended = +sum((member.notes for member in source.members), readings.mended + source.skipped)
    readings.mended += source.bundle.skipped
    return readings


def _read_file(
    table: Table,
    file_id: str,
    settings: TraceSettings,
    with_ratings: bool,
    numbering: dict[str, int],
    readings: UserReadings,
) -> tuple[Columns, str | None]:
    """Return one file's columns, and the unit of its positions if the header gives it.

    `numbering` gives each participant's name a number, and grows from file to file.
    """
    roles = reading_columns(table, settings.columns)
    pairs = feedback_pairs(roles)
    if pairs and not with_ratings and not readings.columns:
        readings.warnings.append("The ratings are not used. They count in dtsrs, with --set dtsrs.feedback_weight=0.2.")
    pairs = pairs if with_ratings else []
    unused_feedback = {role for role in roles if role.startswith(("rating", "rater"))}.difference(*pairs)
    roles = {role: index for role, index in roles.items() if role not in unused_feedback}
    readings.columns = {"participant" if role == "id" else role: table.column(at).name for role, at in roles.items()}
    readings.unused_columns = [table.column(index).name for index in range(table.width) if index not in roles.values()]
    nowhere = np.full(len(table), np.nan)
    x, y, unit = read_positions(table, roles) if roles.keys() & {"lat", "x", "point"} else (nowhere, nowhere, None)
    if "id" in roles:
        participant = _numbered(table.column(roles["id"]), numbering)
    else:
        participant = np.full(len(table), float(numbering.setdefault(file_id, len(numbering))))
    columns: Columns = {
        "line": table.lines,
        "participant": participant,
        "time": read_times(table, roles, settings.time_options(), "time" in parse_mapping(settings.columns)),
        "value": _values(table.column(roles["value"])),
        "x": x,
        "y": y,
    }
    for rating, rater in pairs:
        column = table.column(roles[rating])
        columns[rating] = numbers(column, missing=True)
        if (wrong := (columns[rating] < 0) | (columns[rating] > 1)).any():
            raise column.error(int(wrong.argmax()), "is no rating from 0 to 1; scale the ratings to that range")
        columns[rater] = _numbered(table.column(roles[rater]), numbering)
    return columns, unit


def _values(column: Column) -> NDArray[np.float64]:
    """Return the measured values, with NaN for a missing one or a spreadsheet's error."""
    cells = column.cells.copy()
    for error in _SPREADSHEET_ERRORS:
        cells[cells == error] = ""
    return numbers(replace(column, cells=cells), missing=True)


def _numbered(column: Column, numbering: dict[str, int]) -> NDArray[np.float64]:
    """Return the number of each row's id, and NaN for a row without one. New ids are added to `numbering`."""
    filled = column.cells != ""
    names, codes = column.take(filled).labels()
    known = np.array([np.nan if name in _NO_ID else numbering.setdefault(name, len(numbering)) for name in names])
    result = np.full(len(column), np.nan)
    result[filled] = known[codes]
    return result


def _number_participants(readings: UserReadings, names: list[str]) -> None:
    """Renumber the participants in the order of their ids, so that the order of the rows does not matter."""
    readings.drop(np.isnan(readings.rows["participant"]), "reading without a participant")
    rows = readings.rows
    own = np.unique(rows["participant"]).astype(np.int64).tolist()
    own.sort(key=lambda number: (natural_order(names[number]), names[number]))
    readings.ids = [names[number] for number in own]
    renumbered = np.full(len(names) + 1, np.nan)
    renumbered[own] = np.arange(len(own))
    rows["participant"] = renumbered[rows["participant"].astype(np.int64)].astype(np.int64)
    for rating, rater in feedback_pairs(dict.fromkeys(rows, 0)):
        rows[rater] = renumbered[np.nan_to_num(rows[rater], nan=-1).astype(np.int64)]
        readings.mended["rating by no participant ignored"] += int(
            (np.isnan(rows[rater]) & ~np.isnan(rows[rating])).sum()
        )


def _positions_to_metres(readings: UserReadings, source: Source, unit: str | None) -> None:
    """Settle the unit of the positions, drop the rows without a sound one, and project degrees onto a plane."""
    unplaced = np.isnan(readings.rows["x"]) | np.isnan(readings.rows["y"])
    if unplaced.all():
        readings.rows["x"] = np.zeros(len(unplaced))
        readings.rows["y"] = np.zeros(len(unplaced))
        return
    readings.drop(unplaced, "reading without a position")
    readings.positions = source.settings.coordinates or unit or _judged_unit(readings, source)
    wrong = out_of_range(readings.fixes(), readings.positions == "degrees")
    if 2 * wrong.sum() > len(wrong):
        problem = f"most positions are out of range for {readings.positions}"
        raise source.error(None, f"{problem}; check --columns lat=...,lon=... and --coordinates")
    readings.drop(wrong, "reading with a position out of range")
    if readings.positions == "degrees":
        # What a receiver writes when it has no fix.
        if not (no_fix := (readings.rows["x"] == 0) & (readings.rows["y"] == 0)).all():
            readings.drop(no_fix, "reading at latitude 0, longitude 0")
        readings.projection = Projection.around(readings.rows["x"], readings.rows["y"])
        readings.rows["x"], readings.rows["y"] = readings.projection.to_metres(readings.rows["x"], readings.rows["y"])


def _judged_unit(readings: UserReadings, source: Source) -> str:
    """Return `degrees` or `metres` for columns called only x and y. Raises MobilityError if either is likely."""
    try:
        return "degrees" if in_degrees(source, readings.fixes()) else "metres"
    except MobilityError:
        if not (np.ptp(readings.rows["x"]) or np.ptp(readings.rows["y"])):
            # One spot is one cell in either unit.
            return "metres"
        # Sensors at rest have no speed to tell the unit by.
        span = min(np.ptp(np.quantile(readings.rows[axis], [0.1, 0.9])) for axis in "xy")
        if "point" in readings.columns or span < _WIDE_SPAN:
            raise
    readings.warnings.append("x and y were read as metres. If they are degrees, give --coordinates degrees.")
    return "metres"
