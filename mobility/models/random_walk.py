"""The random walk model."""

import numpy as np

from mobility.arrays import Floats
from mobility.models.model import OPEN_AREA_PER_NODE_M2
from mobility.models.trips import TRIPS_PER_DRAW, default_warmup_s, random_flights, schedule_trips
from mobility.models.walls import reflect
from mobility.paths import Track
from mobility.settings import MobilitySettings


class RandomWalk:
    """A node rests, goes a uniformly drawn length in a uniformly drawn direction, and repeats. It bounces off walls."""

    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator) -> None:
        self._settings = settings
        self._size = settings.area(nodes * OPEN_AREA_PER_NODE_M2)
        self.warmup_s = default_warmup_s(settings.walk_leg_m[1], settings)

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        def draw_lengths() -> Floats:
            return rng.uniform(*self._settings.walk_leg_m, TRIPS_PER_DRAW)

        trips = random_flights(self._size, draw_lengths, rng)
        unbounded = schedule_trips(trips, self._settings, duration_s, rng)
        return reflect(unbounded, self._size, duration_s)
