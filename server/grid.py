"""Square cells, within which readings are compared, and the array types of the server's numerical code.

A cell is one integer, column × `COLUMN` + row, so that cells sort, hash and fit in an array like any number.
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

COLUMN = 1 << 32

NEIGHBOUR_STEPS = tuple(column * COLUMN + row for column in (-1, 0, 1) for row in (-1, 0, 1) if column or row)
"""What to add to a cell to get each of the eight around it."""

_MAX_INDEX = 1 << 30


class Grid(Protocol):
    """Divides the plane, in metres, into square cells with sides of `cell_m`."""

    cell_m: float

    def cells(self, x: Floats, y: Floats) -> Ints:
        """Return the cell of each position."""

    def centres(self, cells: Ints) -> tuple[Floats, Floats]:
        """Return the x and the y of each cell's middle."""

    def labels(self, cells: Ints) -> list[str]:
        """Return each cell's name in result tables."""


def pack_cells(columns: Floats, rows: Floats) -> Ints:
    """Return the cells at these columns and rows, rounded down. A position absurdly far out gets an outermost cell."""
    column = np.floor(columns).clip(-_MAX_INDEX, _MAX_INDEX).astype(np.int64)
    row = np.floor(rows).clip(-_MAX_INDEX, _MAX_INDEX).astype(np.int64)
    cells: Ints = column * COLUMN + row
    return cells


def unpack_cells(cells: Ints) -> tuple[Ints, Ints]:
    """Return the column and the row of each cell. Either may be negative."""
    columns = (cells + COLUMN // 2) // COLUMN
    return columns, cells - columns * COLUMN


class MetreGrid:
    """The `Grid` whose cell edges lie at multiples of `cell_m` in x and y. Its labels read like `x3y-1`."""

    def __init__(self, cell_m: float) -> None:
        self.cell_m = cell_m

    def cells(self, x: Floats, y: Floats) -> Ints:
        return pack_cells(x / self.cell_m, y / self.cell_m)

    def centres(self, cells: Ints) -> tuple[Floats, Floats]:
        columns, rows = unpack_cells(cells)
        return (columns.astype(np.float64) + 0.5) * self.cell_m, (rows.astype(np.float64) + 0.5) * self.cell_m

    def labels(self, cells: Ints) -> list[str]:
        columns, rows = unpack_cells(cells)
        return [f"x{column}y{row}" for column, row in zip(columns.tolist(), rows.tolist(), strict=True)]
