"""A street map as a graph, whether it was generated or read from a file."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mobility.arrays import Floats, Indices, Mask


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
        """Return each street's length in metres."""
        one, other = self.streets.T
        lengths: Floats = np.hypot(self.x[one] - self.x[other], self.y[one] - self.y[other])
        return lengths

    def parts(self) -> Indices:
        """Return the number of each street's connected component. The numbers run from 0, without holes."""
        one, other = self.streets.T
        graph = coo_array((np.ones(len(one)), (one, other)), shape=(len(self.x), len(self.x)))
        _, component_of_point = connected_components(graph.tocsr(), directed=False)
        # A point without a street is a component too, so the numbers are closed up.
        _, component_of_street = np.unique(component_of_point[one], return_inverse=True)
        return component_of_street

    def largest_part(self) -> "StreetMap":
        """Return the connected component with the greatest length of streets."""
        parts = self.parts()
        return self.only(parts == np.bincount(parts, self.lengths()).argmax())

    def only(self, kept: Mask) -> "StreetMap":
        """Return the map of the chosen streets, with their points numbered anew."""
        points, streets = np.unique(self.streets[kept], return_inverse=True)
        return StreetMap(self.x[points], self.y[points], streets.reshape(-1, 2), self.has_bends)
