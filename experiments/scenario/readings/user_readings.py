"""Read a user's table of readings into columns of finite numbers. Whatever is left out is counted, by reason.

`file_readings` reads each file by itself. Here the files are joined, and checked for what only all of them can show.
"""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from experiments.scenario.readings.columns import feedback_pairs
from experiments.scenario.readings.file_readings import Columns, FileReader, FileReadings
from experiments.scenario.readings.values import HIGH_CODES, VALUE_NAMES, missing_codes, stands_apart
from mobility.errors import MobilityError
from mobility.files.members import natural_order
from mobility.files.names import parse_mapping, plain_name
from mobility.geo import Projection
from mobility.traces.positions.cleaning import Fixes, out_of_range
from mobility.traces.positions.units import in_degrees
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

MAX_VALUE = 1e30
# As degrees this is over 500 km, which few campaigns span.
_WIDE_SPAN = 5.0
# A few readings share their participant and time in any table, as when clocks go back.
_MANY_CLASHES = 0.1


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
    reader = FileReader(source, with_ratings)
    files = reader.read_all()
    _check_alike(files, source)
    readings = UserReadings(
        rows={name: np.concatenate([file.rows[name] for file in files]) for name in files[0].rows},
        columns=files[0].columns,
        unused_columns=files[0].unused_columns,
        warnings=list(dict.fromkeys(warning for file in files for warning in file.warnings)),
    )
    _number_participants(readings, list(reader.numbering))
    readings.drop(np.isnan(readings.rows["time"]), "reading without a time")
    readings.drop(np.isnan(readings.rows["value"]), "reading without a value")
    readings.drop(np.abs(readings.rows["value"]) > MAX_VALUE, f"reading with a value beyond {MAX_VALUE:g}")
    _drop_missing_codes(readings, settings)
    _positions_to_metres(readings, source, files[0].unit)
    if not len(readings.rows["value"]):
        reasons = ", ".join(f"{count:,} × {reason}" for reason, count in readings.dropped.items())
        raise source.error(None, f"holds no usable reading ({reasons}); check the file and --columns")
    _check_participants(readings, source, files[0])
    readings.mended = +sum((member.notes for member in source.members), readings.mended + source.skipped)
    readings.mended += source.bundle.skipped
    return readings


def _check_alike(files: list[FileReadings], source: Source) -> None:
    """Raise MobilityError if the files differ in their kind of position, their ratings or their quantity."""
    if any(file.unit != files[0].unit or file.rows.keys() != files[0].rows.keys() for file in files):
        raise source.error(None, "the files name their columns differently; give them the same header")
    guesses = {plain_name(file.columns["participant"]): file for file in files if file.is_participant_guessed}
    if len(guesses) > 1:
        names_found = " and ".join(repr(file.columns["participant"]) for file in guesses.values())
        raise source.error(None, f"the files name their participants by {names_found}; give --columns participant=N")
    names = {plain_name(file.columns["value"]): file.columns["value"] for file in files if not file.is_wide}
    quantities = [name for plain, name in names.items() if plain not in map(plain_name, VALUE_NAMES)]
    if len(quantities) > 1 and "value" not in parse_mapping(source.settings.columns):
        problem = f"the files hold different quantities ({', '.join(quantities)[:200]})"
        raise source.error(None, f"{problem}; give the files of one, or --columns value=N if they are the same")


def _drop_missing_codes(readings: UserReadings, settings: TraceSettings) -> None:
    """Drop the values that are codes for no value, and warn of those that may be."""
    for code in missing_codes(readings.rows["value"], settings.missing):
        readings.drop(readings.rows["value"] == code, f"reading of {code:g}, taken for no value (see --missing)")
    if settings.missing is None:
        # These stay, because a sensor that is stuck at the top of its range writes them too.
        readings.warnings += [
            f"{code:g} lies far above all other values. If it stands for no value, give --missing {code:g}."
            for code in HIGH_CODES
            if stands_apart(readings.rows["value"], code)
        ]


def _check_participants(readings: UserReadings, source: Source, first: FileReadings) -> None:
    """Refuse a guess at the participants that the rows contradict, and warn if one seems to be several."""
    order = np.lexsort((readings.rows["time"], readings.rows["participant"]))
    step = {name: np.diff(readings.rows[name][order]) != 0 for name in ("participant", "time", "value", "x", "y")}
    clashes = ~step["participant"] & ~step["time"] & step["value"]
    if clashes.sum() > _MANY_CLASHES * len(order):
        problem = f"{clashes.sum():,} readings differ from another of the same participant and time"
        remedy = "give --columns participant=COLUMN, or A+B for several columns, or file"
        if first.is_participant_guessed:
            guess = f"participant={readings.columns['participant']}"
            raise source.error(None, f"with {guess}, {problem}; {remedy}{first.menu}")
        readings.warnings.append(f"{problem}. If they are several sensors, {remedy}; if several quantities, --where.")
    if first.is_participant_guessed and readings.columns["participant"] == "file":
        # Sorted by participant, files that follow each other in time are days of one sensor.
        spans = np.split(readings.rows["time"][order], np.flatnonzero(step["participant"]) + 1)
        starts, ends = np.array(sorted((times[0], times[-1]) for times in spans)).T
        if (starts[1:] > ends[:-1]).all():
            problem = "no column names the participant, and no two files overlap in time"
            raise source.error(None, f"{problem}; give --columns participant=N, or participant=file{first.menu}")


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
