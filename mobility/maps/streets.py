"""A street map, whatever its source."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mobility.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class StreetMap:
    """Points in metres, joined by straight two-way streets. The map that a model gets is connected."""

    x: Floats
    y: Floats
    streets: Indices
    """A row of two point indices per street, each street once."""
    has_bends: bool = False
    """Whether points with two streets only give a road its shape. Otherwise every point is a junction."""

    def lengths(self) -> Floats:
        one, other = self.streets.T
        lengths: Floats = np.hypot(self.x[one] - self.x[other], self.y[one] - self.y[other])
        return lengths

    def parts(self) -> Indices:
        """For each street, the number of its connected component, from 0 without holes."""
        one, other = self.streets.T
        graph = coo_array((np.ones(len(one)), (one, other)), shape=(len(self.x), len(self.x)))
        return np.unique(connected_components(graph.tocsr(), directed=False)[1][one], return_inverse=True)[1]

    def largest_part(self) -> "StreetMap":
        """The component with the greatest length of streets."""
        parts = self.parts()
        return self.only(parts == np.bincount(parts, self.lengths()).argmax())

    def only(self, kept: NDArray[np.bool_]) -> "StreetMap":
        """The chosen streets and their points."""
        points, streets = np.unique(self.streets[kept], return_inverse=True)
        return StreetMap(self.x[points], self.y[points], streets.reshape(-1, 2), self.has_bends)
