"""Pedestrians who walk the shortest way from one junction to another."""

from collections.abc import Iterator

import numpy as np

from mobility.maps.generate import generate_streets
from mobility.maps.routes import Routes
from mobility.models.trips import TRIPS_PER_DRAW, Trips, travel
from mobility.paths import Track
from mobility.settings import MobilitySettings

# Gives 100 nodes about as many contacts in a day as the ONE simulator's city map does.
AREA_PER_NODE_M2 = 54_000.0


class StreetWalk:
    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator) -> None:
        self._settings = settings
        self.streets = generate_streets(*settings.area(nodes * AREA_PER_NODE_M2), settings.block_m, rng)
        self._routes = Routes(self.streets, settings.max_trip_m)

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        return travel(self._trips(rng), self._settings, duration_s, rng)

    def _trips(self, rng: np.random.Generator) -> Iterator[Trips]:
        here = self._routes.random_origin(rng)
        while True:
            junctions, trip = self._routes.tour(here, rng.random(TRIPS_PER_DRAW))
            here = int(junctions[-1])
            yield Trips(self.streets.x[junctions], self.streets.y[junctions], trip)
