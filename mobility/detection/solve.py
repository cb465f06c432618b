"""Contacts as the roots of a quadratic.

While two nodes each follow one leg, their offset changes linearly: it is d + v·t, where d is the offset when the later
leg begins and v is the relative velocity. They are in range r while

    |d + v·t|² <= r²

The two roots of this quadratic in t are the moments of entering and leaving range:

    t = closest ± half,    closest = -(d·v) / |v|²,    half = √(|v|²·r² - (d × v)²) / |v|²

`closest` is the moment of closest approach. A negative discriminant means that the nodes pass out of range. If v is 0
there is no quadratic: they are in range all the time or never. The interval is then clipped to the time that both legs
share. A contact that outlasts a leg is found in pieces that touch, and `Contacts.union` joins them.
"""

from collections.abc import Iterator

import numpy as np

from mobility.arrays import Floats
from mobility.contacts import Contacts
from mobility.detection.grid import candidate_pairs, cell_size
from mobility.detection.guard import NO_CONTACTS, ContactCount, size_check
from mobility.detection.legs import Legs, legs_by_slice
from mobility.geo import Projection
from mobility.paths import Paths
from mobility.phases import phase

_LEGS_PER_SLICE = 20_000
# Without it, rounding would switch a contact on and off between nodes that keep exactly the range apart.
_SLACK_M = 1e-8
# Below this squared relative speed, two nodes count as keeping their distance.
_ZERO_SPEED_SQUARED = 1e-30
# A piece of a contact takes 24 bytes, and joining the pieces holds it several times over.
_BYTES_PER_PIECE = 90
_SAMPLED_NODES = 48
# With fewer nodes than this, the whole search is too quick to be worth a sample.
_FEWEST_TO_SAMPLE = 500
# A sample in which fewer pairs meet says too little about the rest.
_FEWEST_SAMPLED_PAIRS = 50


def find_contacts(paths: Paths, range_m: float, legs_per_slice: int = _LEGS_PER_SLICE) -> Contacts:
    """Return every interval during which two nodes are present and at most `range_m` apart.

    `legs_per_slice` bounds the working memory, and does not change the contacts. Inside `guard.guarded_by`, the search
    ends with whatever that check raises.
    """
    check = size_check.get()
    found = []
    pieces = 0
    with phase("finding the contacts"):
        expected = expected_contacts(paths, range_m) if check else NO_CONTACTS
        for batch in _contact_pieces(paths, range_m, legs_per_slice):
            found.append(batch)
            pieces += len(batch)
            if check:
                check(expected, pieces * _BYTES_PER_PIECE)
        return Contacts.union(found)


def expected_contacts(paths: Paths, range_m: float) -> ContactCount:
    """Estimate the number of contacts from those within a sample of the nodes. It is none if that says too little."""
    nodes = len(paths)
    if nodes < _FEWEST_TO_SAMPLE:
        return NO_CONTACTS
    # The sample is the same every time, and has no bearing on any result.
    chosen = np.random.default_rng(0).choice(nodes, _SAMPLED_NODES, replace=False)
    sample = Paths(tuple(paths.tracks[node] for node in chosen), paths.projection)
    contacts = Contacts.union(list(_contact_pieces(sample, range_m, _LEGS_PER_SLICE)))
    if contacts.pair_count() < _FEWEST_SAMPLED_PAIRS:
        return NO_CONTACTS
    scale = nodes * (nodes - 1) / (_SAMPLED_NODES * (_SAMPLED_NODES - 1))
    return ContactCount(contacts=round(len(contacts) * scale), pairs=round(contacts.pair_count() * scale))


def _contact_pieces(paths: Paths, range_m: float, legs_per_slice: int) -> Iterator[Contacts]:
    """Yield the contacts in batches. One that outlasts a leg may come in pieces, in several batches."""
    reach_m = range_m + _SLACK_M
    projection = paths.projection
    cuts_per_batch = max(legs_per_slice, 16 * len(paths))

    def widest_range(legs: Legs) -> float:
        return float(np.max(_range_on_plane(reach_m, legs, projection)))

    for legs in legs_by_slice(paths, legs_per_slice):
        cell_m = cell_size(legs, len(paths), widest_range(legs))
        for pieces in legs.in_pieces(cell_m, cuts_per_batch):
            for one, other in candidate_pairs(pieces, widest_range(pieces), cell_m):
                yield _solve(pieces.take(one), pieces.take(other), reach_m, projection)


def _range_on_plane(range_m: float, legs: Legs, projection: Projection | None) -> Floats | float:
    """Return a range on the ground as the projection stretches it where each leg begins."""
    return range_m * projection.scale(legs.x, legs.y) if projection else range_m


def _solve(one: Legs, other: Legs, ground_range_m: float, projection: Projection | None) -> Contacts:
    """Solve the quadratic for each leg of `one` and the leg in the same row of `other`."""
    start = np.maximum(one.start, other.start)
    end = np.minimum(one.end, other.end)
    one = one.during(start, end)
    other = other.during(start, end)
    range_m = _range_on_plane(ground_range_m, one, projection)

    dx = one.x - other.x
    dy = one.y - other.y
    vx = one.vx - other.vx
    vy = one.vy - other.vy
    speed_squared = vx * vx + vy * vy
    # The cross-product form does not subtract two large and nearly equal squares, as b² - 4ac would.
    discriminant = speed_squared * range_m**2 - (dx * vy - dy * vx) ** 2
    same_velocity = speed_squared < _ZERO_SPEED_SQUARED
    divisor = np.where(same_velocity, 1.0, speed_squared)
    closest = -(dx * vx + dy * vy) / divisor
    half = np.where(same_velocity, np.inf, np.sqrt(np.maximum(discriminant, 0)) / divisor)

    enter = np.maximum(start + (closest - half), start)
    leave = np.minimum(start + (closest + half), end)
    ever_in_range = np.where(same_velocity, dx * dx + dy * dy <= range_m**2, discriminant >= 0)
    met = ever_in_range & (enter <= leave) & (one.node != other.node)
    return Contacts.merged(one.node[met], other.node[met], enter[met], leave[met])
