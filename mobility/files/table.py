"""A delimited text file as columns of text."""

from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mobility.files import limits
from mobility.files.column import TEXT, Column, Texts
from mobility.files.layout import (
    COMMENT_MARKS,
    LINES_IN_A_CELL,
    Layout,
    find_layout,
    is_comment,
    opens_quote,
    split,
)
from mobility.files.member import Member
from mobility.files.numbers import decimal_marks
from mobility.files.totals import SUBTOTAL_MARKS, closing_totals, is_subtotal

_Batch = tuple[list[int] | range, list[list[str]]]


@dataclass(frozen=True, eq=False)
class Table:
    member: Member
    header: tuple[str, ...] | None
    """As written, one name for each column; "" for an unnamed one. None if the file has no header."""
    cells: tuple[Texts, ...]
    """By column, as wide as the widest row. Shorter rows are filled with ""."""
    lines: NDArray[np.int32]
    """Each row's line in the file."""
    delimiter: str
    skipped: Counter[str]
    """Titles, comments, repeated headers and totals, by reason. Blank lines and the header are not counted."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        return len(self.cells)

    def column(self, index: int) -> Column:
        """A column by its position from 0. Past the last one, every cell is empty."""
        name = self.header[index] if self.header and index < len(self.header) else ""
        cells = self.cells[index] if index < self.width else np.full(len(self), "", dtype=TEXT)
        return Column(
            self.member, name or f"column {index + 1}", cells, self.lines, self.delimiter, self._decimal_marks
        )

    @cached_property
    def _decimal_marks(self) -> frozenset[str]:
        return decimal_marks(self.cells, self.delimiter)

    def take(self, rows: Any) -> "Table":
        """The rows that a mask, a slice or indices select."""
        return replace(self, cells=tuple(cells[rows] for cells in self.cells), lines=self.lines[rows])


def read_table(member: Member, *, skip: int = 0, max_rows: int | None = None) -> Table:
    """The table after the first `skip` lines. `max_rows` reads only its start. An empty file gives no rows."""
    layout = find_layout(member, skip)
    skipped = Counter({"title line skipped": layout.titles})
    header = layout.header
    if len(header or ()) > limits.MAX_COLUMNS:
        raise member.error(None, f"has over {limits.MAX_COLUMNS:,} columns; give a part of the table")
    blocks: list[list[Texts]] = []
    lines, count, width = [np.empty(0, np.int32)], 0, len(header or ())
    with closing(_batches(member, layout, skipped)) as batches:
        for numbers, rows in batches:
            if max_rows is not None:
                numbers, rows = numbers[: max_rows - count], rows[: max_rows - count]
            count, width = count + len(rows), max(width, *map(len, rows))
            if width > limits.MAX_COLUMNS or count * width > limits.MAX_CELLS:
                problem = f"over {limits.MAX_COLUMNS:,} columns or {limits.MAX_CELLS:,} cells; give a part of the table"
                raise member.error(numbers[0], problem)
            blocks.append(_columns(rows, layout.delimiter))
            lines.append(np.asarray(numbers, np.int32))
            if count == max_rows:
                break
    cells = [_join(blocks, lines[1:], index) for index in range(width)]
    while len(cells) > len(header or ()) and not (cells[-1] != "").any():
        cells.pop()
    table = Table(member, header, tuple(cells), np.concatenate(lines), layout.delimiter, skipped)
    table = _under_header(table if count == max_rows else _without_totals(table))
    return replace(table, skipped=+skipped)


def _batches(member: Member, layout: Layout, skipped: Counter[str]) -> Generator[_Batch, None, None]:
    delimiter = layout.delimiter
    special = ['"', *COMMENT_MARKS, *(":" if delimiter == " " else ""), *filter(None, (layout.header or ())[-1:])]
    special += SUBTOTAL_MARKS
    held: list[str] = []
    with closing(member.blocks()) as blocks:
        for first, lines in blocks:
            above = max(layout.first_line - first, 0)
            first, lines, held = first + above - len(held), held + lines[above:], []
            text = "\n".join(lines)
            if not any(mark in text for mark in special):
                rows = list(map(str.split, lines)) if delimiter == " " else [line.split(delimiter) for line in lines]
                if rows and all(rows) and (delimiter == " " or all(row[0].strip() for row in rows)):
                    yield range(first, first + len(rows)), rows
                    continue
            if kept := list(_careful_rows(member, first, lines, layout, skipped, held)):
                yield [number for number, _ in kept], [cells for _, cells in kept]
            if held:
                opened = first + len(lines) - len(held)
        if held:
            raise member.error(opened, "a quotation mark is never closed; correct the line")


def _careful_rows(
    member: Member, first: int, lines: list[str], layout: Layout, skipped: Counter[str], held: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Rows of lines that may hold quotes, comments or nothing. Lines of a cell that is still open stay in `held`."""
    header = list(layout.header or ())
    for number, line in enumerate(lines, first):
        comment = not held and is_comment(line)
        if held or opens_quote(line, layout.delimiter):
            held.append(line)
            line, number = "\n".join(held), number - len(held) + 1
            if len(held) > LINES_IN_A_CELL:
                raise member.error(number, "a quotation mark is never closed; correct the line")
            if line.count('"') % 2:
                continue
            held.clear()
        cells = split(line, layout.delimiter)
        if comment and not layout.is_marked_row(cells):
            skipped["comment line skipped"] += 1
        elif cells and cells == header:
            skipped["repeated header skipped"] += 1
        elif is_subtotal(cells):
            skipped["totals row skipped"] += 1
        elif cells:
            yield number, cells


def _columns(rows: list[list[str]], delimiter: str) -> list[Texts]:
    width = max(map(len, rows))
    if min(map(len, rows)) < width:
        rows = [row + [""] * (width - len(row)) for row in rows]
    flat = list(chain.from_iterable(rows))
    if delimiter != " ":
        flat = list(map(str.strip, flat))
    return [np.array(flat[index::width], dtype=TEXT) for index in range(width)]


def _join(blocks: list[list[Texts]], lines: list[NDArray[np.int32]], index: int) -> Texts:
    """The next column, taken out of the blocks so that the table is never in memory twice."""
    parts = [block.pop(0) if block else np.full(len(rows), "", TEXT) for block, rows in zip(blocks, lines, strict=True)]
    return np.concatenate(parts) if parts else np.empty(0, TEXT)


def _without_totals(table: Table) -> Table:
    count = closing_totals(table)
    table.skipped["totals row skipped"] += count
    return table.take(slice(-count)) if count else table


def _under_header(table: Table) -> Table:
    if not table.header or len(table.header) == table.width:
        return table
    extra = table.cells[-1] != ""
    # R leaves its column of row numbers out of the header.
    numbered = table.cells[0][:2].tolist() in (["0", "1"], ["1", "2"]) and len(set(table.column(0))) == len(table)
    if table.width == len(table.header) + 1 and extra.all() and numbered:
        return replace(table, header=("", *table.header))
    problem = f"more cells than the header's {len(table.header)}; name every column, and quote cells that hold "
    raise table.member.error(int(table.lines[np.argmax(extra)]), problem + repr(table.delimiter))
