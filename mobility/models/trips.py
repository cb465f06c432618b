"""What the waypoint models share: a node rests, makes a trip at one speed, and rests again.

A model only says where its trips go, as an endless stream of `Trips`. `schedule_trips` draws the rests and the speeds,
and so gives each point its time.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mobility.arrays import Floats, Indices
from mobility.paths import Track, concatenate_tracks
from mobility.settings import MAX_WARMUP_S, MobilitySettings

# Drawing a fixed number at a time makes a long run begin exactly like a short one.
TRIPS_PER_DRAW = 64


class Trips(NamedTuple):
    """The points of TRIPS_PER_DRAW consecutive trips, as yet without times.

    Each trip lists its origin, and then the points that it passes. So the place where one trip ends and the next begins
    is listed twice, and the rest lies between the two.
    """

    x: Floats
    y: Floats
    trip: Indices
    """For each point, the number of the trip that it belongs to."""


def straight_trips(x: Floats, y: Floats) -> Trips:
    """Return the trips that go straight from each of TRIPS_PER_DRAW + 1 stops to the next."""
    return Trips(np.repeat(x, 2)[1:-1], np.repeat(y, 2)[1:-1], np.repeat(np.arange(TRIPS_PER_DRAW), 2))


def random_flights(
    size: tuple[float, float], draw_lengths: Callable[[], Floats], rng: np.random.Generator
) -> Iterator[Trips]:
    """Yield straight trips in uniformly drawn directions, from a point drawn uniformly from the area.

    They take no notice of the area's edges: `walls.reflect` folds them back into it.
    """
    here = complex(*rng.random(2) * size)  # points are x + iy
    while True:
        lengths = draw_lengths()
        directions = np.exp(2j * np.pi * rng.random(TRIPS_PER_DRAW))
        stops = np.cumsum(np.append(here, lengths * directions))
        here = stops[-1]
        yield straight_trips(stops.real, stops.imag)


def schedule_trips(
    draws: Iterator[Trips],
    settings: MobilitySettings,
    duration_s: float,
    rng: np.random.Generator,
    draw_rests: Callable[[], Floats] | None = None,
) -> Track:
    """Return the track of a node that makes these trips, with a rest before each, until `duration_s` is filled.

    Each trip's speed is uniform in `settings.speed_mps`. Rests are uniform in `settings.pause_s`, unless `draw_rests`
    gives them.
    """
    parts: list[Track] = []
    now = 0.0
    while now < duration_s:
        x, y, trip = next(draws)
        if not parts:
            parts.append(Track(np.zeros(1), x[:1], y[:1]))
        speed = rng.uniform(*settings.speed_mps, TRIPS_PER_DRAW)
        since_previous = np.zeros(len(trip))
        since_previous[1:] = np.hypot(x[1:] - x[:-1], y[1:] - y[:-1]) / speed[trip[1:]]
        origins = np.searchsorted(trip, np.arange(TRIPS_PER_DRAW))
        since_previous[origins] = draw_rests() if draw_rests else rng.uniform(*settings.pause_s, TRIPS_PER_DRAW)
        t = now + np.cumsum(since_previous)
        parts.append(Track(t, x, y))
        now = float(t[-1])
    return concatenate_tracks(parts)


def default_warmup_s(longest_trip_m: float, settings: MobilitySettings) -> float:
    """Return a warm-up after which it does not show that all nodes began with a rest: three of the slowest rounds."""
    slowest_round_s = longest_trip_m / settings.speed_mps[0] + settings.pause_s[1]
    return float(round(min(3 * slowest_round_s, MAX_WARMUP_S)))
