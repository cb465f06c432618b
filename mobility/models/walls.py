"""Walls that reflect a walker like a billiard ball, which keeps the density of nodes uniform across the area.

A model walks on the endless plane. Think of that plane as tiled with mirror images of the area: folding all tiles onto
the first turns each crossing of a tile's edge into a bounce. The fold is not linear across an edge, so each crossing
gets a waypoint of its own.
"""

import numpy as np

from mobility.arrays import Floats, expand
from mobility.errors import MobilityError
from mobility.paths import Track

MAX_BOUNCES = 10_000_000


def reflect(track: Track, size: tuple[float, float], duration_s: float) -> Track:
    """Fold the first `duration_s` of a walk on the endless plane into a rectangle, with a waypoint at each bounce."""
    width, height = size
    t, x, y = track.between(0, duration_s)
    times = np.unique(np.concatenate([t, _bounce_times(t, x / width), _bounce_times(t, y / height)]))
    return Track(times, _fold(np.interp(times, t, x), width), _fold(np.interp(times, t, y), height))


def _fold(coordinate: Floats, side: float) -> Floats:
    """Map a coordinate into 0 to `side` by a triangle wave."""
    return side - np.abs(coordinate % (2 * side) - side)


def _bounce_times(t: Floats, sides: Floats) -> Floats:
    """Return the times at which a coordinate, measured in sides of the area, passes a whole number."""
    tile = np.floor(sides)
    bounces_per_leg = np.abs(np.diff(tile)).astype(np.int64)
    if bounces_per_leg.sum() > MAX_BOUNCES:
        raise MobilityError(f"a node would hit the walls over {MAX_BOUNCES:,} times: widen the area or shorten the run")
    leg, bounce = expand(bounces_per_leg)
    wall = np.minimum(tile[leg], tile[leg + 1]) + 1 + bounce
    share_of_leg = (wall - sides[leg]) / (sides[leg + 1] - sides[leg])
    times: Floats = t[leg] + share_of_leg * (t[leg + 1] - t[leg])
    return times.clip(t[0], t[-1])
