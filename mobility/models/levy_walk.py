"""Truncated Lévy walk: many short flights and rests and a few long ones, each from a power law."""

import numpy as np

from mobility.arrays import Floats
from mobility.models.model import OPEN_AREA_PER_NODE_M2
from mobility.models.trips import TRIPS_PER_DRAW, settling_s, travel
from mobility.models.walls import flights, reflect
from mobility.paths import Track
from mobility.settings import MobilitySettings

_SHORTEST_REST_S = 1.0  # a power law cannot begin at 0


class LevyWalk:
    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator) -> None:
        self._settings = settings
        self._size = settings.area(nodes * OPEN_AREA_PER_NODE_M2)
        self.warmup_s = settling_s(settings.levy_flight_m[1], settings)

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        settings = self._settings
        shortest, longest = settings.pause_s
        shortest = shortest or min(_SHORTEST_REST_S, longest)
        trips = flights(
            self._size, lambda: _power_law(*settings.levy_flight_m, settings.levy_flight_exponent, rng), rng
        )
        free = travel(
            trips, settings, duration_s, rng, lambda: _power_law(shortest, longest, settings.levy_pause_exponent, rng)
        )
        return reflect(free, self._size, duration_s)


def _power_law(low: float, high: float, exponent: float, rng: np.random.Generator) -> Floats:
    """Values from low to high with a density of v^-(1 + exponent), by inverting their distribution."""
    if low == high:
        return np.full(TRIPS_PER_DRAW, float(low))
    values: Floats = low * (1 - rng.random(TRIPS_PER_DRAW) * (1 - (low / high) ** exponent)) ** (-1 / exponent)
    return values
