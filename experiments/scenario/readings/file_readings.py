"""Read each file of a table of readings, long or wide, text or JSON, into a row per reading."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from experiments.scenario.readings.columns import ReadingColumns, feedback_pairs, reading_columns
from experiments.scenario.readings.time_columns import TIME_ROLES, TIME_WORDS, read_time, time_warnings
from experiments.scenario.readings.values import (
    is_no_value,
    quantity_columns,
    read_values,
    separates_quantities,
    several_quantities,
)
from mobility.arrays import Floats
from mobility.files.column import Column
from mobility.files.conditions import matching_rows, parse_conditions
from mobility.files.names import given_column, name_words, named_column, parse_mapping, plain_name
from mobility.files.numbers import is_value, numbers
from mobility.files.records import holds_records, read_records
from mobility.files.table import Table
from mobility.traces.positions.cells import file_ids, mostly
from mobility.traces.positions.table import column_menu, read_positions
from mobility.traces.source import Source

Columns = dict[str, NDArray[Any]]
_NO_ID = frozenset({"", "NA", "N/A", "#N/A", "NaN", "nan", "null", "NULL", "\\N"})
# NoiseCapture keeps the phone's id in this file, beside each track.
_TRACK_FACTS = "meta.properties"
_UUID = re.compile(r"^uuid\s*=\s*(\S+)", re.MULTILINE)
_LABELS_LISTED = 30


class FileReadings(NamedTuple):
    """One file's readings, and how its columns were read."""

    rows: Columns
    unit: str | None
    """The unit of the positions, if the header gives it."""
    columns: dict[str, str]
    """The header of the column that plays each role."""
    unused_columns: list[str]
    is_wide: bool
    is_participant_guessed: bool
    menu: str
    """A sentence that lists the columns, to end a question."""
    warnings: list[str]


class FileReader:
    """Reads the files of one source, and keeps what must agree among them: participants' numbers and the quantity."""

    def __init__(self, source: Source, with_ratings: bool) -> None:
        self.numbering: dict[str, int] = {}
        """Each participant's number, by name."""
        self._source = source
        self._settings = source.settings
        self._with_ratings = with_ratings
        self._conditions = parse_conditions(source.settings.where)
        self._members = [member for member in source.members if PurePosixPath(member.name).name != _TRACK_FACTS]
        self._file_ids = file_ids(self._members)
        self._quantities: defaultdict[str, set[str]] = defaultdict(set)  # the labels so far, by column
        self._offered: defaultdict[str, set[str]] = defaultdict(set)  # what the columns of --where hold

    def read_all(self) -> list[FileReadings]:
        """Return the readings of each file that has any. Raises MobilityError if none has."""
        files = []
        for whole in self._tables():
            table = self._filtered(_with_numbered_sensors(whole))
            if len(table) and len((file := self._read(table)).rows["line"]):
                files.append(file)
        if files:
            return files
        if self._offered:
            held = (
                f"{name} holds {', '.join(sorted(cells)[:_LABELS_LISTED])}" for name, cells in self._offered.items()
            )
            raise self._source.error(None, f"no row matches --where {self._settings.where}; {'; '.join(held)}")
        raise self._source.error(None, "holds no readings; it needs rows with a participant, a time and a value")

    def _tables(self) -> Iterator[Table]:
        """Yield each file that has rows as a table."""
        facts = {PurePosixPath(file.name).parent: file for file in self._source.members if file not in self._file_ids}
        for member in self._members:
            if not holds_records(member):
                yield from self._source.tables([member])
                continue
            beside = facts.get(PurePosixPath(member.name).parent)
            uuid = _UUID.search(beside.text()) if beside else None
            table = read_records(member, {"uuid": uuid[1]} if uuid else None)
            if len(table):
                yield table
            else:
                self._source.skipped["file without rows skipped"] += 1

    def _is_on_participant(self, table: Table, column: str) -> bool:
        """Return whether a condition is on the participants, which need no column of that name."""
        return column == "participant" and named_column(table.header, [column]) is None

    def _filtered(self, table: Table) -> Table:
        """Return the rows that meet the conditions of --where on the table's own columns."""
        kept = np.ones(len(table), dtype=np.bool_)
        for condition in self._conditions:
            if not self._is_on_participant(table, condition.column):
                column = table.column(given_column(table, condition.column, "--where"))
                self._offered[column.name].update(column.distinct()[0][:_LABELS_LISTED])
                kept &= matching_rows(column, condition)
        self._source.skipped["row skipped by --where"] += int((~kept).sum())
        return table if kept.all() else table.take(kept)

    def _read(self, table: Table) -> FileReadings:
        """Return the readings in one table."""
        settings = self._settings
        given = parse_mapping(settings.columns)
        settled = self._settled_columns(table)
        self._check_named_quantities(table, settled)
        found = reading_columns(table, settings.columns, settings.missing, len(self._members) > 1)
        pairs = self._used_feedback(found)
        roles = found.roles
        nowhere = np.full(len(table), np.nan)
        x, y, unit = read_positions(table, roles) if roles.keys() & {"lat", "x", "point"} else (nowhere, nowhere, None)
        time = read_time(table, roles, settings.time_options(), bool(given.keys() & TIME_ROLES))
        rows: Columns = {"line": table.lines, "time": time, "x": x, "y": y}
        for rating, rater in pairs:
            column = table.column(roles[rating])
            rows[rating] = numbers(column, missing=True)
            if (wrong := (rows[rating] < 0) | (rows[rating] > 1)).any():
                raise column.error_at_first(wrong, "is no rating from 0 to 1; scale the ratings to that range")
            rows[rater] = self._numbered(table.column(roles[rater]))

        names = {role: table.column(index).name for role, index in roles.items()}
        if found.sensors:
            sensors = [table.column(index) for index in found.sensors]
            rows = self._row_per_cell(rows, sensors)
            names = {"participant": "header", **names, "value": f"{sensors[0].name} … {sensors[-1].name}"}
        else:
            rows["participant"] = self._participants(table, found.ids)
            rows["value"] = read_values(table.column(roles["value"]), settings.missing)
            names = {"participant": "+".join(table.column(index).name for index in found.ids) or "file", **names}
            for index in sorted(set(range(table.width)) - found.taken() - settled):
                if separates_quantities(column := table.column(index), rows["participant"], time, rows["value"]):
                    raise several_quantities(column, column.distinct()[0])
        return FileReadings(
            rows=self._of_wanted_participants(table, rows),
            unit=unit,
            columns=names,
            unused_columns=[table.column(index).name for index in range(table.width) if index not in found.taken()],
            is_wide=bool(found.sensors),
            is_participant_guessed=found.is_participant_guessed,
            menu=column_menu(table),
            warnings=found.warnings + time_warnings(table, roles, settings.time_options()),
        )

    def _settled_columns(self, table: Table) -> set[int]:
        """Return the columns that the user has named, in --where or in --columns."""
        names = [condition.column for condition in self._conditions]
        names += [part for name in parse_mapping(self._settings.columns).values() for part in name.split("+")]
        plain = set(map(plain_name, names))
        return {index for index in range(table.width) if {plain_name(table.column(index).name), str(index + 1)} & plain}

    def _check_named_quantities(self, table: Table, settled: set[int]) -> None:
        """Raise MobilityError if a column such as `parameter` or `unit` varies, within this file or among the files."""
        for index in quantity_columns(table, settled):
            column = table.column(index)
            labels = self._quantities[plain_name(column.name)]
            labels.update(label for label in column.distinct()[0] if label == "%" or not is_no_value(label))
            if len(labels) > 1:
                raise several_quantities(column, labels)

    def _used_feedback(self, found: ReadingColumns) -> list[tuple[str, str]]:
        """Return the pairs of rating and rater that count, and take the roles from all others."""
        pairs = feedback_pairs(found.roles)
        if pairs and not self._with_ratings:
            found.warnings.append(
                "The ratings are not used. They count in dtsrs, with --set dtsrs.feedback_weight=0.2."
            )
            pairs = []
        for role in {role for role in found.roles if role.startswith(("rating", "rater"))}.difference(*pairs):
            del found.roles[role]
        return pairs

    def _row_per_cell(self, rows: Columns, sensors: list[Column]) -> Columns:
        """Return a wide table's rows with one for each sensor's cell, in the order of the file."""
        names = [sensor.name for sensor in sensors]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise sensors[0].member.error(
                None, f"two columns are called {repeated[0]!r}; give each sensor its own name"
            )
        participants = self._numbered(Column.of(sensors[0].member, "the header", names, np.ones(len(names))))
        values = np.column_stack([read_values(sensor, self._settings.missing) for sensor in sensors])
        spread = {name: np.repeat(column, len(sensors)) for name, column in rows.items()}
        return spread | {"participant": np.tile(participants, len(values)), "value": values.ravel()}

    def _participants(self, table: Table, ids: list[int]) -> Floats:
        """Return the number of each row's participant, who is named by the columns `ids` or else by the file."""
        if not ids:
            name = self._file_ids[table.member]
            return np.full(len(table), float(self.numbering.setdefault(name, len(self.numbering))))
        column = table.column(ids[0])
        for index in ids[1:]:
            column = replace(column, cells=column.cells + "/" + table.cells[index])
        return self._numbered(column)

    def _numbered(self, column: Column) -> Floats:
        """Return the number of each row's id, and NaN for a row without one. New ids get new numbers."""
        filled = column.cells != ""
        names, codes = column.take(filled).labels()
        numbering = self.numbering
        known = np.array([np.nan if name in _NO_ID else numbering.setdefault(name, len(numbering)) for name in names])
        result = np.full(len(column), np.nan)
        result[filled] = known[codes]
        return result

    def _of_wanted_participants(self, table: Table, rows: Columns) -> Columns:
        """Return the rows that meet the conditions of --where on `participant`."""
        for condition in self._conditions:
            if self._is_on_participant(table, condition.column):
                self._offered["participant"].update(self.numbering)
                wanted = [number for name, number in self.numbering.items() if condition.accepts(name)]
                kept = np.isin(rows["participant"], wanted)
                self._source.skipped["reading skipped by --where"] += int((~kept).sum())
                rows = {name: column[kept] for name, column in rows.items()}
        return rows


def _with_numbered_sensors(table: Table) -> Table:
    """Return the table with a first row such as `time,101,102,103` as its header, which was taken for data."""
    first = tuple(str(cells[0]) for cells in table.cells)
    names_the_time = not first[0] or name_words(first[0]) & TIME_WORDS
    if table.header or not names_the_time or is_value(first[0]) or not mostly(table, 0, is_value):
        return table
    return replace(table.take(slice(1, None)), header=first)
