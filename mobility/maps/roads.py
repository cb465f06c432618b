"""A street map reduced to its junctions, so that bends cost the route search nothing.

Most points of a real map only give a street its shape. A road is a whole chain of the map's streets from one junction
to the next. Routes are searched on the much smaller graph of roads, and `Roads.follow` puts the bends back in.

A junction is a point with any number of streets but two. More are added along long roads, so that trips can end there,
and wherever it takes one to keep the graph simple: no two roads join the same pair, and none returns to its start. So
two consecutive junctions of a route identify the road between them.
"""

from itertools import pairwise

import numpy as np

from mobility.arrays import Floats, Indices
from mobility.maps.streets import StreetMap

_JUNCTION_EVERY_M = 150.0


class Roads:
    """The graph of a map's roads. Each road is held once for each direction."""

    def __init__(self, streets: StreetMap) -> None:
        roads = _trace_roads(streets) if streets.has_bends else streets.streets.tolist()
        roads += [road[::-1] for road in roads]
        roads.sort(key=lambda road: (road[0], road[-1]))
        junctions, ends = np.unique([(road[0], road[-1]) for road in roads], return_inverse=True)
        self.junctions: Indices = junctions
        """The map's points that are junctions, in rising order."""
        self.ends: Indices = ends.reshape(-1, 2)
        """A row per road: where it starts and ends, as indices into `junctions`."""
        self._sorted_keys = self._key(self.ends[:, 0], self.ends[:, 1])

        # The points of all roads lie in one array, each road without its first.
        self._points = np.array([point for road in roads for point in road[1:]])
        self._point_counts = np.array([len(road) - 1 for road in roads])
        self._point_stops = np.cumsum(self._point_counts)
        self._all_straight = len(self._points) == len(roads)

        before = np.array([point for road in roads for point in road[:-1]])
        steps = np.hypot(streets.x[self._points] - streets.x[before], streets.y[self._points] - streets.y[before])
        self.lengths: Floats = np.add.reduceat(steps, self._point_stops - self._point_counts)
        """Each road's length in metres."""

    def follow(self, route: Indices, trip: Indices) -> tuple[Indices, Indices]:
        """Return all the map's points along some trips, and the trip of each point.

        `route` lists the junctions that the trips pass, as indices into `junctions`, and `trip` the trip of each.
        """
        if self._all_straight:
            return self.junctions[route], trip
        # A trip's origin stands for itself. Any other junction stands for the points of the road that leads to it.
        is_origin = np.append(True, trip[1:] != trip[:-1])
        road = np.where(is_origin, 0, np.searchsorted(self._sorted_keys, self._key(np.roll(route, 1), route)))
        counts = np.where(is_origin, 1, self._point_counts[road])
        stops = np.cumsum(counts)
        points = self._points[np.repeat(self._point_stops[road] - stops, counts) + np.arange(stops[-1])]
        points[stops[is_origin] - 1] = self.junctions[route[is_origin]]
        return points, np.repeat(trip, counts)

    def _key(self, start: Indices, end: Indices) -> Indices:
        """Return the integer by which the road from one junction to another is looked up."""
        return start * len(self.junctions) + end


def _trace_roads(streets: StreetMap) -> list[list[int]]:
    """Return the points of each road, from one junction to the next, in one direction only."""
    unwalked: list[dict[int, float]] = [{} for _ in streets.x]  # for each point: neighbour -> length of the street
    for (one, other), length in zip(streets.streets.tolist(), streets.lengths().tolist(), strict=True):
        unwalked[one][other] = length
        unwalked[other][one] = length
    # A map that is one ring has no junction of its own.
    junctions = {point for point, others in enumerate(unwalked) if len(others) != 2} or {0}
    joined = {(one, other) for one in junctions for other in unwalked[one] if other in junctions}
    roads = []
    for start in sorted(junctions):
        while unwalked[start]:
            chain, cuts = _walk_to_next_junction(start, unwalked, junctions)
            end = chain[-1]
            last = len(chain) - 1
            if start == end and len(cuts) < 3:
                cuts = [0, last // 3, 2 * last // 3]  # a loop becomes a triangle
            elif len(cuts) == 1 and last > 1 and (start, end) in joined:
                cuts = [0, last // 2]  # a second road between two junctions becomes two roads
            joined.add((start, end))
            roads += [chain[low : high + 1] for low, high in pairwise([*cuts, last])]
    return roads


def _walk_to_next_junction(
    start: int, unwalked: list[dict[int, float]], junctions: set[int]
) -> tuple[list[int], list[int]]:
    """Follow streets from a junction to the next, and remove them from `unwalked`.

    Returns the points passed, and the places among them at which a road should begin: 0, and then one whenever
    _JUNCTION_EVERY_M have been walked.
    """
    chain = [start]
    cuts = [0]
    walked_m = 0.0
    while len(chain) == 1 or chain[-1] not in junctions:
        if walked_m >= _JUNCTION_EVERY_M:
            cuts.append(len(chain) - 1)
            walked_m = 0.0
        following, length = unwalked[chain[-1]].popitem()
        del unwalked[following][chain[-1]]
        chain.append(following)
        walked_m += length
    return chain, cuts
