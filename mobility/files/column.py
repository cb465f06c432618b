"""One column of a table, as text."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mobility.arrays import Mask
from mobility.errors import MobilityError
from mobility.files.member import Member

Texts = np.ndarray[Any, Any]
TEXT = np.dtypes.StringDType()
_BATCH = 1 << 16
# Our own tables put an apostrophe before text that a spreadsheet would run as a formula.
_FORMULA_GUARD = re.compile(r"'+(?:\s*[=+\-@]|[\t\r\n])")


@dataclass(frozen=True, eq=False)
class Column:
    """The cells of one column, each with its line in the file, so that an error can name the place.

    Parse it with `labels`, `numbers.numbers` or `times.seconds`.
    """

    member: Member
    name: str
    """The header's text, or `column 3`."""
    cells: Texts
    """Stripped text in a numpy StringDType array; "" where a row has no such cell."""
    lines: NDArray[np.int32]
    delimiter: str = " "
    decimal_marks: frozenset[str] = frozenset()
    """The decimal marks that the table shows in any column. They settle what `9.000` means."""

    @classmethod
    def of(cls, member: Member, name: str, cells: Sequence[str], lines: ArrayLike) -> "Column":
        """Build a column from values that came from no table, such as the times in an XML file."""
        return cls(member, name, np.array(cells, dtype=TEXT), np.asarray(lines, dtype=np.int32))

    @classmethod
    def joined(cls, columns: Sequence["Column"]) -> "Column":
        """Stack columns of one file, one below the other."""
        cells = np.concatenate([part.cells for part in columns])
        lines = np.concatenate([part.lines for part in columns])
        return replace(columns[0], name=" or ".join(part.name for part in columns), cells=cells, lines=lines)

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[str]:
        for start in range(0, len(self), _BATCH):
            yield from self.cells[start : start + _BATCH].tolist()

    def take(self, rows: Any) -> "Column":
        """Return the rows that a mask, a slice or indices select."""
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def error(self, row: int, problem: str) -> MobilityError:
        """Return an error that reads `FILE, line N: 'CELL' (NAME) problem`."""
        return self.member.error(int(self.lines[row]), f"{self.cells[row][:60]!r} ({self.name[:40]}) {problem}")

    def error_at_first(self, wrong: Mask, problem: str) -> MobilityError:
        """Return `error` for the first of the rows that are marked as wrong."""
        return self.error(int(np.argmax(wrong)), problem)

    def distinct(self) -> tuple[list[str], NDArray[np.int32]]:
        """Return the different cells in order of first appearance, and each row's index into them."""
        index = _Numbering()
        codes = np.fromiter(map(index.__getitem__, self), np.int32, len(self))
        return list(index), codes

    def labels(self) -> tuple[list[str], NDArray[np.int32]]:
        """Return the different ids in order of first appearance, and each row's index into them.

        Ids stay text, so `001` is not `1`. They are normalised to Unicode's NFC, and lose an apostrophe that guards a
        formula. An empty cell is refused.
        """
        names, codes = self.distinct()
        if "" in names:
            line = int(self.lines[np.argmax(codes == names.index(""))])
            raise self.member.error(line, f"expected an id in {self.name[:40]}; complete or remove the line")
        index = _Numbering()
        unguarded = (name[1:] if _FORMULA_GUARD.match(name) else name for name in names)
        new_codes = np.array([index[unicodedata.normalize("NFC", name)] for name in unguarded], dtype=np.int32)
        return list(index), new_codes[codes]


class _Numbering(dict[str, int]):
    """A dictionary that gives each new key the next number."""

    def __missing__(self, key: str) -> int:
        number = len(self)
        self[key] = number
        return number
