"""From raw fixes to waypoints that can be trusted. Every step counts what it drops or mends."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mobility.arrays import Floats, Indices
from mobility.geo import earth_centred

Mask = NDArray[np.bool_]

MAX_COORDINATE_M = 1e8
_INTERVALS_PER_GAP = 3
_LONGEST_SPIKE = 5
# A receiver's error, which looks like any speed when two fixes are close in time.
_JITTER_M = 50.0
_DAY_S = 86_400


class Fixes(NamedTuple):
    """A row per fix. x and y are metres, or longitude and latitude. NaN stands for an empty field."""

    node: Indices
    t: Floats
    x: Floats
    y: Floats

    def take(self, rows: Mask | Indices) -> "Fixes":
        return Fixes(self.node[rows], self.t[rows], self.x[rows], self.y[rows])

    def without(self, rows: Mask, reason: str, mended: Counter[str]) -> "Fixes":
        mended[reason] += int(rows.sum())
        return self.take(~rows) if rows.any() else self

    def same_node(self) -> Mask:
        """For each row but the last, whether the next is of the same node."""
        return np.asarray(self.node[1:] == self.node[:-1])


def out_of_range(fixes: Fixes, degrees: bool) -> Mask:
    """Which fixes name a place that does not exist. Longitudes may run from -180 or from 0."""
    x, y = np.abs(fixes.x), np.abs(fixes.y)
    return (x > 360) | (fixes.x < -180) | (y > 90) if degrees else np.maximum(x, y) > MAX_COORDINATE_M


def clock_set(fixes: Fixes, mended: Counter[str]) -> Fixes:
    """Without the fixes dated 1 January 1970 or earlier in a trace of recent decades."""
    unset = (fixes.t < _DAY_S) & bool(len(fixes.t) and np.median(fixes.t) > 7000 * _DAY_S)
    return fixes.without(unset, "fix from an unset clock dropped", mended)


def in_order(fixes: Fixes, mended: Counter[str]) -> Fixes:
    """By node, then time. Fixes of one time keep their order, reversed where a node's rows run newest first."""
    fixes = fixes.take(np.argsort(fixes.node, kind="stable"))
    step = np.diff(fixes.t, prepend=0) * np.concatenate([[False], fixes.same_node()])
    if not (step < 0).any():
        return fixes
    mended["fix out of time order sorted"] += int((step < 0).sum())
    backwards = np.bincount(fixes.node, step > 0)[fixes.node] == 0
    backwards &= np.bincount(fixes.node, step < 0)[fixes.node] > 0
    return fixes.take(np.lexsort((np.arange(len(step)) * np.where(backwards, -1, 1), fixes.t, fixes.node)))


def one_per_time(fixes: Fixes, mended: Counter[str]) -> Fixes:
    """Of a node's fixes at one time, the last."""
    again = fixes.same_node() & (np.diff(fixes.t) == 0)
    moved = (np.diff(fixes.x) != 0) | (np.diff(fixes.y) != 0)
    mended["duplicate fix dropped"] += int((again & ~moved).sum())
    mended["fix replaced by a later one of the same time"] += int((again & moved).sum())
    return fixes.take(np.append(~again, True))


def without_spikes(fixes: Fixes, degrees: bool, max_speed_mps: float, mended: Counter[str]) -> tuple[Fixes, Mask]:
    """Drop the few fixes that lie an impossible jump away from the rest. Also gives the jumps that remain."""
    places = earth_centred(fixes.x, fixes.y) if degrees else np.column_stack([fixes.x, fixes.y])
    kept = np.arange(len(places))

    def too_fast(one: Indices, other: Indices) -> Mask:
        metres = np.linalg.norm(places[other] - places[one], axis=1) - _JITTER_M
        return np.asarray(metres / np.maximum(fixes.t[other] - fixes.t[one], 1e-9) > max_speed_mps)

    def jumps() -> Mask:
        return np.asarray(too_fast(kept[:-1], kept[1:]) & (np.diff(fixes.node[kept]) == 0))

    jump = jumps()
    for longest in range(1, _LONGEST_SPIKE + 1):
        if not jump.any():
            break
        # Jumps cut each node's fixes into runs.
        first = np.flatnonzero(np.concatenate([[True], jump | (np.diff(fixes.node[kept]) != 0)]))
        sizes = np.diff(first, append=len(kept))
        last = first + sizes - 1
        after_jump, before_jump = np.append(False, jump)[first], np.append(jump, False)[last]
        bridged = ~too_fast(kept[first - 1], kept[(last + 1) % len(kept)])
        neighbour = np.where(after_jump, np.roll(sizes, 1), np.roll(sizes, -1))
        at_an_end = (after_jump != before_jump) & (neighbour > 2 * sizes)
        spike = (sizes <= longest) & (after_jump & before_jump & bridged | at_an_end)
        # A good fix between two spikes looks like one itself, so of adjacent suspects only every other goes.
        run = np.arange(len(spike))
        follows = np.roll(spike, 1) & after_jump
        spike &= (run - np.maximum.accumulate(np.where(follows, 0, run))) % 2 == 0
        kept = kept[~np.repeat(spike, sizes)]
        jump = jumps()
    mended["fix at an impossible speed dropped"] += len(places) - len(kept)
    return fixes.take(kept), jump


def long_gaps(fixes: Fixes, max_gap_s: float | None, least_s: float) -> Mask:
    """For each row but the last, whether the node is absent until its next fix."""
    took, same = np.diff(fixes.t), fixes.same_node()
    if max_gap_s is not None or not same.any():
        return same & (took > (max_gap_s or 0))
    usual = np.full(len(took), _lower_median(took[same]))
    edges = np.flatnonzero(np.concatenate([[True], ~same, [True]]))
    for start, end in zip(edges[:-1], edges[1:] - 1, strict=True):
        # A node that reports at a steady pace of its own is judged by that pace.
        if len(own := took[start:end]) >= 3:
            pace = _lower_median(own)
            if pace > usual[start] and np.mean(np.abs(own - pace) <= pace / 4) > 0.5:
                usual[start:end] = pace
    return np.asarray(same & (took > np.maximum(least_s, _INTERVALS_PER_GAP * usual)))


def _lower_median(values: Floats) -> float:
    return float(np.quantile(values, 0.5, method="lower"))
