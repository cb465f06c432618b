"""Find out how a table is laid out, from its first lines: the delimiter, the header and where the data begins.

Real tables begin in many ways. Any of these lines may be missing:

    sep=;                     Excel's note of the delimiter
    Ward study, 2024          titles
    Details;;Values           merged cells that group the columns
    name;room;level           the header, which may also be written as a comment
    ;;dB                      a row of units, or a ruler
    ann;12;55,5               the data

The later half of the first lines is taken to be data. It shows how wide a row is, and which columns hold values:
numbers, dates or times. The data begins at the first row that has values in most of those columns. The row above it is
the header if it is wide enough, and whatever stands above that is a title.

A row that may be damaged data is kept as data. It then gets an error with its line, and does not vanish as a title.
"""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from mobility.files.delimited import MAX_LINES_IN_A_CELL, detect_delimiter, ends_inside_quotes, is_comment, split_cells
from mobility.files.member import Member
from mobility.files.numbers import MISSING, is_value

HEAD_LINES = 500
"""How many lines at the start of a file are looked at to judge it."""

_HEAD_CHARACTERS = 200_000
_MOST_TITLE_ROWS = 30
_DATA_ROWS_SAMPLED = 40
_COLUMNS_SAMPLED = 50
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
# Nothing, a piece of a ruler, anything in brackets, or a usual unit.
_UNIT = re.compile(r"|[-=+: ]+|[(\[].*[)\]]|[mun]?s|sec|min|h|k?m|m/s|km/h|deg|°\w?|%|dBm?|UTC|id|text", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """What must be known about a table before its rows can be read."""

    delimiter: str
    """A space stands for any run of spaces and tabs."""
    header: tuple[str, ...] | None
    first_line: int
    """The line at which the rows of data begin."""
    titles: int
    """The number of lines of text above the header, or above the rows where there is no header."""
    plain_header: bool = False
    """Whether the header is a line of its own rather than a comment."""
    text_first: bool = False
    """Whether the first column holds text."""

    def is_row_despite_comment_mark(self, line: str, cells: list[str]) -> bool:
        """Return whether a line that begins like a comment is a row whose first cell is a name such as `#team`."""
        ending = line[len(line.rstrip(f'{self.delimiter} "')) :]
        empty_at_end = 0 if self.delimiter == " " else ending.count(self.delimiter)
        fills_header = self.plain_header and len(cells) <= len(self.header or ()) <= len(cells) + empty_at_end
        if not (fills_header and any(map(is_value, cells[1:]))):
            return False
        if self.text_first:
            return True
        # In a column of values, `#12` is a row that was commented out.
        return self.delimiter != " " and not is_value(cells[0].lstrip("#%/ "))


class _Line(NamedTuple):
    number: int
    text: str


@dataclass(frozen=True)
class _DataPattern:
    """What the table's rows of data look like, and the tests that tell other rows from them."""

    delimiter: str
    width: int
    value_columns: list[int]
    """The columns that mostly hold numbers, dates or times."""

    @classmethod
    def of(cls, rows: list[list[str]], delimiter: str) -> "_DataPattern":
        """Learn the pattern from the later half of a file's first rows."""
        data = rows[len(rows) // 2 :][-_DATA_ROWS_SAMPLED:]
        width = commonest_width(len(cells) for cells in data)
        value_columns = [
            index
            for index in range(min(width, _COLUMNS_SAMPLED))
            if 2 * sum(index < len(cells) and is_value(cells[index]) for cells in data) >= len(data)
        ]
        return cls(delimiter, width, value_columns)

    def is_data(self, cells: list[str]) -> bool:
        """Return whether a row has values in most of the value columns."""
        return 2 * self._count_values(cells) > len(self.value_columns)

    def may_be_damaged_data(self, cells: list[str]) -> bool:
        """Return whether a row is about as wide as the data, and has a value where the data has one."""
        begins_like_data = self.value_columns[0] == 0 and is_value(cells[0]) and len(cells) >= max(3, self.width - 2)
        # Except between spaces, the last cell may be empty.
        least_width = self.width if self.delimiter == " " else self.width - 1
        return begins_like_data or (self._count_values(cells) > 0 and len(cells) >= least_width)

    def is_all_names(self, cells: list[str]) -> bool:
        """Return whether a row is as wide as the data, and holds no value."""
        return len(cells) >= self.width and not any(map(is_value, cells))

    def may_be_header(self, cells: list[str]) -> bool:
        """Return whether the row just above the data can name its columns."""
        if self.delimiter == " ":  # any title splits at spaces too, so the test is strict
            return len(cells) == self.width and not any(map(is_value, cells))
        return len(cells) >= max(self.width - 1, min(self.width, 2))

    def is_units(self, cells: list[str]) -> bool:
        """Return whether a row gives units or is a ruler, as may stand between the header and the data."""
        filled = [index for index, cell in enumerate(cells) if cell]
        only_above_values = len(cells) > len(self.value_columns) and set(filled) <= set(self.value_columns)
        return not any(map(is_value, cells)) and (only_above_values or all(map(_UNIT.fullmatch, cells)))

    def _count_values(self, cells: list[str]) -> int:
        return sum(index < len(cells) and is_value(cells[index]) for index in self.value_columns)


def commonest_width(widths: Iterable[int]) -> int:
    """Return the number of cells that most rows have. Of two that are as common, it is the larger."""
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width))


def find_layout(member: Member, skip: int = 0) -> Layout:
    """Return the layout of a file's lines after the first `skip`."""
    lines = _first_lines(member, skip)
    if lines and (declared := _SEPARATOR_LINE.fullmatch(lines[0].text.strip(" "))) and declared[1] != '"':
        delimiter = declared[1]
        skip = lines.pop(0).number
    else:
        delimiter = detect_delimiter([line.text for line in lines if not is_comment(line.text)])

    rows = []
    row_lines = []
    for line in lines:
        if not is_comment(line.text) and (cells := split_cells(line.text, delimiter)):
            rows.append(cells)
            row_lines.append(line.number)
    if not rows:
        return Layout(delimiter, header=None, first_line=(lines[-1].number if lines else skip) + 1, titles=0)

    pattern = _DataPattern.of(rows, delimiter)
    first = _first_data_row(rows, pattern)
    above = rows[:first]
    has_units = len(above) > 1 and pattern.is_units(above[-1]) and len(above[-2]) >= pattern.width - 1
    units = above.pop() if has_units else []
    if above and pattern.may_be_header(above[-1]):
        return Layout(
            delimiter,
            header=_with_units(above[-1], units),
            first_line=row_lines[first - 1] + 1,
            titles=len(above) - 1,
            plain_header=True,
            text_first=0 not in pattern.value_columns,
        )
    first_line = row_lines[first] if first < len(rows) else row_lines[-1] + 1
    header = _header_in_comment([line.text for line in lines if line.number < first_line], pattern)
    return Layout(delimiter, header, first_line, titles=first)


def _first_lines(member: Member, skip: int) -> list[_Line]:
    """Return the first lines after `skip` that are not blank. The lines of a quoted cell are joined into one."""
    head: list[_Line] = []
    size = 0
    with closing(member.lines()) as lines:
        for number, text in lines:
            if head and number - head[-1].number < MAX_LINES_IN_A_CELL and ends_inside_quotes(head[-1].text, ",;\t|"):
                head[-1] = _Line(head[-1].number, f"{head[-1].text}\n{text}")
            elif number > skip and text.strip():
                head.append(_Line(number, text[:_HEAD_CHARACTERS]))
                size += len(text)
                if len(head) >= HEAD_LINES or (size > _HEAD_CHARACTERS and len(head) > 2):
                    break
    return head


def _first_data_row(rows: list[list[str]], pattern: _DataPattern) -> int:
    """Return the index of the first row of data, which is len(rows) if there is none."""
    if not pattern.value_columns:
        # In a table of nothing but text, the first full row is taken for the header.
        return next((index + 1 for index, cells in enumerate(rows) if len(cells) >= pattern.width), 0)
    first = next((index for index, cells in enumerate(rows) if pattern.is_data(cells)), 0)

    # A short line such as `Exported,2024-01-31` is a title too, if a whole header follows it.
    full = next((index for index in range(first, len(rows) - 1) if len(rows[index]) >= pattern.width), first)
    if full < _MOST_TITLE_ROWS and pattern.is_all_names(rows[full]) and not any(map(pattern.is_all_names, rows[:full])):
        first = full + 1

    # Damaged rows at the top must not pass for titles: they are rows, and get their error.
    while first and pattern.may_be_damaged_data(rows[first - 1]):
        first -= 1

    # For the same reason, all that lies below the first row of names and its units is data.
    header = next((index for index in range(first) if pattern.is_all_names(rows[index])), None)
    if pattern.delimiter == " " or header is None or header + 1 >= first:
        return first
    if pattern.is_all_names(rows[header + 1]) and _begins_with_column_groups(rows[header:], pattern):
        header += 1
    has_units = header + 1 < first and pattern.is_units(rows[header + 1])
    return header + 2 if has_units else header + 1


def _begins_with_column_groups(rows: list[list[str]], pattern: _DataPattern) -> bool:
    """Return whether two rows of names are merged cells above a header, rather than a header above a damaged row.

    Merged cells are saved as `Details,,Values`. A header's names all differ, and none comes again in its own column.
    """
    groups, names, *data = rows
    all_named = len(set(names)) == len(names) and not any(name.lower() in MISSING for name in names)
    recurs = any(name == cell for cells in data if cells != names for name, cell in zip(names, cells, strict=False))
    return "" in groups[1:] and all_named and not recurs and not pattern.is_units(names)


def _with_units(names: list[str], units: list[str]) -> tuple[str, ...]:
    """Return the header with each column's unit in its name, as in `time (ms)`."""
    bare_units = (unit.strip("()[]-=+: ") for unit in units)
    return tuple(f"{name} ({unit})" if unit else name for name, unit in zip_longest(names, bare_units, fillvalue=""))


def _header_in_comment(lines_above: list[str], pattern: _DataPattern) -> tuple[str, ...] | None:
    """Return the names in the last comment above the data that has one for each column, such as `# time a b`."""
    for line in reversed(lines_above):
        if is_comment(line):
            cells = split_cells(line.strip().lstrip("#%/ \t"), pattern.delimiter)
            if len(cells) == pattern.width > 1 and not any(map(is_value, cells)):
                return tuple(cells)
    return None
