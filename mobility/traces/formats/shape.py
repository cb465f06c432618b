"""What the first rows of a table look like, for telling the contact formats apart.

A table is recognised in one of two ways:

- By names. Its header or the user's --columns gives two ids and a time. `Shape.named` then holds the roles, and a
  format asks which roles there are and what they are called.
- By places. Nothing names the columns. `Shape.width` then holds the number of cells in a row, and a format asks what
  each column looks like: ids, numbers or Unix times.

At most one of the two is set. Neither is for a table that is plainly something else, such as positions.

The tests go by most rows, not all. One damaged row then does not hide the format, and gets its own error when the trace
is read.
"""

import re
from collections.abc import Callable

import numpy as np

from mobility.arrays import Floats, Mask
from mobility.errors import MobilityError
from mobility.files.layout import commonest_width
from mobility.files.names import plain_name
from mobility.files.numbers import is_value, numbers, to_number
from mobility.files.table import Table
from mobility.traces.contact_columns import complete_named_roles, lists_link_events
from mobility.traces.positions.roles import USUAL as POSITION_COLUMNS
from mobility.traces.source import Source

UNIX_TIME = 1e8
"""A number from here on is taken for a Unix time. In seconds this is in 1973, and above any id or relative time."""

_COLUMNS_SAMPLED = 12
# Headers that show a table of positions or of readings.
_OTHER_DATA = re.compile(
    r"(?:pos|position|coord|gps)?(?:[xy]m?|lat|lon|lng|long|latitude|longitude)|value|reading|speed"
)
_POSITION_NAMES = {plain_name(name) for role in ("lat", "lon", "x", "y") for name in POSITION_COLUMNS[role]}
_FREE_OF_MARKUP = re.compile(r"[^<>$=(){}]+")
_WITH_THOUSANDS_SEPARATORS = re.compile(r"\d{1,3}(?:[,. '’\xa0\u202f]\d{3}){2,}|\d{1,3}[, '’\xa0\u202f]\d{3}")


class Shape:
    """Answers questions about the first rows of a trace. Columns are given by their index."""

    def __init__(self, source: Source, whole_file: bool = False) -> None:
        self.table = source.sample if whole_file else source.preview
        """The rows that are judged: the first, or a sample of the whole file."""
        mapping = source.settings.columns
        self.named = complete_named_roles(self.table, mapping)
        """The roles, if names or --columns give all that a contact needs; empty otherwise."""
        self.width = 0 if mapping or self.named else _width_of_unnamed_rows(self.table)
        """How many cells a row has, if only their places can tell what they are; 0 otherwise."""

    def header_of(self, role: str) -> str:
        """Return the plain name of the column that has a role, or "" if none has it."""
        return plain_name(self.table.column(self.named[role]).name) if role in self.named else ""

    def names_a_scanner(self) -> bool:
        """Return whether the header speaks of one device that saw another."""
        scanner = self.header_of("a").startswith(("scanner", "observer"))
        return scanner or self.header_of("b").startswith(("seen", "observed"))

    def name(self, index: int) -> str:
        """Return what messages call a column."""
        return self.table.column(index).name

    def texts(self, index: int) -> list[str]:
        """Return a column's cells."""
        return list(self.table.column(index))

    def values(self, index: int) -> Floats:
        """Return a column as numbers, with NaN where a cell is none."""
        try:
            values = numbers(self.table.column(index), missing=True)
        except MobilityError:
            values = np.array([_lenient_number(cell) for cell in self.texts(index)], dtype=np.float64)
        return np.where(np.abs(values) < 1e20, values, np.nan)

    def holds_ids(self, *indices: int) -> bool:
        """Return whether each of these columns holds names or whole numbers."""
        return all(self._most_cells(index, _is_id) for index in indices)

    def holds_numbers(self, *indices: int) -> bool:
        """Return whether each of these columns holds numbers."""
        return all(_most(~np.isnan(self.values(index))) for index in indices)

    def holds_text(self, index: int) -> bool:
        """Return whether a column holds text other than numbers."""
        return self._most_cells(index, lambda cell: bool(cell) and to_number(cell) is None)

    def holds_dates(self, index: int) -> bool:
        """Return whether a column holds Unix times or written dates."""
        return self._most_cells(index, _is_written_time) or _most(self.values(index) >= UNIX_TIME)

    def holds_no_one_marks(self, index: int) -> bool:
        """Return whether a column of ids has a -1 or -2, by which the Copenhagen trace says that it saw no member."""
        return bool(np.isin(self.values(index), (-1, -2)).any())

    def holds_slots(self, index: int, slot_s: float) -> bool:
        """Return whether a column holds times that are mostly a whole number of slots apart."""
        times = self.values(index)
        steps = np.diff(np.unique(times[~np.isnan(times)]))
        return self.holds_numbers(index) and (not len(steps) or bool(np.mean(steps % slot_s == 0) >= 0.5))

    def begins_with_two_ids(self) -> bool:
        """Return whether the first two columns hold ids, and no Unix times."""
        return self.holds_ids(0, 1) and not self.holds_dates(0) and not self.holds_dates(1)

    def overlap(self, one: int, other: int) -> float:
        """Return the share of two columns' different values that stand in both."""
        ones = set(self.texts(one))
        others = set(self.texts(other))
        return len(ones & others) / len(ones | others)

    def differ(self, one: int, other: int) -> bool:
        """Return whether two columns differ in nearly all rows, as the two nodes of a contact do."""
        return nearly_all(self.table.column(one).cells != self.table.column(other).cells)

    def recurs(self, one: int, other: int) -> bool:
        """Return whether some pair of values stands in two columns more than once, in the same order."""
        return len(set(zip(self.texts(one), self.texts(other), strict=True))) < len(self.table)

    def is_sorted(self, index: int) -> bool:
        """Return whether a column holds numbers that never fall."""
        return bool((np.diff(self.values(index)) >= 0).all())

    def _most_cells(self, index: int, test: Callable[[str], bool]) -> bool:
        cells = self.texts(index)
        return _most([test(cell) for cell in cells[:: len(cells) // 1000 + 1]])


def nearly_all(truths: Mask) -> bool:
    """Return whether a test holds for all rows but one in 20. Of four rows or more, one may always fail."""
    return int((~truths).sum()) <= max(len(truths) // 20, int(len(truths) > 3))


def _most(truths: list[bool] | Mask) -> bool:
    return 2 * int(np.sum(truths)) > len(truths)


def _width_of_unnamed_rows(table: Table) -> int:
    """Return the usual number of cells in a row, or 0 if the table is plainly no list of contacts."""
    names = map(plain_name, table.header or ())
    other_data = any(_OTHER_DATA.fullmatch(name) or name in _POSITION_NAMES for name in names)
    if not len(table) or other_data or lists_link_events(table):
        return 0
    rows = zip(*(cells.tolist() for cells in table.cells[:_COLUMNS_SAMPLED]), strict=True)
    widths = [max((index + 1 for index, cell in enumerate(row) if cell), default=0) for row in rows] or [0]
    width = commonest_width(widths)
    # The ONE's movement files open with six or eight bounds, above rows of four or five cells.
    return 0 if (widths[0], width) in ((6, 4), (8, 4), (8, 5)) else width


def _lenient_number(cell: str) -> float | None:
    return to_number(re.sub(r"\D", "", cell) if _WITH_THOUSANDS_SEPARATORS.fullmatch(cell) else cell)


def _is_id(cell: str) -> bool:
    """Return whether a cell is a whole number, a MAC address or a name."""
    if cell.removesuffix(".0").isdigit():
        return True
    is_mac_address = cell.count(":") == 5
    return bool(_FREE_OF_MARKUP.fullmatch(cell)) and (is_mac_address or not is_value(cell))


def _is_written_time(cell: str) -> bool:
    return is_value(cell) and 0 < cell.count(":") < 4  # a MAC address has more colons
