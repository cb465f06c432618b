"""Random waypoint: straight trips between points drawn evenly from a rectangle."""

from collections.abc import Iterator

import numpy as np

from mobility.models.model import OPEN_AREA_PER_NODE_M2
from mobility.models.trips import TRIPS_PER_DRAW, Trips, settling_s, travel
from mobility.paths import Track
from mobility.settings import MobilitySettings


class RandomWaypoint:
    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator) -> None:
        self._settings = settings
        self._size = settings.area(nodes * OPEN_AREA_PER_NODE_M2)
        self.warmup_s = settling_s(float(np.hypot(*self._size)), settings)

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        return travel(self._trips(rng), self._settings, duration_s, rng)

    def _trips(self, rng: np.random.Generator) -> Iterator[Trips]:
        trip = np.repeat(np.arange(TRIPS_PER_DRAW), 2)
        stops = rng.random((1, 2)) * self._size
        while True:
            stops = np.concatenate([stops[-1:], rng.random((TRIPS_PER_DRAW, 2)) * self._size])
            points = np.repeat(stops, 2, axis=0)[1:-1]
            yield Trips(points[:, 0], points[:, 1], trip)
