"""A table of evidence that forgets its old rows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from server.grid import Floats


@dataclass(eq=False)
class EvidenceWindow:
    """A table held as columns. A subclass adds its own as fields: arrays whose last axis runs over the rows."""

    time: Floats

    def advance(self, new: Self, oldest: float) -> None:
        """Append the rows of `new`, and forget all rows from before `oldest`."""
        remembered = np.concatenate([self.time, new.time]) >= oldest
        forgets = not remembered.all()
        # One column at a time, so that a large table is never in memory twice.
        for name, rows in vars(new).items():
            column = np.concatenate([getattr(self, name), rows], axis=-1)
            setattr(self, name, column[..., remembered] if forgets else column)
