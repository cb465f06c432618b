"""What the first rows of a table look like, for telling the contact formats apart."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.files.layout import is_value
from mobility.files.names import parse_mapping, plain_name
from mobility.files.numbers import numbers, to_number
from mobility.traces.formats.roles import USUAL, Roles, is_complete, named_roles
from mobility.traces.positions.roles import USUAL as POSITION_NAMES
from mobility.traces.source import Source

UNIX_TIME = 1e8
"""Above any id or relative time: as a Unix time in seconds, this is in 1973."""
_OTHER_DATA = re.compile(
    r"(?:pos|position|coord|gps)?(?:[xy]m?|lat|lon|lng|long|latitude|longitude)|value|reading|speed"
)
_POSITIONS = {plain_name(name) for role in ("lat", "lon", "x", "y") for name in POSITION_NAMES[role]}
_WORD = re.compile(r"[^<>$=(){}]+")
_GROUPED = re.compile(r"\d{1,3}(?:[,. '’\xa0\u202f]\d{3}){2,}|\d{1,3}[, '’\xa0\u202f]\d{3}")


class Shape:
    """Judged by most rows, so that a damaged one gets its own error when it is read."""

    def __init__(self, source: Source) -> None:
        self._table = table = source.preview
        mapping = source.settings.columns
        foreign = not len(table) or bool(parse_mapping(mapping).keys() - USUAL.keys())
        rows = [[cells[row] for cells in table.cells[:12]] for row in range(len(table))]
        self.links = self._most([cell.lower() in ("up", "down") for row in rows for cell in row[3:5]], 0.2)
        """Whether the rows are events that open and close links."""
        found = {} if foreign else named_roles(table, mapping)
        self.named: Roles = found if is_complete(found) and not self.links else {}
        """The roles, if names or --columns give all that a contact needs."""
        widths = [max((index + 1 for index, cell in enumerate(row) if cell), default=0) for row in rows]
        other = any(_OTHER_DATA.fullmatch(name) or name in _POSITIONS for name in map(plain_name, table.header or ()))
        bare = not (foreign or mapping or self.named or other or self.links)
        self.width = max(Counter(widths).items(), key=lambda item: item[::-1])[0] if bare else 0
        """How many cells a row has, if only their places can tell what they are; 0 otherwise."""
        if self.width and (self.width, widths[0]) in ((4, 6), (4, 8), (5, 8)):
            self.width = 0  # the ONE's movement files open with six or eight bounds

    def name(self, role: str) -> str:
        return plain_name(self._table.column(self.named[role]).name) if role in self.named else ""

    def scans(self) -> bool:
        """Whether the header speaks of one device that saw another."""
        return self.name("a").startswith(("scanner", "observer")) or self.name("b").startswith(("seen", "observed"))

    def texts(self, index: int) -> list[str]:
        return list(self._table.column(index))

    def values(self, index: int) -> Floats:
        """NaN where a cell is no number."""
        try:
            values = numbers(self._table.column(index), missing=True)
        except MobilityError:
            cells = (re.sub(r"\D", "", cell) if _GROUPED.fullmatch(cell) else cell for cell in self.texts(index))
            values = np.array([to_number(cell) for cell in cells], dtype=np.float64)
        return np.where(np.abs(values) < 1e20, values, np.nan)

    def ids(self, *indices: int) -> bool:
        """Whether these columns hold names or whole numbers."""
        return all(self._each(index, _is_id) for index in indices)

    def numeric(self, *indices: int) -> bool:
        return all(self._most(~np.isnan(self.values(index))) for index in indices)

    def worded(self, index: int) -> bool:
        """Whether a column holds text other than numbers."""
        return self._each(index, lambda cell: bool(cell) and to_number(cell) is None)

    def dated(self, index: int) -> bool:
        """Whether a column holds Unix times or written dates."""
        written = self._each(index, lambda cell: is_value(cell) and ":" in cell and cell.count(":") < 4)
        return written or self._most(self.values(index) >= UNIX_TIME)

    def marks_nobody(self, index: int) -> bool:
        """Whether -1 or -2 stands among the ids."""
        return bool(np.isin(self.values(index), (-1, -2)).any())

    def on_beat(self, index: int, beat: float) -> bool:
        """Whether the times are whole beats apart."""
        times = self.values(index)
        steps = np.diff(np.unique(times[~np.isnan(times)]))
        return self.numeric(index) and (not len(steps) or bool(np.mean(steps % beat == 0) >= 0.5))

    def nearly_all(self, truths: np.ndarray[tuple[int, ...], np.dtype[np.bool_]]) -> bool:
        return int((~truths).sum()) <= max(len(truths) // 20, int(len(truths) > 3))

    def _each(self, index: int, test: Callable[[str], bool]) -> bool:
        return self._most([test(cell) for cell in self.texts(index)])

    @staticmethod
    def _most(truths: list[bool] | np.ndarray[tuple[int, ...], np.dtype[np.bool_]], share: float = 0.5) -> bool:
        return int(np.sum(truths)) > share * len(truths)


def _is_id(cell: str) -> bool:
    return cell.removesuffix(".0").isdigit() or (
        bool(_WORD.fullmatch(cell)) and (cell.count(":") == 5 or not is_value(cell))
    )
