"""Paths as one table of straight legs at constant speed.

The legs of all nodes are handed out one slice of time after another, so that working memory does not grow with the
duration. Before they enter the grid they are also cut to the size of a cell, because the bounding box of a long
diagonal leg would cover many cells that the node never comes near.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mobility.arrays import Floats, Indices, expand
from mobility.paths import Paths, Track, concatenate_tracks

# A leg this brief is a jump: its speed could overflow.
_JUMP_S = 1e-12
# Each slice costs a Python step per node, which must stay small beside the array work.
_LEAST_LEGS_PER_NODE = 64
_WAYPOINTS_PER_SAMPLE = 16


class Legs(NamedTuple):
    """A table with a row per leg: `node` is at (x, y) at time `start`, and moves at velocity (vx, vy) until `end`."""

    node: Indices
    start: Floats
    end: Floats
    x: Floats
    y: Floats
    vx: Floats
    vy: Floats

    def take(self, rows: Indices) -> "Legs":
        """Return the legs in these rows."""
        return Legs(self.node[rows], *(column[rows] for column in self[1:]))

    def lengths(self) -> Floats:
        """Return each leg's length in metres."""
        lengths: Floats = np.hypot(self.vx, self.vy) * (self.end - self.start)
        return lengths

    def during(self, start: Floats, end: Floats) -> "Legs":
        """Return the same motion over a part of each leg's time."""
        elapsed = start - self.start
        return self._replace(start=start, end=end, x=self.x + self.vx * elapsed, y=self.y + self.vy * elapsed)

    def in_pieces(self, length_m: float, cuts_per_batch: int) -> Iterator["Legs"]:
        """Yield the legs cut into pieces of at most `length_m`, sorted by start.

        Cutting can multiply the rows, so the pieces come in batches. Each batch holds all motion in a span of time.
        """
        batches = int(self.lengths().sum() / length_m / cuts_per_batch) + 1
        for start, end in pairwise([*np.quantile(self.start, np.arange(batches) / batches), np.inf]):
            under_way = self.take(np.flatnonzero((self.start < end) & (self.end > start)))
            if start < end and len(under_way.node):
                clipped = under_way.during(np.maximum(under_way.start, start), np.minimum(under_way.end, end))
                pieces = clipped._cut(length_m)
                yield pieces.take(np.argsort(pieces.start))

    def _cut(self, length_m: float) -> "Legs":
        """Cut each leg into the fewest equal pieces of at most `length_m`."""
        counts = np.maximum(np.ceil(self.lengths() / length_m), 1).astype(np.int64)
        row, piece = expand(counts)
        whole = self.take(row)
        pieces = counts[row]
        step = (whole.end - whole.start) / pieces
        # The last piece ends exactly where its leg does, whatever the rounding.
        end = np.where(piece + 1 == pieces, whole.end, whole.start + step * (piece + 1))
        return whole.during(whole.start + step * piece, end)


def legs_by_slice(paths: Paths, legs_per_slice: int) -> Iterator[Legs]:
    """Yield all legs, in slices of time that hold about `legs_per_slice` each. Gaps and jumps give no leg."""
    nodes = [node for node, track in enumerate(paths.tracks) if len(track.t) > 1]
    tracks = [paths.tracks[node] for node in nodes]
    if not tracks:
        return
    edges = _slice_edges(tracks, max(legs_per_slice, _LEAST_LEGS_PER_NODE * len(tracks)))
    waypoint_at_edge = np.array([np.searchsorted(track.t, edges) for track in tracks])
    for index, (start, end) in enumerate(pairwise(edges)):
        # One more waypoint on each side brings in the legs that cross the slice's edges.
        lows = np.maximum(waypoint_at_edge[:, index] - 1, 0).tolist()
        highs = (waypoint_at_edge[:, index + 1] + 1).tolist()
        parts = [
            Track(t[low:high], x[low:high], y[low:high])
            for (t, x, y), low, high in zip(tracks, lows, highs, strict=True)
        ]
        node = np.repeat(nodes, [len(part.t) for part in parts])
        legs = _legs_within(node, concatenate_tracks(parts), start, end)
        if len(legs.node):
            yield legs


def _legs_within(node: Indices, waypoints: Track, slice_start: float, slice_end: float) -> Legs:
    """Return the legs between consecutive waypoints of one node, clipped to a slice of time."""
    t, x, y = waypoints
    start = np.maximum(t[:-1], slice_start)
    end = np.minimum(t[1:], slice_end)
    same_node = node[1:] == node[:-1]
    lasts = (end > start) & (np.diff(t) > _JUMP_S)
    present = ~np.isnan(x[1:] + x[:-1])
    row = np.flatnonzero(same_node & lasts & present)
    duration = t[row + 1] - t[row]
    vx = (x[row + 1] - x[row]) / duration
    vy = (y[row + 1] - y[row]) / duration
    return Legs(node[row], t[row], t[row + 1], x[row], y[row], vx, vy).during(start[row], end[row])


def _slice_edges(tracks: list[Track], per_slice: int) -> Floats:
    """Return times from -inf to inf with about `per_slice` waypoints between each two, judged from a sample."""
    sample = np.sort(np.concatenate([track.t[::_WAYPOINTS_PER_SAMPLE] for track in tracks]))
    stride = max(per_slice // _WAYPOINTS_PER_SAMPLE, 1)
    return np.concatenate([[-np.inf], np.unique(sample[stride::stride]), [np.inf]])
