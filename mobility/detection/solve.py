"""The moments when two nodes enter and leave range, as the roots of a quadratic."""

import numpy as np

from mobility.arrays import Floats
from mobility.contacts import Contacts
from mobility.detection.grid import candidates, cell_size
from mobility.detection.legs import Legs, legs_by_slice
from mobility.geo import Projection
from mobility.paths import Paths

# Without it, rounding would switch a contact on and off between nodes that keep exactly the range apart.
_SLACK_M = 1e-8


def find_contacts(paths: Paths, range_m: float, legs_per_slice: int = 20_000) -> Contacts:
    """Every interval during which two nodes are present and at most `range_m` apart."""
    reach = range_m + _SLACK_M
    found = []
    for whole in legs_by_slice(paths, legs_per_slice):
        cell_m = cell_size(whole, len(paths), float(np.max(_on_plane(reach, whole, paths.projection))))
        for legs in whole.in_pieces(cell_m, max(legs_per_slice, 16 * len(paths))):
            widest = float(np.max(_on_plane(reach, legs, paths.projection)))
            for one, other in candidates(legs, widest, cell_m):
                found.append(_solve(legs.take(one), legs.take(other), reach, paths.projection))
    return Contacts.union(found)


def _on_plane(range_m: float, legs: Legs, projection: Projection | None) -> Floats | float:
    """A range on the ground, as the projection stretches it where each leg begins."""
    return range_m * projection.scale(legs.x, legs.y) if projection else range_m


def _solve(one: Legs, other: Legs, ground_range_m: float, projection: Projection | None) -> Contacts:
    """Row by row, the shared time in which |offset + velocity × t| <= range."""
    start, end = np.maximum(one.start, other.start), np.minimum(one.end, other.end)
    one, other = one.during(start, end), other.during(start, end)
    range_m = _on_plane(ground_range_m, one, projection)
    dx, dy, vx, vy = one.x - other.x, one.y - other.y, one.vx - other.vx, one.vy - other.vy
    speed2 = vx * vx + vy * vy
    # The discriminant in its cross-product form, which does not subtract two large and nearly equal squares.
    discriminant = speed2 * range_m**2 - (dx * vy - dy * vx) ** 2
    in_step = speed2 < 1e-30
    divisor = np.where(in_step, 1.0, speed2)
    closest = -(dx * vx + dy * vy) / divisor
    half = np.where(in_step, np.inf, np.sqrt(np.maximum(discriminant, 0)) / divisor)
    enter, leave = np.maximum(start + (closest - half), start), np.minimum(start + (closest + half), end)
    near = np.where(in_step, dx * dx + dy * dy <= range_m**2, discriminant >= 0)
    met = near & (enter <= leave) & (one.node != other.node)
    return Contacts.merged(one.node[met], other.node[met], enter[met], leave[met])
