"""The syntax of delimited text: what separates the cells of a line, and what is a comment or a quotation.

A delimiter is a tab, a semicolon, a comma, a bar or a space. A space stands for any run of spaces and tabs.
"""

import csv
import re

from mobility.files.numbers import is_value

COMMENT_MARKS = ("#", "%", "//", "```")
MAX_LINES_IN_A_CELL = 50
"""A quoted cell may span lines. Past this many, its quotation mark is taken never to be closed."""

_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|[A-Z/0]+!|##+[,;\t])")
_MARKED_NAME = re.compile(r"\s*[#%/]+\w[^\s,;|]*[,;|\t]")
# The semicolon of `SRID=3857;POINT(1 2)` is a part of its cell.
_QUOTED_OR_SRID = re.compile(r'"[^"]*"|SRID=\d+;', re.IGNORECASE)
_SRID_END = re.compile(r"(SRID=\d+);", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
# Three digits after the space would be one number with a thousands separator.
_TWO_NUMBERS = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)? +(?!\d{3}\b)[-+]?[\d.]+(?: |$)")
# Between spaces, a quoted text is one cell, and so is a date with its time of day.
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\d+[-/.]\d+[-/.]\d+ \d+:\d\S*(?: [AP]M\b)?|\S+)')


def is_comment(line: str) -> bool:
    """Return whether a line begins with a comment mark. A spreadsheet's error, such as #N/A, is a cell instead."""
    return line.lstrip().startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(line)


def ends_inside_quotes(line: str, delimiters: str) -> bool:
    """Return whether a line ends inside a quoted cell, which then goes on in the next line."""
    if line.count('"') % 2 == 0:
        return False
    # A row may begin with a name such as `#12`, but a comment's quotation marks mean nothing.
    if is_comment(line) and (delimiters == " " or not _MARKED_NAME.match(line)):
        return False
    return bool(re.search(rf'(?:^|[{re.escape(delimiters)}]) *"(?:[^"]|"")*+\Z', line))


def split_cells(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, stripped and unquoted, without the empty ones at its end."""
    if delimiter == " ":
        if '"' not in line and ":" not in line:
            return line.split()
        cells = [quoted.replace('""', '"') or bare for quoted, bare in _SPACED_CELL.findall(line)]
    elif delimiter == ";" and "SRID=" in line:
        cells = [cell.strip().replace("\0", ";") for cell in _split_quoted(_SRID_END.sub("\\1\0", line), delimiter)]
    else:
        cells = [cell.strip() for cell in (_split_quoted(line, delimiter) if '"' in line else line.split(delimiter))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split_quoted(line: str, delimiter: str) -> list[str]:
    """Split a line by the rules of CSV, or at every delimiter if it breaks them."""
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def detect_delimiter(lines: list[str]) -> str:
    """Return the delimiter of a file's first lines, which are neither blank nor comments.

    It is the first of tab, semicolon, comma and bar that most lines hold outside quotes, or else the space. Tabs that
    only align columns, and commas that are only decimal marks, do not count.
    """
    # The first third may be titles, which say nothing about the table.
    sample = [_QUOTED_OR_SRID.sub("q", line[:2000]).strip(" ") for line in lines[len(lines) // 3 :][-60:]]
    common = [mark for mark in "\t;,|" if _most([mark in line.rstrip("\t") for line in sample])]
    if not common:
        return " "
    mark = common[0]
    # Decimal commas give at most one comma a cell. Far more than that must be the delimiters themselves.
    if mark != "," and "," in common and all(line.count(",") > 2 * line.count(mark) + 1 for line in sample):
        mark = ","
    if mark == "\t" and _tabs_are_white_space(sample, lines[0]):
        return " "
    if mark == "," and _commas_are_decimal_marks(sample):
        return " "
    return mark


def _tabs_are_white_space(sample: list[str], first_line: str) -> bool:
    """Return whether tabs only line the columns up, or take turns with spaces in separating numbers."""
    tabbed = [line for line in sample if "\t" in line]
    padded = all(line.startswith("\t") or "\t\t" in line.rstrip() for line in tabbed)
    same_width = len({len(line.split()) for line in sample}) == 1
    if padded and same_width and is_value(first_line.split()[0]):
        return True
    return _most([any(_TWO_NUMBERS.match(cell.strip()) for cell in line.split("\t")) for line in tabbed])


def _commas_are_decimal_marks(sample: list[str]) -> bool:
    """Return whether the lines read as `1,5 2,25`: cells between spaces, whose only commas stand inside numbers."""
    with_comma = [line for line in sample if "," in line]
    # The spaces in `7,31 Jan 2024 14:30` lie within a date.
    if any(re.search(r"\d:\d\d", line) and " 20" in line for line in with_comma):
        return False
    rows = [line.split() for line in with_comma]
    return _most(
        [len(row) > 1 and all("," not in cell or _DECIMAL_COMMA.fullmatch(cell) for cell in row) for row in rows]
    )


def _most(truths: list[bool]) -> bool:
    return 2 * sum(truths) > len(truths)
