"""The random waypoint model."""

from collections.abc import Iterator

import numpy as np

from mobility.models.model import OPEN_AREA_PER_NODE_M2
from mobility.models.trips import TRIPS_PER_DRAW, Trips, default_warmup_s, schedule_trips, straight_trips
from mobility.paths import Track
from mobility.settings import MobilitySettings


class RandomWaypoint:
    """A node rests, goes straight to a point drawn uniformly from the area, and repeats.

    More trips cross the middle of the area than its edges, so nodes crowd there.
    """

    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator) -> None:
        self._settings = settings
        self._size = settings.area(nodes * OPEN_AREA_PER_NODE_M2)
        diagonal_m = float(np.hypot(*self._size))
        self.warmup_s = default_warmup_s(diagonal_m, settings)

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        return schedule_trips(self._trips(rng), self._settings, duration_s, rng)

    def _trips(self, rng: np.random.Generator) -> Iterator[Trips]:
        stops = rng.random((1, 2)) * self._size
        while True:
            stops = np.concatenate([stops[-1:], rng.random((TRIPS_PER_DRAW, 2)) * self._size])
            yield straight_trips(stops[:, 0], stops[:, 1])
