"""The street model, which is the default: shortest-path movement on a map."""

from collections.abc import Iterator

import numpy as np

from mobility.maps.routes import Routes
from mobility.maps.streets import StreetMap
from mobility.models.trips import TRIPS_PER_DRAW, Trips, default_warmup_s, schedule_trips
from mobility.paths import Track
from mobility.settings import MobilitySettings


class StreetWalk:
    """A pedestrian rests at a junction, takes the shortest route to another, and repeats.

    The destination is drawn uniformly from the junctions within `max_trip_m` along the streets.
    """

    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator, streets: StreetMap) -> None:
        self._settings = settings
        self.streets = streets
        self.warmup_s = default_warmup_s(settings.max_trip_m, settings)
        self._routes = Routes(self.streets, settings.max_trip_m)

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        return schedule_trips(self._trips(rng), self._settings, duration_s, rng)

    def _trips(self, rng: np.random.Generator) -> Iterator[Trips]:
        here = self._routes.random_origin(rng)
        while True:
            points, trip = self._routes.tour(here, rng.random(TRIPS_PER_DRAW))
            here = int(points[-1])
            yield Trips(self.streets.x[points], self.streets.y[points], trip)
