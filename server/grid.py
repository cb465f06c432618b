"""Square cells, within which readings are compared."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# A cell is one integer: column * COLUMN + row. Its neighbours are at ±1 and ±COLUMN.
COLUMN = 1 << 32
_FURTHEST = 1 << 30


class Grid(Protocol):
    cell_m: float

    def cells(self, x: Floats, y: Floats) -> Ints: ...

    def centres(self, cells: Ints) -> tuple[Floats, Floats]: ...

    def labels(self, cells: Ints) -> list[str]: ...


def pack_cells(columns: Floats, rows: Floats) -> Ints:
    column, row = (np.floor(axis).clip(-_FURTHEST, _FURTHEST).astype(np.int64) for axis in (columns, rows))
    cells: Ints = column * COLUMN + row
    return cells


def unpack_cells(cells: Ints) -> tuple[Ints, Ints]:
    columns = (cells + COLUMN // 2) // COLUMN
    return columns, cells - columns * COLUMN


class MetreGrid:
    def __init__(self, cell_m: float) -> None:
        self.cell_m = cell_m

    def cells(self, x: Floats, y: Floats) -> Ints:
        return pack_cells(x / self.cell_m, y / self.cell_m)

    def centres(self, cells: Ints) -> tuple[Floats, Floats]:
        columns, rows = unpack_cells(cells)
        return (columns.astype(np.float64) + 0.5) * self.cell_m, (rows.astype(np.float64) + 0.5) * self.cell_m

    def labels(self, cells: Ints) -> list[str]:
        return [
            f"x{column}y{row}" for column, row in zip(*(axis.tolist() for axis in unpack_cells(cells)), strict=True)
        ]
