"""Random walk: legs of evenly drawn length and direction, with no memory of the last."""

import numpy as np

from mobility.models.model import OPEN_AREA_PER_NODE_M2
from mobility.models.trips import TRIPS_PER_DRAW, settling_s, travel
from mobility.models.walls import flights, reflect
from mobility.paths import Track
from mobility.settings import MobilitySettings


class RandomWalk:
    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator) -> None:
        self._settings = settings
        self._size = settings.area(nodes * OPEN_AREA_PER_NODE_M2)
        self.warmup_s = settling_s(settings.walk_leg_m[1], settings)

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        legs = flights(self._size, lambda: rng.uniform(*self._settings.walk_leg_m, TRIPS_PER_DRAW), rng)
        return reflect(travel(legs, self._settings, duration_s, rng), self._size, duration_s)
