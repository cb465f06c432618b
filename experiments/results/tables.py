"""A result table: named columns of equal length."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Column: TypeAlias = list[Any] | NDArray[Any]
Table: TypeAlias = dict[str, Column]


def plain_values(column: Column) -> list[Any]:
    """Return the column as a list of Python values, with no numpy scalar among them."""
    if isinstance(column, np.ndarray) and column.dtype != object:
        return list(column.tolist())
    values = list(column)
    if not any(issubclass(kind, np.generic) for kind in set(map(type, values))):
        return values
    return [value.item() if isinstance(value, np.generic) else value for value in values]
