"""Decide whether coordinates that are only called x and y are metres or degrees.

Large or whole numbers are metres. For small ones the speed decides: a degree is about 100 km, so a speed that is
plausible in one unit is absurd in the other. If neither size nor speed settles it, the user is asked.
"""

import numpy as np

from mobility.traces.positions.cleaning import Fixes
from mobility.traces.source import Source

# Anything faster is metres: in degrees, this is a kilometre a second.
_FASTEST_IN_DEGREES_PER_S = 0.01
# Anything both slower and shorter is degrees: in metres, these are a snail's speed and a tenth of a pace.
_SLOWEST_IN_METRES_PER_S = 0.003
_SHORTEST_STEP_IN_METRES = 0.1


def in_degrees(source: Source, fixes: Fixes) -> bool:
    """Return whether x and y are degrees, by --coordinates or else by the fixes. Raises MobilityError if in doubt."""
    if source.settings.coordinates:
        return source.settings.coordinates == "degrees"
    fixes = fixes.take(~np.isnan(fixes.t) & ~np.isnan(fixes.x) & ~np.isnan(fixes.y))
    fixes = fixes.take((fixes.x != 0) | (fixes.y != 0))
    # Latitude and longitude may be swapped, so y gets the range of a longitude too.
    small = (np.abs(fixes.x) <= 360) & (np.abs(fixes.y) <= 180)
    has_fractions = (fixes.x % 1).any() or (fixes.y % 1).any()
    if 2 * small.sum() <= len(small) or not has_fractions:
        return False
    nearly_all_small = small.mean() > 0.9

    fixes = fixes.take(small)
    fixes = fixes.take(np.lexsort((fixes.t, fixes.node)))
    step = np.hypot(np.diff(fixes.x), np.diff(fixes.y))
    interval = np.diff(fixes.t)
    moves = fixes.same_node() & (step > 0) & (interval > 1e-9)
    if moves.any():
        # The brisker steps tell more than the jitter of a node at rest.
        speed = np.quantile(step[moves] / interval[moves], 0.75, method="lower")
        if speed > _FASTEST_IN_DEGREES_PER_S:
            return False
        if speed < _SLOWEST_IN_METRES_PER_S and np.median(step[moves]) < _SHORTEST_STEP_IN_METRES and nearly_all_small:
            return True

    neither_is_a_latitude = np.minimum(np.abs(fixes.x), np.abs(fixes.y)) > 90
    if not nearly_all_small or neither_is_a_latitude.mean() > 0.1:
        return False
    raise source.error(None, "x and y may be metres or degrees; give --coordinates metres or --coordinates degrees")
