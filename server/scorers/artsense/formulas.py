"""The ARTSense paper's Eqs. 1-5 and Tables 1 and 2, on arrays with an entry per report. `assessment` joins them."""

import numpy as np

from server.grid import Floats, Ints

# Table 1.
DATA_TYPE_WEIGHTS = {"text": 1.0, "voice": 1.05, "picture": 1.2, "video": 1.3}
TRAVEL_MODE_WEIGHTS = {
    "standstill": 1.0,
    "walking": 0.98,
    "cycling": 0.95,
    "driving-slowly": 0.94,
    "driving-fast": 0.92,
}

FEEDBACK = (-0.05, -0.025, 0.0, 0.01, 0.02)
"""Table 2's feedback levels, from the worst to the best. An index into them is a *feedback class*."""

NEUTRAL = FEEDBACK.index(0.0)

# Sums of Table 2's steps land on boundaries, and rounding errors must not decide on which side.
_DIGITS = 9


def milieu_weight(data_type: str, travel_mode: str) -> float:
    """Return the milieu factor weight Λ, which is the product of Table 1's two weights."""
    return DATA_TYPE_WEIGHTS[data_type] * TRAVEL_MODE_WEIGHTS[travel_mode]


def remoteness(gap: Floats, cloak_size: Floats | float, sensitivity: float) -> Floats:
    """Return the share of its trust that a report loses by lying off its target. A wide cloak forgives the gap.

    This is Θ (Eq. 1) for a distance, a diameter and α, and Ω (Eq. 2) for a time gap, an interval and β.
    """
    factor: Floats = np.exp(-cloak_size * sensitivity) * -np.expm1(-np.abs(gap) * sensitivity)
    return factor


def base_trust(level: Floats, theta: Floats, omega: Floats, milieu: Floats | float) -> Floats:
    """Return the base trust (Eq. 3), from the reputation level, Θ, Ω and Λ."""
    return np.minimum(level * (1 - theta) * (1 - omega) * milieu, 1.0)


def similarity_sums(collection: Ints, value: Floats, agree_within: float, conflict_from: float) -> Floats:
    """Return the sum in Eq. 4: each report's similarity to all others of its collection.

    Similarity falls in a straight line from 1 at a difference of `agree_within` to -1 at `conflict_from`. That is
    2 · support - 1, where the support is a trapezium in the difference, and a trapezium is a wide triangle minus a
    narrow one. Triangles can be summed over sorted values with running sums, so this takes O(n log n) and not O(n²).
    """
    order = np.lexsort((value, collection))
    # Close every gap that is wider than matters. A wild value then cannot swamp the running sums, and the collections
    # can lie along one line.
    gaps = np.diff(value[order], prepend=value[order[:1]]).clip(0, 2 * conflict_from)
    gaps[1:][np.diff(collection[order]) != 0] = 2 * conflict_from
    place = np.cumsum(gaps)
    trapezium = _triangle_sums(place, conflict_from) - _triangle_sums(place, agree_within)
    support = np.empty(len(value))
    support[order] = trapezium / (conflict_from - agree_within) - 1  # without the report's support for itself
    others = np.bincount(collection)[collection] - 1
    return 2 * support - others


def _triangle_sums(place: Floats, reach: float) -> Floats:
    """Return, for each of the sorted places, the sum of max(0, reach - distance) over all of them."""
    running = np.concatenate([[0.0], np.cumsum(place)])
    own = np.arange(len(place))
    first = np.searchsorted(place, place - reach)
    end = np.searchsorted(place, place + reach, side="right")
    distances_below = place * (own - first) - (running[own] - running[first])
    distances_above = running[end] - running[own] - place * (end - own)
    sums: Floats = reach * (end - first) - distances_below - distances_above
    return sums


def similarity_factor(sums: Floats, size: Ints, gamma: float) -> Floats:
    """Return Δ (Eq. 4), from each report's summed similarity and its collection's size. A lone report gets 0."""
    factor: Floats = np.where(size > 1, sums / np.maximum(size - 1, 1), 0.0) * np.exp(-1 / size) * gamma
    return factor


def final_trust(base: Floats, delta: Floats) -> Floats:
    """Return the final trust (Eq. 5), which can exceed 1."""
    return base * (1 + delta)


def feedback_class(trust: Floats, level: Floats) -> Ints:
    """Return the index into `FEEDBACK` that Table 2 gives for the final trust minus the reputation level."""
    gain = np.round(trust - level, _DIGITS)
    classes: Ints = np.sum([gain >= -0.5, gain >= -0.1, gain >= 0.1, gain > 0.5], axis=0, dtype=np.int64)
    return classes


def two_level_class(trust: Floats, level: Floats) -> Ints:
    """Return the index into `FEEDBACK` for the two feedback levels of Section 6.4, taken as Table 2's best and worst.

    Section 4.2 gives the rule: positive if the final trust is above the reputation level, and negative if below.
    """
    gain = np.round(trust - level, _DIGITS)
    classes: Ints = np.where(gain > 0, len(FEEDBACK) - 1, np.where(gain < 0, 0, NEUTRAL))
    return classes


def reputation_level(reputation: Floats, step: float, lowest: float) -> Floats:
    """Return the reputation level (Definition 3): the nearest multiple of `step`, with halves rounded up.

    No level is below `lowest`, since a level of 0 would give trust 0, and no way back, for ever.
    """
    steps = np.floor(np.round(reputation / step, _DIGITS) + 0.5)
    return np.round(steps * step, _DIGITS).clip(lowest, 1.0)


def updated(reputation: float, feedback: float) -> float:
    """Return the reputation after this feedback, kept within 0 and 1."""
    return min(max(round(reputation + feedback, _DIGITS), 0.0), 1.0)
