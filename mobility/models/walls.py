"""Walls that reflect a walker like a billiard ball, which keeps the density even across the area."""

from collections.abc import Callable, Iterator

import numpy as np

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.models.trips import TRIPS_PER_DRAW, Trips
from mobility.paths import Track

MAX_BOUNCES = 10_000_000


def reflect(track: Track, size: tuple[float, float], duration_s: float) -> Track:
    """Fold a walk on the open plane into the rectangle, with a waypoint at each bounce."""
    t, x, y = track.between(0, duration_s)
    times = np.unique(np.concatenate([t, _bounces(t, x / size[0]), _bounces(t, y / size[1])]))
    x, y = (
        side - np.abs(np.interp(times, t, axis) % (2 * side) - side) for axis, side in zip((x, y), size, strict=True)
    )
    return Track(times, x, y)


def flights(size: tuple[float, float], lengths: Callable[[], Floats], rng: np.random.Generator) -> Iterator[Trips]:
    """Straight trips in evenly drawn directions, from a point drawn evenly from the area."""
    trip = np.repeat(np.arange(TRIPS_PER_DRAW), 2)
    here = complex(*rng.random(2) * size)
    while True:
        stops = np.cumsum(np.append(here, lengths() * np.exp(2j * np.pi * rng.random(TRIPS_PER_DRAW))))
        here, points = stops[-1], np.repeat(stops, 2)[1:-1]
        yield Trips(points.real, points.imag, trip)


def _bounces(t: Floats, sides: Floats) -> Floats:
    """The times at which a coordinate, measured in sides of the area, passes a whole number."""
    cell = np.floor(sides)
    counts = np.abs(np.diff(cell)).astype(np.int64)
    if counts.sum() > MAX_BOUNCES:
        raise MobilityError(f"a node would hit the walls over {MAX_BOUNCES:,} times: widen the area or shorten the run")
    leg = np.repeat(np.arange(len(counts)), counts)
    wall = np.minimum(cell[leg], cell[leg + 1]) + 1 + np.arange(len(leg)) - (np.cumsum(counts) - counts)[leg]
    times: Floats = t[leg] + (wall - sides[leg]) / (sides[leg + 1] - sides[leg]) * (t[leg + 1] - t[leg])
    return times.clip(t[0], t[-1])
