"""The truncated Lévy walk model."""

import numpy as np

from mobility.arrays import Floats
from mobility.models.model import OPEN_AREA_PER_NODE_M2
from mobility.models.trips import TRIPS_PER_DRAW, default_warmup_s, random_flights, schedule_trips
from mobility.models.walls import reflect
from mobility.paths import Track
from mobility.settings import MobilitySettings

_SHORTEST_REST_S = 1.0  # a power law cannot begin at 0


class LevyWalk:
    """A random walk whose flight lengths and rests each follow a truncated power law: many short ones, a few long.

    `levy_flight_m` bounds the flights and `pause_s` the rests. Nodes bounce off the walls.
    """

    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator) -> None:
        self._settings = settings
        self._size = settings.area(nodes * OPEN_AREA_PER_NODE_M2)
        self.warmup_s = default_warmup_s(settings.levy_flight_m[1], settings)

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        settings = self._settings
        shortest_rest, longest_rest = settings.pause_s
        shortest_rest = shortest_rest or min(_SHORTEST_REST_S, longest_rest)

        def draw_lengths() -> Floats:
            return _power_law(*settings.levy_flight_m, settings.levy_flight_exponent, rng)

        def draw_rests() -> Floats:
            return _power_law(shortest_rest, longest_rest, settings.levy_pause_exponent, rng)

        trips = random_flights(self._size, draw_lengths, rng)
        unbounded = schedule_trips(trips, settings, duration_s, rng, draw_rests)
        return reflect(unbounded, self._size, duration_s)


def _power_law(low: float, high: float, exponent: float, rng: np.random.Generator) -> Floats:
    """Draw a value v per trip from `low` to `high`, with a density proportional to v^-(1 + exponent).

    The distribution function is (1 - (low / v)^exponent) / (1 - (low / high)^exponent). This applies its inverse to
    uniform numbers.
    """
    if low == high:
        return np.full(TRIPS_PER_DRAW, float(low))
    values: Floats = low * (1 - rng.random(TRIPS_PER_DRAW) * (1 - (low / high) ** exponent)) ** (-1 / exponent)
    return values
