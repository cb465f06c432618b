"""The daily routine model: home, work and evenings out, on a street map.

Some junctions are workplaces and some are venues. A node draws a workplace, and then a home within `max_trip_m` of it.
Every morning it walks to work, stays some hours and walks home. On some evenings it then walks to a venue within reach
of its home, and back. Colleagues wait at the same junction, so contacts are few and long.
"""

import math

import numpy as np

from mobility.arrays import Indices
from mobility.errors import MobilityError
from mobility.maps.routes import Routes
from mobility.maps.streets import StreetMap
from mobility.paths import Track, concatenate_tracks
from mobility.settings import MobilitySettings

_HOUR_S = 3600.0
_DAY_S = 86_400.0
_JUNCTIONS_PER_PLACE = 40


class DailyRoutine:
    """A node commutes between home and work, and goes out on some evenings.

    Every track begins on the day before the run, so an outing that lasts past midnight is under way at time 0.
    """

    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator, streets: StreetMap) -> None:
        longest_outing_h = settings.routine_outing_h[1] if settings.routine_outing_rate else 0
        if settings.routine_work_h[1] + longest_outing_h >= 24:
            raise MobilityError("work and outing must fit in a day: lower mobility.routine_work_h or routine_outing_h")
        self._settings = settings
        self._streets = streets
        self._routes = Routes(streets, settings.max_trip_m)
        # Places depend on the map alone, so that crowds on the same streets share them.
        junctions = rng.permutation(self._routes.junctions)
        places = settings.routine_places or math.ceil(len(junctions) / _JUNCTIONS_PER_PLACE)
        self._workplaces = junctions[:places]
        self._venues = junctions[-places:]

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        settings = self._settings
        work = int(rng.choice(self._workplaces))
        home = int(rng.choice(self._routes.destinations(work)))
        venues = self._venues_near(home)

        # A warm-up is cut from the front of the track, and must not shift the clock.
        time_of_day_at_0 = (settings.routine_start_h * _HOUR_S - (settings.warmup_s or 0.0)) % _DAY_S
        midnight = -time_of_day_at_0 - _DAY_S
        now = midnight
        parts = [self._waypoint(home, now)]
        while now < duration_s:
            now = max(now, midnight + rng.uniform(*settings.routine_leave_h) * _HOUR_S)
            visits = [(work, settings.routine_work_h)]
            if rng.random() < settings.routine_outing_rate:
                visits.append((int(rng.choice(venues)), settings.routine_outing_h))
            for place, stay_h in visits:
                route = self._routes.route(home, place)
                there = self._walk(route, now, rng)
                back = self._walk(route[::-1], there.t[-1] + rng.uniform(*stay_h) * _HOUR_S, rng)
                parts += [there, back]
                now = back.t[-1] + rng.uniform(*settings.pause_s)
            midnight += _DAY_S
        parts.append(self._waypoint(home, now))
        return concatenate_tracks(parts)

    def _venues_near(self, home: int) -> Indices:
        """Return the venues within reach of a home, or all junctions within reach if no venue is."""
        nearby = self._routes.destinations(home)
        venues = np.intersect1d(nearby, self._venues)
        return venues if len(venues) else nearby

    def _waypoint(self, junction: int, time: float) -> Track:
        return Track(np.array([time]), self._streets.x[[junction]], self._streets.y[[junction]])

    def _walk(self, route: Indices, start: float, rng: np.random.Generator) -> Track:
        """Return the waypoints of a walk along the map's points `route`, from time `start` at one drawn speed."""
        x = self._streets.x[route]
        y = self._streets.y[route]
        walked_m = np.append(0.0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
        return Track(start + walked_m / rng.uniform(*self._settings.speed_mps), x, y)
