"""The rhythm that waypoint models share: rest, travel at one speed, and again."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mobility.arrays import Floats, Indices
from mobility.paths import Track
from mobility.settings import MAX_WARMUP_S, MobilitySettings

# Drawing a fixed number at a time makes a long run begin exactly like a short one.
TRIPS_PER_DRAW = 64


class Trips(NamedTuple):
    """Consecutive trips. Each lists its origin, which is the point before it once more, and then its waypoints."""

    x: Floats
    y: Floats
    trip: Indices
    """For each point, which of the TRIPS_PER_DRAW trips it belongs to."""


def travel(
    draws: Iterator[Trips],
    settings: MobilitySettings,
    duration_s: float,
    rng: np.random.Generator,
    rests: Callable[[], Floats] | None = None,
) -> Track:
    """Time the trips, with a rest at the origin of each, until they fill the duration. Rests are even by default."""
    parts: list[tuple[Floats, Floats, Floats]] = []
    now = 0.0
    while now < duration_s:
        x, y, trip = next(draws)
        if not parts:
            parts.append((np.zeros(1), x[:1], y[:1]))
        speed = rng.uniform(*settings.speed_mps, TRIPS_PER_DRAW)
        took = np.zeros(len(trip))
        took[1:] = np.hypot(x[1:] - x[:-1], y[1:] - y[:-1]) / speed[trip[1:]]
        origins = np.searchsorted(trip, np.arange(TRIPS_PER_DRAW))
        took[origins] = rests() if rests else rng.uniform(*settings.pause_s, TRIPS_PER_DRAW)
        t = now + np.cumsum(took)
        parts.append((t, x, y))
        now = float(t[-1])
    return Track(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def settling_s(longest_trip_m: float, settings: MobilitySettings) -> float:
    """A warm-up after which a node has forgotten that it began with a rest: three of the slowest trips and rests."""
    return float(round(min(3 * (longest_trip_m / settings.speed_mps[0] + settings.pause_s[1]), MAX_WARMUP_S)))
