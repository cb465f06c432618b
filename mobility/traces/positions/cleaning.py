"""The steps that turn raw GPS fixes into waypoints that can be trusted.

Nodes move in straight lines between their fixes, so one bad fix invents a journey, and with it contacts that never
were. So does a line drawn across hours without any fix. `FixLog.sampled` applies these steps, in this order:

1. `out_of_range`: places that do not exist are dropped.
2. `without_unset_clock`: so are fixes from a device that did not yet know the date.
3. `in_order`: the rest is sorted by node, and then by time. All later steps rely on that.
4. `one_per_time`: of a node's fixes at one time, the last is kept.
5. `without_spikes`: a few fixes that lie an impossible jump away from the rest are dropped.
6. `long_gaps` and `with_gaps`: the node is absent during a long silence, during an impossible jump that remains,
   and where the recording stopped (`steps_at`) for long enough to miss a fix (`missed_fixes`).

Every step counts what it drops or repairs in `mended`. A step from one fix to the next is indexed by the first of the
two, so a mask over steps is one shorter than the fixes.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from mobility.arrays import Floats, Indices, Mask
from mobility.geo import earth_centred

MAX_COORDINATE_M = 1e8
_INTERVALS_PER_GAP = 3
_LONGEST_SPIKE = 5  # in fixes
# A receiver's error, which looks like any speed when two fixes are close in time.
_JITTER_M = 50.0
_DAY_S = 86_400
_RECENT_S = 7000 * _DAY_S  # as a Unix time, in 1989


class Fixes(NamedTuple):
    """A table with a row per fix. x and y are metres, or longitude and latitude. NaN stands for an empty field."""

    node: Indices
    t: Floats
    x: Floats
    y: Floats

    def take(self, rows: Mask | Indices) -> "Fixes":
        """Return the fixes in these rows."""
        return Fixes(self.node[rows], self.t[rows], self.x[rows], self.y[rows])

    def without(self, rows: Mask, reason: str, mended: Counter[str]) -> "Fixes":
        """Return all fixes but these, which are counted under `reason`."""
        mended[reason] += int(rows.sum())
        return self.take(~rows) if rows.any() else self

    def same_node(self) -> Mask:
        """Return, for each row but the last, whether the next is of the same node."""
        return np.asarray(self.node[1:] == self.node[:-1])


def out_of_range(fixes: Fixes, degrees: bool) -> Mask:
    """Return which fixes name a place that does not exist. Longitudes may run from -180 or from 0."""
    if degrees:
        return (fixes.x < -180) | (fixes.x > 360) | (np.abs(fixes.y) > 90)
    return np.maximum(np.abs(fixes.x), np.abs(fixes.y)) > MAX_COORDINATE_M


def without_unset_clock(fixes: Fixes, mended: Counter[str]) -> Fixes:
    """Drop the fixes dated 1 January 1970 or earlier from a trace of recent decades."""
    is_recent = bool(len(fixes.t) and np.median(fixes.t) > _RECENT_S)
    return fixes.without((fixes.t < _DAY_S) & is_recent, "fix from an unset clock dropped", mended)


def in_order(fixes: Fixes, mended: Counter[str]) -> Fixes:
    """Sort by node, then time. Fixes of one time keep their order, reversed where a node's rows run newest first."""
    fixes = fixes.take(np.argsort(fixes.node, kind="stable"))
    since_previous = np.diff(fixes.t, prepend=0) * np.concatenate([[False], fixes.same_node()])
    goes_back = since_previous < 0
    if not goes_back.any():
        return fixes
    mended["fix out of time order sorted"] += int(goes_back.sum())
    never_forwards = np.bincount(fixes.node, since_previous > 0) == 0
    newest_first = never_forwards & (np.bincount(fixes.node, goes_back) > 0)
    tie_break = np.arange(len(fixes.t)) * np.where(newest_first[fixes.node], -1, 1)
    return fixes.take(np.lexsort((tie_break, fixes.t, fixes.node)))


def one_per_time(fixes: Fixes, mended: Counter[str]) -> Fixes:
    """Keep only the last of a node's fixes at one time."""
    same_time = fixes.same_node() & (np.diff(fixes.t) == 0)
    moved = (np.diff(fixes.x) != 0) | (np.diff(fixes.y) != 0)
    mended["duplicate fix dropped"] += int((same_time & ~moved).sum())
    mended["fix replaced by a later one of the same time"] += int((same_time & moved).sum())
    return fixes.take(np.append(~same_time, True))


def without_spikes(fixes: Fixes, degrees: bool, max_speed_mps: float, mended: Counter[str]) -> tuple[Fixes, Mask]:
    """Drop the few fixes that lie an impossible jump from the rest. Returns the others, and which steps still jump.

    A jump is a step that is faster than `max_speed_mps`. Jumps cut each node's fixes into runs, and a short run is a
    spike in two cases:

    - It lies between two jumps, and the step that would bridge it is no jump.
    - It begins or ends the node's track, and the run beside it is more than twice as long.

    Spikes of one fix go first, then those of up to two, and so on. Each removal joins the runs around it, so that good
    fixes between spikes have grown into long runs by the time that longer spikes are sought.
    """
    places = earth_centred(fixes.x, fixes.y) if degrees else np.column_stack([fixes.x, fixes.y])

    def too_fast(one: Indices, other: Indices) -> Mask:
        metres = np.linalg.norm(places[other] - places[one], axis=1) - _JITTER_M
        return np.asarray(metres / np.maximum(fixes.t[other] - fixes.t[one], 1e-9) > max_speed_mps)

    def jumps_among(rows: Indices) -> Mask:
        return np.asarray(too_fast(rows[:-1], rows[1:]) & (np.diff(fixes.node[rows]) == 0))

    kept = np.arange(len(places))
    jumps = jumps_among(kept)
    for longest in range(1, _LONGEST_SPIKE + 1):
        if not jumps.any():
            break
        # These arrays have an element per run.
        first = np.flatnonzero(np.concatenate([[True], jumps | (np.diff(fixes.node[kept]) != 0)]))
        sizes = np.diff(first, append=len(kept))
        last = first + sizes - 1
        after_jump = np.append(False, jumps)[first]
        before_jump = np.append(jumps, False)[last]
        can_be_bridged = ~too_fast(kept[first - 1], kept[(last + 1) % len(kept)])
        neighbour_size = np.where(after_jump, np.roll(sizes, 1), np.roll(sizes, -1))

        in_the_middle = after_jump & before_jump & can_be_bridged
        at_an_end = (after_jump != before_jump) & (neighbour_size > 2 * sizes)
        spike = _every_other((sizes <= longest) & (in_the_middle | at_an_end), after_jump)
        kept = kept[~np.repeat(spike, sizes)]
        jumps = jumps_among(kept)
    mended["fix at an impossible speed dropped"] += len(places) - len(kept)
    return fixes.take(kept), jumps


def _every_other(suspect: Mask, after_jump: Mask) -> Mask:
    """Return the first, third and so on of adjacent suspect runs. A good run between two spikes looks like one too."""
    run = np.arange(len(suspect))
    follows_suspect = np.roll(suspect, 1) & after_jump
    first_of_series = np.maximum.accumulate(np.where(follows_suspect, 0, run))
    return np.asarray(suspect & ((run - first_of_series) % 2 == 0))


def long_gaps(fixes: Fixes, max_gap_s: float | None, least_gap_s: float) -> Mask:
    """Return which steps last so long that the node counts as absent during them.

    The limit is the user's `max_gap_s`. Without that, it is three times the trace's median interval, but at least
    `least_gap_s`. A node that reports at a slower, steady pace of its own is judged by its own median.
    """
    intervals = np.diff(fixes.t)
    same_node = fixes.same_node()
    if max_gap_s is not None or not same_node.any():
        return same_node & (intervals > (max_gap_s or 0))
    usual = np.full(len(intervals), _lower_median(intervals[same_node]))
    node_edges = np.flatnonzero(np.concatenate([[True], ~same_node, [True]]))
    for start, end in zip(node_edges[:-1], node_edges[1:] - 1, strict=True):
        own = intervals[start:end]
        if len(own) >= 3:
            pace = _lower_median(own)
            if pace > usual[start] and np.mean(np.abs(own - pace) <= pace / 4) > 0.5:
                usual[start:end] = pace
    return np.asarray(same_node & (intervals > np.maximum(least_gap_s, _INTERVALS_PER_GAP * usual)))


def steps_at(fixes: Fixes, moments: Fixes) -> Mask:
    """Return which steps begin at, or pass, one of their node's `moments`."""
    marked = np.zeros(len(fixes.t), np.bool_)
    low = np.searchsorted(fixes.node, moments.node, "left")
    high = np.searchsorted(fixes.node, moments.node, "right")
    for first, end, t in zip(low.tolist(), high.tolist(), moments.t.tolist(), strict=True):
        after = first + int(fixes.t[first:end].searchsorted(t, "right"))
        if first < after < end:
            marked[after - 1] = True
    return marked[:-1]


def missed_fixes(fixes: Fixes, steps: Mask) -> Mask:
    """Return those of the `steps` that last half as long again as is usual, for the trace or for their node."""
    if not steps.any():
        return steps
    intervals = np.diff(fixes.t)
    usual = np.full(len(intervals), _lower_median(intervals[fixes.same_node()]))
    for node in np.unique(fixes.node[:-1][steps]):
        first, end = np.searchsorted(fixes.node, [node, node + 1])
        usual[first : end - 1] = min(usual[first], _lower_median(intervals[first : end - 1]))
    return np.asarray(steps & (intervals > 1.5 * usual))


def with_gaps(fixes: Fixes, absent: Mask) -> Fixes:
    """Insert a gap's marker, a waypoint without a position, into each step during which the node is `absent`."""
    before = np.flatnonzero(absent)
    return Fixes(
        node=np.insert(fixes.node, before + 1, fixes.node[before]),
        t=np.insert(fixes.t, before + 1, fixes.t[before]),
        x=np.insert(fixes.x, before + 1, np.nan),
        y=np.insert(fixes.y, before + 1, np.nan),
    )


def _lower_median(values: Floats) -> float:
    return float(np.quantile(values, 0.5, method="lower"))
