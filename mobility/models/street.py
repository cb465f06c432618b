"""Pedestrians who walk the shortest way from one junction to another."""

from collections.abc import Iterator

import numpy as np

from mobility.maps.routes import Routes
from mobility.maps.streets import StreetMap
from mobility.models.trips import TRIPS_PER_DRAW, Trips, settling_s, travel
from mobility.paths import Track
from mobility.settings import MobilitySettings


class StreetWalk:
    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator, streets: StreetMap) -> None:
        self._settings = settings
        self.streets = streets
        self.warmup_s = settling_s(settings.max_trip_m, settings)
        self._routes = Routes(self.streets, settings.max_trip_m)

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        return travel(self._trips(rng), self._settings, duration_s, rng)

    def _trips(self, rng: np.random.Generator) -> Iterator[Trips]:
        here = self._routes.random_origin(rng)
        while True:
            junctions, trip = self._routes.tour(here, rng.random(TRIPS_PER_DRAW))
            here = int(junctions[-1])
            yield Trips(self.streets.x[junctions], self.streets.y[junctions], trip)
