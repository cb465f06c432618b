"""The paper's equations and tables, on arrays."""

import numpy as np

from server.grid import Floats, Ints

DATA_TYPE_WEIGHTS = {"text": 1.0, "voice": 1.05, "picture": 1.2, "video": 1.3}
TRAVEL_MODE_WEIGHTS = {
    "standstill": 1.0,
    "walking": 0.98,
    "cycling": 0.95,
    "driving-slowly": 0.94,
    "driving-fast": 0.92,
}
FEEDBACK = (-0.05, -0.025, 0.0, 0.01, 0.02)
NEUTRAL = FEEDBACK.index(0.0)

# Sums of Table 2's steps land on boundaries, and rounding errors must not decide on which side.
_DIGITS = 9


def milieu_weight(data_type: str, travel_mode: str) -> float:
    """Λ, from Table 1."""
    return DATA_TYPE_WEIGHTS[data_type] * TRAVEL_MODE_WEIGHTS[travel_mode]


def remoteness(gap: Floats, cloak_size: Floats | float, sensitivity: float) -> Floats:
    """Eq. 1 (Θ) for a distance, a diameter and α; Eq. 2 (Ω) for a time gap, an interval and β."""
    factor: Floats = np.exp(-cloak_size * sensitivity) * -np.expm1(-np.abs(gap) * sensitivity)
    return factor


def base_trust(level: Floats, theta: Floats, omega: Floats, milieu: Floats | float) -> Floats:
    """Eq. 3."""
    return np.minimum(level * (1 - theta) * (1 - omega) * milieu, 1.0)


def similarity_sums(collection: Ints, value: Floats, agree_within: float, conflict_from: float) -> Floats:
    """Each report's summed similarity to the others of its collection, in O(n log n).

    Similarity falls in a straight line from 1 at a difference of `agree_within` to -1 at `conflict_from`.
    """
    order = np.lexsort((value, collection))
    # Close every gap that is wider than matters. A wild value then cannot swamp the running sums, and the collections
    # can lie along one line.
    gaps = np.diff(value[order], prepend=value[order[:1]]).clip(0, 2 * conflict_from)
    gaps[1:][np.diff(collection[order]) != 0] = 2 * conflict_from
    place = np.cumsum(gaps)
    support = (_nearness(place, conflict_from) - _nearness(place, agree_within)) / (conflict_from - agree_within)
    sums = np.empty(len(value))
    sums[order] = 2 * (support - 1)
    return sums - (np.bincount(collection)[collection] - 1)


def _nearness(place: Floats, reach: float) -> Floats:
    """For each of the sorted places, the sum of max(0, reach - distance) over all of them."""
    total = np.concatenate([[0.0], np.cumsum(place)])
    own = np.arange(len(place))
    first, end = np.searchsorted(place, place - reach), np.searchsorted(place, place + reach, side="right")
    below = place * (own - first) - (total[own] - total[first])
    above = total[end] - total[own] - place * (end - own)
    nearness: Floats = reach * (end - first) - below - above
    return nearness


def similarity_factor(sums: Floats, size: Ints, gamma: float) -> Floats:
    """Eq. 4 (Δ), from each report's summed similarity and its collection's size. It is 0 for a lone report."""
    factor: Floats = np.where(size > 1, sums / np.maximum(size - 1, 1), 0.0) * np.exp(-1 / size) * gamma
    return factor


def final_trust(base: Floats, delta: Floats) -> Floats:
    """Eq. 5. It can exceed 1."""
    return base * (1 + delta)


def feedback_class(trust: Floats, level: Floats) -> Ints:
    """Table 2, as an index into `FEEDBACK`."""
    gain = np.round(trust - level, _DIGITS)
    classes: Ints = np.sum([gain >= -0.5, gain >= -0.1, gain >= 0.1, gain > 0.5], axis=0, dtype=np.int64)
    return classes


def reputation_level(reputation: Floats, step: float, lowest: float) -> Floats:
    """Definition 3: the nearest multiple of `step`, a half going up."""
    steps = np.floor(np.round(reputation / step, _DIGITS) + 0.5)
    return np.round(steps * step, _DIGITS).clip(lowest, 1.0)


def updated(reputation: float, feedback: float) -> float:
    return min(max(round(reputation + feedback, _DIGITS), 0.0), 1.0)
