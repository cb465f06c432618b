"""A street map, whatever its source."""

from dataclasses import dataclass

import numpy as np

from mobility.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class StreetMap:
    """Junctions in metres, all connected by straight two-way streets."""

    x: Floats
    y: Floats
    streets: Indices
    """A row of two junction indices per street, each street once."""

    def lengths(self) -> Floats:
        one, other = self.streets.T
        lengths: Floats = np.hypot(self.x[one] - self.x[other], self.y[one] - self.y[other])
        return lengths
