"""How a table is laid out, judged from its first lines: the delimiter, the header and where the rows begin."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import zip_longest

from mobility.files.member import Member

HEAD_LINES = 500
LINES_IN_A_CELL = 50
COMMENT_MARKS = ("#", "%", "//", "```")
_HEAD_CHARACTERS = 200_000
_MOST_TITLE_ROWS = 30
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_UNIT = re.compile(r"|[-=+: ]+|[(\[].*[)\]]|[mun]?s|sec|min|h|k?m|m/s|km/h|deg|°\w?|%|dBm?|UTC|id|text", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|[A-Z/0]+!|##+[,;\t])")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
_TWO_NUMBERS = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)? +(?!\d{3}\b)[-+]?[\d.]+(?: |$)")
_VALUE = re.compile(r"[-+−]?[.,]?\d[\d.,:/'’\s+\-TZeE]*$|.*\d:\d\d|\d+[-/ ][A-Za-z]{3,9}[-/ ]\d+$")
# Between spaces, a quoted text is one cell, and so is a date with its time of day.
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\d+[-/.]\d+[-/.]\d+ \d+:\d\S*(?: [AP]M\b)?|\S+)')


@dataclass(frozen=True)
class Layout:
    delimiter: str
    """A space stands for any run of spaces and tabs."""
    header: tuple[str, ...] | None
    first_line: int
    """Where the rows of data begin."""
    titles: int
    """Lines of text above the header, or above the rows where there is no header."""
    plain_header: bool = False
    """Whether the header is a line of its own rather than a comment."""
    text_first: bool = False
    """Whether the first column holds text."""

    def is_marked_row(self, cells: list[str]) -> bool:
        """Whether a line that begins like a comment is a row whose first cell is a name such as `#team`."""
        whole = self.plain_header and len(cells) == len(self.header or ()) and any(map(is_value, cells[1:]))
        spaced = self.delimiter == " " and not self.text_first
        return whole and not spaced and (self.text_first or not is_value(cells[0].lstrip("#%/ ")))


def split(line: str, delimiter: str) -> list[str]:
    """A line's cells, stripped and unquoted, without the empty ones at its end."""
    if delimiter == " ":
        if '"' not in line and ":" not in line:
            return line.split()
        cells = [quoted.replace('""', '"') or bare for quoted, bare in _SPACED_CELL.findall(line)]
    else:
        try:
            quoted = '"' in line
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if quoted else []
        except csv.Error:
            cells = []
        cells = [cell.strip() for cell in cells or line.split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a date or a time."""
    return len(cell) < 80 and bool(_VALUE.match(cell))


def find_layout(member: Member, skip: int = 0) -> Layout:
    """The layout of the lines after the first `skip`."""
    lines = _head(member, skip)
    if lines and (declared := _SEPARATOR_LINE.fullmatch(lines[0][1].strip(" "))) and declared[1] != '"':
        delimiter, skip = declared[1], lines.pop(0)[0]
    else:
        delimiter = _delimiter([line for _, line in lines if not is_comment(line)])
    rows = [(number, cells) for number, line in lines if not is_comment(line) and (cells := split(line, delimiter))]
    if not rows:
        return Layout(delimiter, None, lines[-1][0] + 1 if lines else skip + 1, 0)
    body = [cells for _, cells in rows[len(rows) // 2 :]][-40:]
    width = _commonest([len(cells) for cells in body])
    valued = [
        index
        for index in range(min(width, 50))
        if 2 * sum(index < len(cells) and is_value(cells[index]) for cells in body) >= len(body)
    ]
    first = _first_data_row([cells for _, cells in rows], valued, width, delimiter)
    first_line = rows[first][0] if first < len(rows) else rows[-1][0] + 1
    above = [cells for _, cells in rows[:first]]
    units = above.pop() if len(above) > 1 and _is_units(above[-1], valued) and len(above[-2]) >= width - 1 else []
    if above and _is_header(above[-1], width, delimiter):
        marks = (unit.strip("()[]-=+: ") for unit in units)
        named = zip_longest(above[-1], marks, fillvalue="")
        header = tuple(f"{name} ({unit})" if unit else name for name, unit in named)
        return Layout(delimiter, header, rows[first - 1][0] + 1, len(above) - 1, True, 0 not in valued)
    for number, line in reversed(lines):
        if number < first_line and is_comment(line):
            cells = split(line.strip().lstrip('"' if line.count('"') == 1 else "").lstrip("#%/ \t"), delimiter)
            if len(cells) == width > 1 and not any(map(is_value, cells)):
                return Layout(delimiter, tuple(cells), first_line, first)
    return Layout(delimiter, None, first_line, first)


def _head(member: Member, skip: int) -> list[tuple[int, str]]:
    head: list[tuple[int, str]] = []
    size = 0
    with closing(member.lines()) as lines:
        for number, line in lines:
            if head and number - head[-1][0] < LINES_IN_A_CELL and opens_quote(head[-1][1], ",;\t|"):
                head[-1] = head[-1][0], f"{head[-1][1]}\n{line}"
            elif number > skip and line.strip():
                head.append((number, line[:_HEAD_CHARACTERS]))
                size += len(line)
                if len(head) >= HEAD_LINES or (size > _HEAD_CHARACTERS and len(head) > 2):
                    break
    return head


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(line)


def opens_quote(line: str, delimiters: str) -> bool:
    """Whether the line ends inside a quoted cell."""
    if line.count('"') % 2 == 0 or is_comment(line):
        return False
    return bool(re.search(rf'(?:^|[{re.escape(delimiters)}]) *"(?:[^"]|"")*+\Z', line))


def _commonest(widths: Sequence[int]) -> int:
    return max(Counter(widths).items(), key=lambda item: (item[1], item[0]))[0]


def _delimiter(lines: list[str]) -> str:
    sample = [re.sub(r'"[^"]*"', "q", line[:2000]).strip(" ") for line in lines[len(lines) // 3 :][-60:]]
    usual = [mark for mark in "\t;,|" if sample and 2 * sum(mark in line.rstrip("\t") for line in sample) > len(sample)]
    if not usual:
        return " "
    mark = usual[0]
    if mark != "," and "," in usual and all(line.count(",") > 2 * line.count(mark) + 1 for line in sample):
        mark = ","
    marked = [line for line in sample if mark in line]
    if mark == "\t":
        aligned = all(line.startswith("\t") or "\t\t" in line.rstrip() for line in marked)
        if aligned and len({len(line.split()) for line in sample}) == 1 and is_value(lines[0].split()[0]):
            return " "
        if 2 * sum(any(_TWO_NUMBERS.match(cell.strip()) for cell in line.split("\t")) for line in marked) > len(marked):
            return " "
    if mark == ",":
        spaced = [line.split() for line in marked]
        decimal = [
            len(row) > 1 and all("," not in cell or _DECIMAL_COMMA.fullmatch(cell) for cell in row) for row in spaced
        ]
        if 2 * sum(decimal) > len(decimal) and not any(
            re.search(r"\d:\d\d", line) and " 20" in line for line in marked
        ):
            return " "
    return mark


def _first_data_row(rows: list[list[str]], valued: list[int], width: int, delimiter: str) -> int:
    if not valued:
        return next((index + 1 for index, cells in enumerate(rows) if len(cells) >= width), 0)

    def values(cells: list[str]) -> int:
        return sum(index < len(cells) and is_value(cells[index]) for index in valued)

    def is_names(cells: list[str]) -> bool:
        return len(cells) >= width and not any(map(is_value, cells))

    def is_row(cells: list[str]) -> bool:
        opens_alike = valued[0] == 0 and is_value(cells[0]) and len(cells) >= max(3, width - 2)
        return opens_alike or (values(cells) > 0 and len(cells) >= width - (delimiter != " "))

    first = next((index for index, cells in enumerate(rows) if 2 * values(cells) > len(valued)), 0)
    # A short line such as `Exported,2024-01-31` is a title too, if a whole header follows it.
    whole = next((index for index in range(first, len(rows) - 1) if len(rows[index]) >= width), first)
    if whole < _MOST_TITLE_ROWS and is_names(rows[whole]) and not any(map(is_names, rows[:whole])):
        first = whole + 1
    # Damaged rows at the top must not pass for titles: they are rows, and get their error.
    while first and is_row(rows[first - 1]):
        first -= 1
    header = next((index for index in range(first) if is_names(rows[index])), None)
    if delimiter != " " and header is not None and header + 1 < first:
        header += is_names(rows[header + 1]) and _groups_the_header(rows[header:], valued)
        return header + 1 + (header + 1 < first and _is_units(rows[header + 1], valued))
    return first


def _groups_the_header(rows: list[list[str]], valued: list[int]) -> bool:
    """Whether the first row is merged cells, such as `Details,,Values`, above a header rather than a damaged row."""
    from mobility.files.numbers import MISSING  # which imports this module

    groups, names, *body = rows
    whole = len(set(names)) == len(names) and not any(name.lower() in MISSING for name in names)
    recurs = any(name == cell for cells in body if cells != names for name, cell in zip(names, cells, strict=False))
    return "" in groups[1:] and whole and not recurs and not _is_units(names, valued)


def _is_units(cells: list[str], valued: list[int]) -> bool:
    """Whether this is a row of units, or a ruler, between the header and the data."""
    blank_elsewhere = len(cells) > len(valued) and all(index in valued for index, cell in enumerate(cells) if cell)
    return not any(map(is_value, cells)) and (blank_elsewhere or all(map(_UNIT.fullmatch, cells)))


def _is_header(cells: list[str], width: int, delimiter: str) -> bool:
    if delimiter == " ":
        return len(cells) == width and not any(map(is_value, cells))
    return len(cells) >= max(width - 1, min(width, 2))
