"""Read a delimited text file as columns of text.

`layout` says where the data begins and what separates its cells. The rest of the file is then read in blocks of lines.
Most blocks hold nothing but plain rows, and are simply split. A block that may hold a quotation, a comment, a repeated
header, a subtotal or a blank line is read line by line instead. Last, closing totals are removed, and the rows are
checked against the header.

Cells stay text here. What they mean is for `numbers`, `times` and `Column.labels` to say.
"""

from collections import Counter
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mobility.files import limits
from mobility.files.column import TEXT, Column, Texts
from mobility.files.delimited import COMMENT_MARKS, MAX_LINES_IN_A_CELL, ends_inside_quotes, is_comment, split_cells
from mobility.files.layout import Layout, find_layout
from mobility.files.member import Member
from mobility.files.numbers import decimal_marks, is_value
from mobility.files.totals import SUBTOTAL_MARKS, count_closing_totals, is_subtotal

_NEVER_CLOSED = "a quotation mark is never closed; correct the line"


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of data in one file, stored by column. Its length is the number of rows."""

    member: Member
    header: tuple[str, ...] | None
    """A name for each column, as written, and "" for an unnamed one. None if the file has no header."""
    cells: tuple[Texts, ...]
    """The text by column, as wide as the widest row. Shorter rows are filled with ""."""
    lines: NDArray[np.int32]
    """Each row's line in the file."""
    delimiter: str
    skipped: Counter[str]
    """Titles, comments, repeated headers and totals, by reason. Blank lines and the header are not counted."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.cells)

    def column(self, index: int) -> Column:
        """Return a column by its position from 0. Past the last one, every cell is empty."""
        name = self.header[index] if self.header and index < len(self.header) else ""
        cells = self.cells[index] if index < self.width else np.full(len(self), "", dtype=TEXT)
        return Column(
            self.member, name or f"column {index + 1}", cells, self.lines, self.delimiter, self._decimal_marks
        )

    def take(self, rows: Any) -> "Table":
        """Return the rows that a mask, a slice or indices select."""
        return replace(self, cells=tuple(cells[rows] for cells in self.cells), lines=self.lines[rows])

    @cached_property
    def _decimal_marks(self) -> frozenset[str]:
        return decimal_marks(self.cells, self.delimiter)


class _Rows(NamedTuple):
    """Some consecutive rows of data."""

    lines: list[int] | range
    cells: list[list[str]]


class _Block(NamedTuple):
    """Some consecutive rows of data, turned into columns."""

    lines: NDArray[np.int32]
    columns: list[Texts]


def read_table(member: Member, *, skip: int = 0, max_rows: int | None = None) -> Table:
    """Read the table after a file's first `skip` lines. `max_rows` reads only its start. An empty file has no rows."""
    layout = find_layout(member, skip)
    header_width = len(layout.header or ())
    if header_width > limits.MAX_COLUMNS:
        raise member.error(None, f"has over {limits.MAX_COLUMNS:,} columns; give a part of the table")

    reader = _RowReader(member, layout)
    blocks: list[_Block] = []
    count = 0
    width = header_width
    with closing(reader.batches()) as batches:
        for lines, rows in batches:
            if max_rows is not None:
                lines = lines[: max_rows - count]
                rows = rows[: max_rows - count]
            count += len(rows)
            width = max(width, *map(len, rows))
            if width > limits.MAX_COLUMNS or count * width > limits.MAX_CELLS:
                problem = f"over {limits.MAX_COLUMNS:,} columns or {limits.MAX_CELLS:,} cells; give a part of the table"
                raise member.error(lines[0], problem)
            blocks.append(_Block(np.asarray(lines, np.int32), _transpose(rows, layout.delimiter)))
            if count == max_rows:
                break

    cells = [_pop_column(blocks) for _ in range(width)]
    while len(cells) > header_width and not (cells[-1] != "").any():
        cells.pop()  # a delimiter at the end of each line
    all_lines = np.concatenate([np.empty(0, np.int32), *(block.lines for block in blocks)])
    table = Table(member, layout.header, tuple(cells), all_lines, layout.delimiter, reader.skipped)
    if reader.marked_lines:
        table = _without_commented_out_rows(table, reader.marked_lines)
    if count != max_rows:  # the end of the file was reached
        table = _without_closing_totals(table)
    return replace(_fitted_to_header(table), skipped=+reader.skipped)


class _RowReader:
    """Splits the lines below a table's header into rows of data, and counts those that it skips."""

    def __init__(self, member: Member, layout: Layout) -> None:
        self.skipped = Counter({"title line skipped": layout.titles})
        self.marked_lines: list[int] = []
        """The lines that were kept as rows although they begin like a comment."""
        self._member = member
        self._layout = layout
        self._unclosed: list[str] = []  # the lines so far of a row whose quoted cell is still open
        self._unclosed_since = 0

        # A block that holds one of these texts needs a look at each line.
        self._signs_of_trouble = ['"', *COMMENT_MARKS, *SUBTOTAL_MARKS]
        if layout.delimiter == " ":
            self._signs_of_trouble.append(":")  # a date and its time are one cell
        if layout.delimiter == ";":
            self._signs_of_trouble.append("SRID=")  # its own semicolon separates nothing
        if layout.header and layout.header[-1]:
            self._signs_of_trouble.append(layout.header[-1])  # the header may be repeated

    def batches(self) -> Generator[_Rows, None, None]:
        """Yield all rows of data, in batches of which none is empty."""
        with closing(self._member.blocks()) as blocks:
            for first, lines in blocks:
                above_data = max(self._layout.first_line - first, 0)
                first += above_data
                lines = lines[above_data:]
                rows = self._split_plain(first, lines) or self._split_line_by_line(first, lines)
                if rows.cells:
                    yield rows
        if self._unclosed:
            raise self._member.error(self._unclosed_since, _NEVER_CLOSED)

    def _split_plain(self, first: int, lines: list[str]) -> _Rows | None:
        """Split lines the fast way, or return None if any of them may be other than a plain row."""
        text = "\n".join(lines)
        if self._unclosed or any(sign in text for sign in self._signs_of_trouble):
            return None
        delimiter = self._layout.delimiter
        if delimiter == " ":
            rows = list(map(str.split, lines))
            none_blank = all(rows)
        else:
            rows = [line.split(delimiter) for line in lines]
            none_blank = all(row[0].strip() for row in rows)
        return _Rows(range(first, first + len(rows)), rows) if none_blank else None

    def _split_line_by_line(self, first: int, lines: list[str]) -> _Rows:
        """Split lines that may hold quotations, comments, totals, the header again or nothing."""
        layout = self._layout
        header = list(layout.header or ())
        numbers = []
        rows = []
        for number, line in enumerate(lines, first):
            if self._unclosed or ends_inside_quotes(line, layout.delimiter):
                whole_row = self._continue_quotation(number, line)
                if whole_row is None:
                    continue
                line = whole_row
                number = self._unclosed_since
            cells = split_cells(line, layout.delimiter)
            comment = is_comment(line)
            if comment and not layout.is_row_despite_comment_mark(line, cells):
                self.skipped["comment line skipped"] += 1
            elif cells and cells == header:
                self.skipped["repeated header skipped"] += 1
            elif is_subtotal(cells):
                self.skipped["totals row skipped"] += 1
            elif cells:
                numbers.append(number)
                rows.append(cells)
                if comment:
                    self.marked_lines.append(number)
        return _Rows(numbers, rows)

    def _continue_quotation(self, number: int, line: str) -> str | None:
        """Add a line to the row whose quoted cell is open. Return that whole row once it is closed, or else None."""
        if not self._unclosed:
            self._unclosed_since = number
        self._unclosed.append(line)
        if len(self._unclosed) > MAX_LINES_IN_A_CELL:
            raise self._member.error(self._unclosed_since, _NEVER_CLOSED)
        row = "\n".join(self._unclosed)
        if row.count('"') % 2:
            return None
        self._unclosed.clear()
        return row


def _transpose(rows: list[list[str]], delimiter: str) -> list[Texts]:
    """Return rows as columns of stripped text. Short rows are filled with ""."""
    width = max(map(len, rows))
    if min(map(len, rows)) < width:
        rows = [row + [""] * (width - len(row)) for row in rows]
    flat = list(chain.from_iterable(rows))
    if delimiter != " ":
        flat = list(map(str.strip, flat))
    return [np.array(flat[index::width], dtype=TEXT) for index in range(width)]


def _pop_column(blocks: list[_Block]) -> Texts:
    """Return the table's next column. It is taken out of the blocks, so that the table is never in memory twice."""
    parts = [block.columns.pop(0) if block.columns else np.full(len(block.lines), "", TEXT) for block in blocks]
    return np.concatenate(parts) if parts else np.empty(0, TEXT)


def _without_commented_out_rows(table: Table, marked_lines: list[int]) -> Table:
    """Drop a row that begins `#ann` or `# ann` if other rows name `ann`. If none does, `#ann` is a name itself."""
    marked = np.isin(table.lines, marked_lines)
    first_cells = set(table.cells[0][~marked].tolist())
    # A number in another column is more likely a value than the same name.
    names = {cell for cells in table.cells[1:] for cell in set(cells[~marked].tolist()) if not is_value(cell)}
    known = (first_cells | names) - {""}
    commented_out = marked.copy()
    commented_out[marked] = [cell.lstrip("#%/ ") in known for cell in table.cells[0][marked].tolist()]
    table.skipped["comment line skipped"] += int(commented_out.sum())
    table.skipped["line that begins like a comment read as a row"] += int((marked & ~commented_out).sum())
    return table.take(~commented_out)


def _without_closing_totals(table: Table) -> Table:
    count = count_closing_totals(table.cells, len(table), table.column)
    table.skipped["totals row skipped"] += count
    return table.take(slice(-count)) if count else table


def _fitted_to_header(table: Table) -> Table:
    """Return the table with a name for each column. Raises MobilityError for a row that is wider than the header."""
    if not table.header or len(table.header) == table.width:
        return table
    too_wide = table.cells[-1] != ""
    # R leaves its column of row numbers out of the header.
    numbered = table.cells[0][:2].tolist() in (["0", "1"], ["1", "2"]) and len(set(table.column(0))) == len(table)
    if table.width == len(table.header) + 1 and too_wide.all() and numbered:
        return replace(table, header=("", *table.header))
    raise table.member.error(
        int(table.lines[np.argmax(too_wide)]),
        f"more cells than the header's {len(table.header)}; name every column, and quote cells that hold "
        f"{table.delimiter!r}",
    )
