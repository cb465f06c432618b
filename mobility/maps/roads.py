"""A map reduced to its junctions, so that the bends of its roads cost the route search nothing."""

from itertools import pairwise

import numpy as np

from mobility.arrays import Floats, Indices
from mobility.maps.streets import StreetMap

# A road is cut about this often, so that trips can also end along it.
_STOP_EVERY_M = 150.0


class Roads:
    """The roads between junctions. No two join the same pair, and none returns to its start."""

    def __init__(self, streets: StreetMap) -> None:
        ways = _ways(streets) if streets.has_bends else streets.streets.tolist()
        ways += [way[::-1] for way in ways]
        ways.sort(key=lambda way: (way[0], way[-1]))
        self.junctions, ends = np.unique([(way[0], way[-1]) for way in ways], return_inverse=True)
        self.ends: Indices = ends.reshape(-1, 2)
        """A row of two indices into `junctions` per road and direction."""
        self._keys = self.ends[:, 0] * len(self.junctions) + self.ends[:, 1]
        self._sizes = np.array([len(way) - 1 for way in ways])
        self._stops = np.cumsum(self._sizes)
        self._points = np.array([point for way in ways for point in way[1:]])
        before = np.array([point for way in ways for point in way[:-1]])
        steps = np.hypot(streets.x[self._points] - streets.x[before], streets.y[self._points] - streets.y[before])
        self.lengths: Floats = np.add.reduceat(steps, self._stops - self._sizes)
        self._straight = len(self._points) == len(ways)

    def follow(self, route: Indices, trip: Indices) -> tuple[Indices, Indices]:
        """The map's points along consecutive trips from junction to junction, and the trip of each."""
        if self._straight:
            return self.junctions[route], trip
        first = np.append(True, trip[1:] != trip[:-1])
        road = np.where(first, 0, np.searchsorted(self._keys, np.roll(route, 1) * len(self.junctions) + route))
        sizes = np.where(first, 1, self._sizes[road])
        ends = np.cumsum(sizes)
        points = self._points[np.repeat(self._stops[road] - ends, sizes) + np.arange(ends[-1])]
        points[ends[first] - 1] = self.junctions[route[first]]
        return points, np.repeat(trip, sizes)


def _ways(streets: StreetMap) -> list[list[int]]:
    """The points of each road, from one junction to the next."""
    neighbours: list[dict[int, float]] = [{} for _ in streets.x]
    for (one, other), length in zip(streets.streets.tolist(), streets.lengths().tolist(), strict=True):
        neighbours[one][other] = neighbours[other][one] = length
    junctions = {point for point, others in enumerate(neighbours) if len(others) != 2} or {0}
    taken = {(one, other) for one in junctions for other in neighbours[one] if other in junctions}
    ways = []
    for start in sorted(junctions):
        while neighbours[start]:
            way, cuts, walked = [start], [0], 0.0
            while len(way) == 1 or way[-1] not in junctions:
                if walked >= _STOP_EVERY_M:
                    cuts.append(len(way) - 1)
                    walked = 0.0
                following, length = neighbours[way[-1]].popitem()
                del neighbours[following][way[-1]]
                way.append(following)
                walked += length
            last = len(way) - 1
            if start == way[-1] and len(cuts) < 3:
                cuts = [0, last // 3, 2 * last // 3]
            elif len(cuts) == 1 and last > 1 and (start, way[-1]) in taken:
                cuts = [0, last // 2]
            taken.add((start, way[-1]))
            ways += [way[low : high + 1] for low, high in pairwise([*cuts, last])]
    return ways
