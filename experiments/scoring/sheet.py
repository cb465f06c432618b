"""A user's readings as columns of finite numbers. Whatever is left out is counted, by reason."""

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
_WIDE = 5.0
_NO_ID = frozenset({"", "NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL", "\\N"})
_SPREADSHEET_ERRORS = ("#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!")
Columns = dict[str, NDArray[Any]]


@dataclass(eq=False)
class Sheet:
    """`rows` has line, participant (an index into `ids`), time, value, x and y in metres, and any ratings."""

    ids: list[str] = field(default_factory=list)
    rows: Columns = field(default_factory=dict)
    positions: str | None = None
    """The file's unit: `metres`, `degrees`, or None for a table without positions."""
    projection: Projection | None = None
    columns: dict[str, str] = field(default_factory=dict)
    unused_columns: list[str] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    mended: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)

    def drop(self, rows: NDArray[np.bool_], reason: str) -> None:
        if rows.any():
            self.dropped[reason] += int(rows.sum())
            self.rows = {name: column[~rows] for name, column in self.rows.items()}

    def fixes(self) -> Fixes:
        return Fixes._make(self.rows[name] for name in ("participant", "time", "x", "y"))


def read_sheet(path: Path, settings: TraceSettings, with_ratings: bool = False) -> Sheet:
    source, sheet = Source(path, settings), Sheet()
    numbering: dict[str, int] = {}
    files = file_ids(source.members)
    read = [_read(table, files[table.member], settings, with_ratings, numbering, sheet) for table in source.tables()]
    if not read:
        raise source.error(None, "holds no readings; it needs rows with a participant, a time and a value")
    parts, units = zip(*read, strict=True)
    if len(set(units)) > 1 or any(part.keys() != parts[0].keys() for part in parts):
        raise source.error(None, "the files name their columns differently; give them the same header")
    sheet.rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    _number_participants(sheet, list(numbering))
    sheet.drop(np.isnan(sheet.rows["time"]), "reading without a time")
    sheet.drop(np.isnan(sheet.rows["value"]), "reading without a value")
    sheet.drop(np.abs(sheet.rows["value"]) > MAX_VALUE, f"reading with a value beyond {MAX_VALUE:g}")
    _place(sheet, source, units[0])
    if not len(sheet.rows["value"]):
        reasons = ", ".join(f"{count:,} × {reason}" for reason, count in sheet.dropped.items())
        raise source.error(None, f"holds no usable reading ({reasons}); check the file and --columns")
    sheet.mended = +sum((member.notes for member in source.members), sheet.mended + source.skipped)
    sheet.mended += source.bundle.skipped
    return sheet


def _read(
    table: Table, file_id: str, settings: TraceSettings, with_ratings: bool, numbering: dict[str, int], sheet: Sheet
) -> tuple[Columns, str | None]:
    roles = reading_columns(table, settings.columns)
    pairs = feedback_pairs(roles)
    if pairs and not with_ratings and not sheet.columns:
        sheet.warnings.append("The ratings are not used. They count in dtsrs, with --set dtsrs.feedback_weight=0.2.")
    pairs = pairs if with_ratings else []
    roles = {role: index for role, index in roles.items() if not role.startswith("rat") or role in sum(pairs, ())}
    sheet.columns = {"participant" if role == "id" else role: table.column(at).name for role, at in roles.items()}
    sheet.unused_columns = [table.column(index).name for index in range(table.width) if index not in roles.values()]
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
    cells = column.cells.copy()
    for error in _SPREADSHEET_ERRORS:
        cells[cells == error] = ""
    return numbers(replace(column, cells=cells), missing=True)


def _numbered(column: Column, numbering: dict[str, int]) -> NDArray[np.float64]:
    """Each id's number, and NaN for none."""
    filled = column.cells != ""
    names, codes = column.take(filled).labels()
    known = np.array([np.nan if name in _NO_ID else numbering.setdefault(name, len(numbering)) for name in names])
    result = np.full(len(column), np.nan)
    result[filled] = known[codes]
    return result


def _number_participants(sheet: Sheet, names: list[str]) -> None:
    """In the order of their ids, so that the order of the rows does not matter."""
    sheet.drop(np.isnan(sheet.rows["participant"]), "reading without a participant")
    rows = sheet.rows
    own = np.unique(rows["participant"]).astype(np.int64).tolist()
    own.sort(key=lambda number: (natural_order(names[number]), names[number]))
    sheet.ids = [names[number] for number in own]
    renumbered = np.full(len(names) + 1, np.nan)
    renumbered[own] = np.arange(len(own))
    rows["participant"] = renumbered[rows["participant"].astype(np.int64)].astype(np.int64)
    for rating, rater in feedback_pairs(dict.fromkeys(rows, 0)):
        rows[rater] = renumbered[np.nan_to_num(rows[rater], nan=-1).astype(np.int64)]
        sheet.mended["rating by no participant ignored"] += int((np.isnan(rows[rater]) & ~np.isnan(rows[rating])).sum())


def _place(sheet: Sheet, source: Source, unit: str | None) -> None:
    unplaced = np.isnan(sheet.rows["x"]) | np.isnan(sheet.rows["y"])
    if unplaced.all():
        sheet.rows["x"] = sheet.rows["y"] = np.zeros(len(unplaced))
        return
    sheet.drop(unplaced, "reading without a position")
    sheet.positions = source.settings.coordinates or unit or _judged_unit(sheet, source)
    wrong = out_of_range(sheet.fixes(), sheet.positions == "degrees")
    if 2 * wrong.sum() > len(wrong):
        problem = f"most positions are out of range for {sheet.positions}"
        raise source.error(None, f"{problem}; check --columns lat=...,lon=... and --coordinates")
    sheet.drop(wrong, "reading with a position out of range")
    if sheet.positions == "degrees":
        # What a receiver writes when it has no fix.
        if not (no_fix := (sheet.rows["x"] == 0) & (sheet.rows["y"] == 0)).all():
            sheet.drop(no_fix, "reading at latitude 0, longitude 0")
        sheet.projection = Projection.around(sheet.rows["x"], sheet.rows["y"])
        sheet.rows["x"], sheet.rows["y"] = sheet.projection.to_metres(sheet.rows["x"], sheet.rows["y"])


def _judged_unit(sheet: Sheet, source: Source) -> str:
    try:
        return "degrees" if in_degrees(source, sheet.fixes()) else "metres"
    except MobilityError:
        if not (np.ptp(sheet.rows["x"]) or np.ptp(sheet.rows["y"])):
            # One spot is one cell in either unit.
            return "metres"
        # Sensors at rest have no speed to tell the unit by.
        if "point" in sheet.columns or min(np.ptp(np.quantile(sheet.rows[axis], [0.1, 0.9])) for axis in "xy") < _WIDE:
            raise
    sheet.warnings.append("x and y were read as metres. If they are degrees, give --coordinates degrees.")
    return "metres"
