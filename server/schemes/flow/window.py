"""The evidence that is still remembered."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Window:
    """Named arrays whose last axis runs over the rows. One of them is `time`."""

    def __init__(self) -> None:
        self.columns: dict[str, NDArray[Any]] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def advance(self, oldest: float, **new: NDArray[Any]) -> None:
        """Add these rows, and forget all from before `oldest`."""
        if self.columns:
            new = {name: np.concatenate([self.columns.pop(name), rows], axis=-1) for name, rows in new.items()}
        remembered = new["time"] >= oldest
        self.columns = new if remembered.all() else {name: rows[..., remembered] for name, rows in new.items()}
