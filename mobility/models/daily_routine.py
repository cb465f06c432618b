"""A day on the streets: from home to work and back, and on some evenings out to a venue."""

import math

import numpy as np

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.maps.routes import Routes
from mobility.maps.streets import StreetMap
from mobility.paths import Track
from mobility.settings import MobilitySettings

_HOUR_S, _DAY_S = 3600.0, 86_400.0
_JUNCTIONS_PER_PLACE = 40


class DailyRoutine:
    """Every track begins on the day before the run, so an outing that lasts past midnight is under way at time 0."""

    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator, streets: StreetMap) -> None:
        if settings.routine_work_h[1] + settings.routine_outing_h[1] * bool(settings.routine_outing_rate) >= 24:
            raise MobilityError("work and outing must fit in a day: lower mobility.routine_work_h or routine_outing_h")
        self._settings, self._streets = settings, streets
        self._routes = Routes(streets, settings.max_trip_m)
        # Places depend on the map alone, so that crowds on the same streets share them.
        junctions = rng.permutation(self._routes.junctions)
        places = settings.routine_places or math.ceil(len(junctions) / _JUNCTIONS_PER_PLACE)
        self._workplaces, self._venues = junctions[:places], junctions[-places:]

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        settings = self._settings
        work = int(rng.choice(self._workplaces))
        home = int(rng.choice(self._routes.destinations(work)))
        nearby = self._routes.destinations(home)
        venues = np.intersect1d(nearby, self._venues)
        if not len(venues):
            venues = nearby

        # A warm-up is cut from the front of the track, and must not shift the clock.
        midnight = -((settings.routine_start_h * _HOUR_S - (settings.warmup_s or 0.0)) % _DAY_S) - _DAY_S
        parts = [(np.array([midnight]), self._streets.x[[home]], self._streets.y[[home]])]
        now = midnight
        while now < duration_s:
            now = max(now, midnight + rng.uniform(*settings.routine_leave_h) * _HOUR_S)
            visits = [(work, settings.routine_work_h)]
            if rng.random() < settings.routine_outing_rate:
                visits.append((int(rng.choice(venues)), settings.routine_outing_h))
            for place, hours in visits:
                way = self._routes.route(home, place)
                x, y = self._streets.x[way], self._streets.y[way]
                there = self._times(x, y, now, rng)
                back = self._times(x[::-1], y[::-1], there[-1] + rng.uniform(*hours) * _HOUR_S, rng)
                parts += [(there, x, y), (back, x[::-1], y[::-1])]
                now = back[-1] + rng.uniform(*settings.pause_s)
            midnight += _DAY_S
        parts.append((np.array([now]), *parts[0][1:]))
        return Track(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def _times(self, x: Floats, y: Floats, start: float, rng: np.random.Generator) -> Floats:
        walked = np.append(0.0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
        times: Floats = start + walked / rng.uniform(*self._settings.speed_mps)
        return times
