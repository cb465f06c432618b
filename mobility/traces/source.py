"""A trace's files, as every format's reader gets them."""

import io
import re
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import closing
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.files import limits
from mobility.files.column import Column
from mobility.files.delimited import is_comment, split_cells
from mobility.files.encoding import checked_encoding
from mobility.files.layout import HEAD_LINES, find_layout
from mobility.files.member import Member
from mobility.files.members import open_bundle
from mobility.files.names import plain_name
from mobility.files.numbers import is_number, to_number
from mobility.files.table import Table, read_table
from mobility.traces.settings import TraceSettings

__all__ = ["Source", "is_number"]

_HEAD_CELLS = 200_000
# A sample holds the first lines of a file, and then a few of each block.
_SAMPLE_HEAD_LINES = 3000
_SAMPLE_LINES_PER_BLOCK = 4
# Lists of people and devices that data sets ship beside their traces.
_SIDE_TABLE = re.compile(
    r"(?:^|/)(?:metadata[^/]*|MAC\d\w*(?:table|id)[^/]*|table\.Exp[^/]*|forms/[^/]*)$", re.IGNORECASE
)


class TimeCell(NamedTuple):
    """A time in seconds, and a column of the one cell that gave it."""

    seconds: float
    cell: Column


class Source:
    """The files of one trace, unpacked and decoded, with the user's settings.

    To recognise a format, look at the start of the trace: `first`, `head` or `preview`. They are worked out once, for
    all formats. To read it, go through `tables`, `rows` or `lines`.
    """

    def __init__(self, path: Path, settings: TraceSettings | None = None) -> None:
        self.path = path
        self.settings = settings or TraceSettings()
        self.bundle = open_bundle(path)
        encoding = checked_encoding(self.settings.encoding) if self.settings.encoding else None
        for member in self.bundle.members:
            member.encoding = encoding
        without_side_tables = [member for member in self.bundle.members if not _SIDE_TABLE.search(member.name)]
        self.members = without_side_tables or self.bundle.members
        """Every file of the trace, in natural order of their names."""
        self.skipped: Counter[str] = Counter()
        """What `tables` left out. `load_trace` adds it to the movement's counts."""
        self.columns: dict[str, str] = {}
        """What `note_columns` was told. `load_trace` adds it to the movement."""
        self.doubts: list[str] = []
        """What `doubt` was told. `load_trace` adds it to the movement."""
        self.earliest: TimeCell | None = None
        self.latest: TimeCell | None = None
        """The extremes of what `note_times` was told."""
        self.rows_read = 0
        """How many rows `tables` has yielded."""
        self.bundle.skipped["companion file skipped"] += len(self.bundle.members) - len(self.members)
        self._current: Member | None = None  # the file that `lines` is reading

    def error(self, line: int | None, problem: str) -> MobilityError:
        """Return the error for the whole trace, or for a line that `rows` or `lines` just gave. Say the remedy."""
        return (self._current or self.first).error(line, problem) if line else MobilityError(f"{self.path}: {problem}")

    def note_columns(self, table: Table, roles: Mapping[str, int]) -> None:
        """Record how a table was read, to show the user. `roles` gives the index of each column that was used.

        A role is shown as written, so it may carry a unit: `{"id": 0, "x (km)": 2}`. Other columns are `not used`.
        """
        role_of = {index: role for role, index in roles.items()}
        names = [table.column(index).name for index in range(table.width)]
        for index, name in enumerate(names):
            label = name if names.count(name) == 1 else f"{name} (column {index + 1})"
            if index in role_of:
                self.columns[label] = role_of[index]
            else:
                self.columns.setdefault(label, "not used")

    def note_times(self, column: Column, times: Floats) -> None:
        """Remember where a column's earliest and latest times stand, so that a stray one can be named by its line."""
        rows = np.flatnonzero(np.isfinite(times))
        if not len(rows):
            return
        first = rows[np.argmin(times[rows])]
        last = rows[np.argmax(times[rows])]
        if self.earliest is None or times[first] < self.earliest.seconds:
            self.earliest = TimeCell(times[first], column.take([first]))
        if self.latest is None or times[last] > self.latest.seconds:
            self.latest = TimeCell(times[last], column.take([last]))

    def doubt(self, warning: str) -> None:
        """Warn the user that the result may be wrong. Give whole sentences, with the flag that settles it."""
        if warning not in self.doubts:
            self.doubts.append(warning)

    @cached_property
    def first(self) -> Member:
        """The file that stands for all: the first that is not blank, among those with the commonest extension."""
        suffixes = Counter(Path(member.name).suffix for member in self.members)
        ranked = sorted(self.members, key=lambda member: -suffixes[Path(member.name).suffix])
        return next((member for member in ranked if member.start().strip()), ranked[0])

    @cached_property
    def head(self) -> list[list[str]]:
        """The cells of the first lines of `first`, titles and header included, comments not."""
        head = []
        size = 0
        with closing(self.rows([self.first])) as rows:
            for _, cells in rows:
                head.append(cells)
                size += len(cells)
                if len(head) == HEAD_LINES or size > _HEAD_CELLS:
                    break
        return head

    @property
    def preview(self) -> Table:
        """The first rows of `first` as a table. It raises MobilityError if the file is no table."""
        if isinstance(self._preview, MobilityError):
            raise self._preview
        return self._preview

    @cached_property
    def _preview(self) -> Table | MobilityError:
        """The preview or the error in reading it. The error is kept too, since every format asks."""
        try:
            return read_table(self.first, max_rows=HEAD_LINES)
        except MobilityError as refusal:
            return refusal

    @cached_property
    def sample(self) -> Table:
        """Some thousand rows from all over `first`, for what its start cannot show. Their line numbers are not true."""
        if len(self.preview) < HEAD_LINES:
            return self.preview
        lines: list[str] = []
        for _, block in self.first.blocks():
            lines += block[: max(_SAMPLE_HEAD_LINES - len(lines), _SAMPLE_LINES_PER_BLOCK)]
        content = partial(io.BytesIO, "\n".join(lines).encode())
        try:
            return read_table(Member(self.first.name, self.first.label, content))
        except MobilityError:  # a quoted cell was cut, or a row is damaged and will get its error when it is read
            return self.preview

    def tables(self, members: Iterable[Member] | None = None, *, skip: int = 0) -> Iterator[Table]:
        """Yield each file as a table, after its first `skip` lines. Files without rows are counted and left out."""
        for member in self.members if members is None else members:
            table = read_table(member, skip=skip)
            self.skipped.update(table.skipped)
            self.rows_read += len(table)
            if len(table):
                yield table
                del table  # a large one should not outlive its use
            else:
                self.skipped["file without rows skipped"] += 1

    def alike_tables(self, members: Iterable[Member] | None = None) -> Iterator[Table]:
        """Yield each file as a table, and raise MobilityError if their headers differ.

        This is for formats that find columns by their place, and so would take any table for their own.
        """
        headers: dict[frozenset[str], str] = {}
        for table in self.tables(members):
            if table.header:
                headers.setdefault(frozenset(map(plain_name, table.header)) - {""}, table.member.name)
            if len(headers) > 1:
                one, other = headers.values()
                raise self.error(None, f"{one} and {other} have different columns; give only the files of one trace")
            yield table
            del table

    def rows(self, members: Iterable[Member] | None = None) -> Generator[tuple[int, list[str]], None, None]:
        """Yield the line number and cells of each line that is neither blank nor a comment, file after file."""
        for member in self.members if members is None else members:
            delimiter = find_layout(member).delimiter
            with closing(self.lines([member])) as lines:
                for number, line in lines:
                    if not (is_comment(line) or line.startswith("sep=")) and (cells := split_cells(line, delimiter)):
                        yield number, cells

    def lines(self, members: Iterable[Member] | None = None) -> Generator[tuple[int, str], None, None]:
        """Yield the number and text of every line, file after file."""
        for member in self.members if members is None else members:
            self._current = member
            yield from member.lines()

    def seconds(self, line: int, field: str) -> float:
        """Return a cell as a time in seconds. Raises MobilityError, naming `line`, if it is none."""
        time = to_number(field)
        if time is None or not abs(time) < limits.MAX_TIME_S:
            raise self.error(line, f"{field[:40]!r} is not a time in seconds; correct or remove the line")
        return time
