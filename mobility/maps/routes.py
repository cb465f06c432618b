"""All shortest routes of bounded length on a street map, solved once and then looked up.

Every junction gets its shortest-path tree, cut off at the longest trip. Trips are bounded, so a tree's size does not
depend on the size of the map, and all trees together grow with the map and not with its square.

The trees lie one after another in one table. An entry holds a junction, and the number of its parent: the entry before
it on the route from the root. A root is its own parent. To draw a destination is to draw an entry of the origin's tree,
and to find the route is to follow the parents back from there.

The trees come from Dijkstra's algorithm, run district by district. Each run sees only the junctions near its district,
which keeps its time and memory bounded too.
"""

from collections.abc import Iterator
from typing import NamedTuple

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


class _Tree(NamedTuple):
    """Where one junction's tree lies in the table."""

    first_entry: int
    root_entry: int
    destinations: int
    """The number of its entries, not counting the root."""


class _Search(NamedTuple):
    """The result of Dijkstra's algorithm for one district."""

    origins: Indices
    """The district's junctions."""
    nearby: Indices
    """The junctions that may be within reach of those, in rising order."""
    predecessors: NDArray[np.int32]
    """A row per origin and a column per nearby junction: the column before it on the route, negative if unreached."""


class Routes:
    """The shortest routes from every junction, up to `max_trip_m` or the longest road if that is longer.

    Callers name a junction by its index among the points of the map. Inside, it is an index into `junctions`.
    """

    def __init__(self, streets: StreetMap, max_trip_m: float) -> None:
        self._roads = Roads(streets)
        self.junctions = self._roads.junctions
        self._trees = [_Tree(0, 0, 0)] * len(self.junctions)
        junctions = []
        parents = []
        size = 0
        for origins, nearby, predecessors in _search_by_district(streets, self._roads, max_trip_m):
            rows = np.arange(len(origins))
            root_columns = np.searchsorted(nearby, origins)
            predecessors[rows, root_columns] = root_columns
            # The reached cells become the table's next entries, row by row.
            reached = predecessors >= 0
            entry = (np.cumsum(reached) + (size - 1)).reshape(reached.shape)
            row, column = np.nonzero(reached)
            junctions.append(nearby[column].astype(np.int32))
            parents.append(entry[row, predecessors[row, column]].astype(np.int32))

            counts = reached.sum(axis=1).tolist()
            roots = entry[rows, root_columns].tolist()
            for origin, count, root in zip(origins, counts, roots, strict=True):
                self._trees[origin] = _Tree(size, root, count - 1)
                size += count
            if size > MAX_ROUTES:
                raise MobilityError(
                    f"the map has over {MAX_ROUTES:,} routes: lower mobility.max_trip_m, "
                    "or raise mobility.block_m of a generated map"
                )
        self._junction = np.concatenate(junctions)
        self._parent = np.concatenate(parents)

    def random_origin(self, rng: np.random.Generator) -> int:
        """Draw a junction, each as likely as it is to end a trip in the long run: in proportion to its routes."""
        return int(self.junctions[self._junction[rng.integers(len(self._junction))]])

    def destinations(self, origin: int) -> Indices:
        """Return the other junctions within reach of one."""
        tree = self._trees[int(np.searchsorted(self.junctions, origin))]
        reached = self._junction[tree.first_entry : tree.first_entry + tree.destinations + 1]
        return self.junctions[np.delete(reached, tree.root_entry - tree.first_entry)]

    def route(self, one: int, other: int) -> Indices:
        """Return the map's points from one junction to another. One must be among the destinations of the other."""
        destinations = self.destinations(one)
        if other not in destinations:  # rounding can make a route just too long in one direction
            return self.route(other, one)[::-1]
        choice = (np.flatnonzero(destinations == other) + 0.5) / len(destinations)
        points, _ = self.tour(one, choice)
        return points

    def tour(self, origin: int, choices: Floats) -> tuple[Indices, Indices]:
        """Make consecutive trips from `origin`, and return the map's points that they pass and the trip of each.

        Each choice, from 0 to below 1, picks one trip's end among the destinations of the place where the last ended.
        """
        here = int(np.searchsorted(self.junctions, origin))
        ends = []
        for choice in choices.tolist():
            first_entry, root_entry, destinations = self._trees[here]
            end = first_entry + int(choice * destinations)
            if end >= root_entry:
                end += 1  # the root is no destination
            ends.append(end)
            here = self._junction.item(end)

        # All trips are traced back together. Shorter ones wait at their root until the longest is done.
        steps = [np.array(ends, dtype=np.int32)]
        while ((back := self._parent[steps[-1]]) != steps[-1]).any():
            steps.append(back)
        entries = np.array(steps[::-1]).T
        moved = np.ones(entries.shape, dtype=bool)
        moved[:, 1:] = entries[:, 1:] != entries[:, :-1]
        trip, _ = np.nonzero(moved)
        return self._roads.follow(self._junction[entries[moved]].astype(np.int64), trip)


def _search_by_district(streets: StreetMap, roads: Roads, max_trip_m: float) -> Iterator[_Search]:
    """Run Dijkstra's algorithm from every junction, one district at a time."""
    # Every junction must reach its neighbours, or a node could be left without a destination.
    reach = max(max_trip_m, float(roads.lengths.max()) * 1.001)
    x = streets.x[roads.junctions]
    y = streets.y[roads.junctions]
    one, other = roads.ends.T.astype(np.int32)
    graph = csr_array((roads.lengths, (one, other)), shape=(len(x), len(x)))
    points = np.column_stack([x, y])
    for origins in _districts(points, np.arange(len(points))):
        # No route within reach leaves this box, so the search inside it is exact.
        left, bottom = points[origins].min(axis=0) - reach
        right, top = points[origins].max(axis=0) + reach
        nearby = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
        _, predecessors = dijkstra(
            graph[nearby][:, nearby], indices=np.searchsorted(nearby, origins), limit=reach, return_predecessors=True
        )
        yield _Search(origins, nearby, predecessors)


def _districts(points: Floats, members: Indices) -> Iterator[Indices]:
    """Split the points `members` into compact groups, by halving them across their longer side again and again."""
    if len(members) <= _ORIGINS_PER_SEARCH:
        yield members
        return
    longer_axis = np.ptp(points[members], axis=0).argmax()
    in_order = members[np.argsort(points[members, longer_axis], kind="stable")]
    for half in np.array_split(in_order, 2):
        yield from _districts(points, half)
