"""Shortest routes of bounded length. The table grows with the map, not with its square."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mobility.arrays import Floats, Indices
from mobility.errors import MobilityError
from mobility.maps.roads import Roads
from mobility.maps.streets import StreetMap

MAX_ROUTES = 200_000_000
_ORIGINS_PER_SEARCH = 256


class Routes:
    """For each junction, its tree of shortest routes up to `max_trip_m`, or the longest street if that is longer.

    All trees lie in one table. An entry holds a junction and the entry before it on the route; a root holds itself.
    Callers name a junction by its index among the points of the map.
    """

    def __init__(self, streets: StreetMap, max_trip_m: float) -> None:
        self._roads = Roads(streets)
        self.junctions = self._roads.junctions
        self._trees = [(0, 0, 0)] * len(self.junctions)  # first entry, root entry, destinations
        junctions, parents, size = [], [], 0
        for origins, nearby, before in _searches(streets, self._roads, max_trip_m):
            roots = np.searchsorted(nearby, origins)
            trees = np.arange(len(origins))
            before[trees, roots] = roots
            reached = before >= 0
            entry = (np.cumsum(reached) + (size - 1)).reshape(reached.shape)
            tree, column = np.nonzero(reached)
            junctions.append(nearby[column].astype(np.int32))
            parents.append(entry[tree, before[tree, column]].astype(np.int32))
            counts = reached.sum(axis=1)
            for origin, count, root in zip(origins, counts.tolist(), entry[trees, roots].tolist(), strict=True):
                self._trees[origin] = (size, root, count - 1)
                size += count
            if size > MAX_ROUTES:
                raise MobilityError(
                    f"the map has over {MAX_ROUTES:,} routes: lower mobility.max_trip_m, "
                    "or raise mobility.block_m of a generated map"
                )
        self._junction, self._parent = np.concatenate(junctions), np.concatenate(parents)

    def random_origin(self, rng: np.random.Generator) -> int:
        """A junction, each as likely as it is to end a trip in the long run: in proportion to its routes."""
        return int(self.junctions[self._junction[rng.integers(len(self._junction))]])

    def destinations(self, origin: int) -> Indices:
        """The other junctions within reach."""
        first, root, count = self._trees[int(np.searchsorted(self.junctions, origin))]
        return self.junctions[np.delete(self._junction[first : first + count + 1], root - first)]

    def route(self, one: int, other: int) -> Indices:
        """The points from one junction to another, of which at least one is among the other's destinations."""
        destinations = self.destinations(one)
        if other not in destinations:  # rounding can make a route just too long in one direction
            return self.route(other, one)[::-1]
        return self.tour(one, (np.flatnonzero(destinations == other) + 0.5) / len(destinations))[0]

    def tour(self, origin: int, choices: Floats) -> tuple[Indices, Indices]:
        """A trip per choice in [0, 1), each from where the last ended: the points passed, and the trip of each."""
        origin = int(np.searchsorted(self.junctions, origin))
        ends = []
        for choice in choices.tolist():
            first, root, destinations = self._trees[origin]
            end = first + int(choice * destinations)
            end += end >= root
            ends.append(end)
            origin = self._junction.item(end)
        steps = [np.array(ends, dtype=np.int32)]
        while ((back := self._parent[steps[-1]]) != steps[-1]).any():
            steps.append(back)
        entries = np.array(steps[::-1]).T
        # Shorter routes wait at their root while the longest is traced back.
        moved = np.ones(entries.shape, dtype=bool)
        moved[:, 1:] = entries[:, 1:] != entries[:, :-1]
        return self._roads.follow(self._junction[entries[moved]].astype(np.int64), np.nonzero(moved)[0])


def _searches(
    streets: StreetMap, roads: Roads, max_trip_m: float
) -> Iterator[tuple[Indices, Indices, NDArray[np.int32]]]:
    """District by district: its junctions, those near enough to reach, and Dijkstra's predecessors among the latter."""
    reach = max(max_trip_m, float(roads.lengths.max()) * 1.001)
    one, other = roads.ends.T.astype(np.int32)
    x, y = streets.x[roads.junctions], streets.y[roads.junctions]
    graph = csr_array((roads.lengths, (one, other)), shape=(len(x), len(x)))
    points = np.column_stack([x, y])
    for origins in _districts(points, np.arange(len(points))):
        # No route within reach leaves this box, so the search inside it is exact.
        (left, bottom), (right, top) = points[origins].min(axis=0) - reach, points[origins].max(axis=0) + reach
        nearby = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
        local = graph[nearby][:, nearby]
        _, before = dijkstra(local, indices=np.searchsorted(nearby, origins), limit=reach, return_predecessors=True)
        yield origins, nearby, before


def _districts(points: Floats, members: Indices) -> Iterator[Indices]:
    """Compact groups of junctions, from halving the map across its longer side."""
    if len(members) <= _ORIGINS_PER_SEARCH:
        yield members
        return
    along = points[members, np.ptp(points[members], axis=0).argmax()]
    for half in np.array_split(members[np.argsort(along, kind="stable")], 2):
        yield from _districts(points, half)
