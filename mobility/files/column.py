"""One column of a table, as text that remembers its lines."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mobility.errors import MobilityError
from mobility.files.member import Member

Texts = np.ndarray[Any, Any]
TEXT = np.dtypes.StringDType()
_BATCH = 1 << 16
# Our own tables put an apostrophe before text that a spreadsheet would run as a formula.
_GUARDED = re.compile(r"'+(?:\s*[=+\-@]|[\t\r\n])")


@dataclass(frozen=True, eq=False)
class Column:
    """Parse it with `labels`, `numbers.numbers` or `times.seconds`."""

    member: Member
    name: str
    """The header's text, or `column 3`."""
    cells: Texts
    """Stripped text in a numpy StringDType array; "" where a row has no such cell."""
    lines: NDArray[np.int32]
    delimiter: str = " "
    decimal_marks: frozenset[str] = frozenset()
    """Those that the table shows in any column. They settle what `9.000` means."""

    @classmethod
    def of(cls, member: Member, name: str, cells: Sequence[str], lines: ArrayLike) -> "Column":
        """A column of values that came from no table, such as the times in an XML file."""
        return cls(member, name, np.array(cells, dtype=TEXT), np.asarray(lines, dtype=np.int32))

    @classmethod
    def joined(cls, columns: Sequence["Column"]) -> "Column":
        """Columns of one file, one below the other."""
        cells, lines = (
            np.concatenate([part.cells for part in columns]),
            np.concatenate([part.lines for part in columns]),
        )
        return replace(columns[0], name=" or ".join(part.name for part in columns), cells=cells, lines=lines)

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[str]:
        for start in range(0, len(self), _BATCH):
            yield from self.cells[start : start + _BATCH].tolist()

    def take(self, rows: Any) -> "Column":
        """The rows that a mask, a slice or indices select."""
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def error(self, row: int, problem: str) -> MobilityError:
        """An error that reads `FILE, line N: 'CELL' (NAME) problem`."""
        return self.member.error(int(self.lines[row]), f"{self.cells[row][:60]!r} ({self.name[:40]}) {problem}")

    def distinct(self) -> tuple[list[str], NDArray[np.int32]]:
        """The different cells in order of first appearance, and each row's index into them."""
        index = _Numbering()
        codes = np.fromiter(map(index.__getitem__, self), np.int32, len(self))
        return list(index), codes

    def labels(self) -> tuple[list[str], NDArray[np.int32]]:
        """As `distinct`, for ids: `001` stays `001`, an empty cell is refused, and a spreadsheet guard is undone."""
        names, codes = self.distinct()
        if "" in names:
            line = int(self.lines[np.argmax(codes == names.index(""))])
            raise self.member.error(line, f"expected an id in {self.name[:40]}; complete or remove the line")
        index = _Numbering()
        unguarded = (name[1:] if _GUARDED.match(name) else name for name in names)
        plain = np.array([index[unicodedata.normalize("NFC", name)] for name in unguarded], dtype=np.int32)
        return list(index), plain[codes]


class _Numbering(dict[str, int]):
    def __missing__(self, key: str) -> int:
        self[key] = number = len(self)
        return number
