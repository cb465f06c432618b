"""Whether coordinates that are only called x and y are metres or degrees."""

import numpy as np

from mobility.traces.positions.cleaning import Fixes
from mobility.traces.source import Source

# In degrees this is a kilometre a second.
_ONLY_METRES_PER_S = 0.01
# In metres these are a tenth of a pace, and a snail's speed.
_ONLY_DEGREES_STEP, _ONLY_DEGREES_PER_S = 0.1, 0.003


def in_degrees(source: Source, fixes: Fixes) -> bool:
    """The user's --coordinates, or else the only unit in which the movement makes sense."""
    if source.settings.coordinates:
        return source.settings.coordinates == "degrees"
    fixes = fixes.take(~np.isnan(fixes.t) & ~np.isnan(fixes.x) & ~np.isnan(fixes.y))
    fixes = fixes.take((fixes.x != 0) | (fixes.y != 0))
    inside = (np.abs(fixes.x) <= 360) & (np.abs(fixes.y) <= 180)
    if 2 * inside.sum() <= len(inside) or not ((fixes.x % 1).any() or (fixes.y % 1).any()):
        return False
    fixes = fixes.take(inside)
    fixes = fixes.take(np.lexsort((fixes.t, fixes.node)))
    step, took = np.hypot(np.diff(fixes.x), np.diff(fixes.y)), np.diff(fixes.t)
    moves = fixes.same_node() & (step > 0) & (took > 1e-9)
    if moves.any():
        # The brisker steps tell more than the jitter of a node at rest.
        speed = np.quantile(step[moves] / took[moves], 0.75, method="lower")
        if speed > _ONLY_METRES_PER_S:
            return False
        if speed < _ONLY_DEGREES_PER_S and np.median(step[moves]) < _ONLY_DEGREES_STEP and inside.mean() > 0.9:
            return True
    if inside.mean() <= 0.9 or (np.minimum(np.abs(fixes.x), np.abs(fixes.y)) > 90).mean() > 0.1:
        return False
    raise source.error(None, "x and y may be metres or degrees; give --coordinates metres or --coordinates degrees")
