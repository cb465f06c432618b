"""Paths as straight legs at constant speed, one slice of time after another, so that working memory stays bounded."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mobility.arrays import Floats, Indices, expand
from mobility.paths import Paths

# A leg this brief is a jump: its speed could overflow.
_JUMP_S = 1e-12


class Legs(NamedTuple):
    """From `start` to `end`, `node` leaves (x, y) at velocity (vx, vy)."""

    node: Indices
    start: Floats
    end: Floats
    x: Floats
    y: Floats
    vx: Floats
    vy: Floats

    def take(self, rows: Indices) -> "Legs":
        return Legs(self.node[rows], *(column[rows] for column in self[1:]))

    def lengths(self) -> Floats:
        lengths: Floats = np.hypot(self.vx, self.vy) * (self.end - self.start)
        return lengths

    def during(self, start: Floats, end: Floats) -> "Legs":
        """The same motion, over part of each leg's time."""
        elapsed = start - self.start
        return self._replace(start=start, end=end, x=self.x + self.vx * elapsed, y=self.y + self.vy * elapsed)

    def in_pieces(self, length_m: float, per_batch: int) -> Iterator["Legs"]:
        """Pieces no longer than `length_m`, sorted by start, in spans of time that hold about `per_batch` cuts."""
        spans = int(self.lengths().sum() / length_m / per_batch) + 1
        for start, end in pairwise([*np.quantile(self.start, np.arange(spans) / spans), np.inf]):
            part = self.take(np.flatnonzero((self.start < end) & (self.end > start)))
            if start < end and len(part.node):
                pieces = part.during(np.maximum(part.start, start), np.minimum(part.end, end))._cut(length_m)
                yield pieces.take(np.argsort(pieces.start))

    def _cut(self, length_m: float) -> "Legs":
        counts = np.maximum(np.ceil(self.lengths() / length_m), 1).astype(np.int64)
        row, piece = expand(counts)
        whole, pieces = self.take(row), counts[row]
        step = (whole.end - whole.start) / pieces
        end = np.where(piece + 1 == pieces, whole.end, whole.start + step * (piece + 1))
        return whole.during(whole.start + step * piece, end)


def legs_by_slice(paths: Paths, legs_per_slice: int) -> Iterator[Legs]:
    """All legs, in slices of time that hold about `legs_per_slice` each. Gaps and jumps give no leg."""
    tracks = {node: track for node, track in enumerate(paths.tracks) if len(track.t) > 1}
    if not tracks:
        return
    # Each slice costs a Python step per node, which must stay small beside the array work.
    edges = _slice_edges([track.t for track in tracks.values()], max(legs_per_slice, 64 * len(tracks)))
    cuts = np.array([np.searchsorted(track.t, edges) for track in tracks.values()])
    for index in range(len(edges) - 1):
        spans = zip(np.maximum(cuts[:, index] - 1, 0).tolist(), (cuts[:, index + 1] + 1).tolist(), strict=True)
        parts = [(t[i:j], x[i:j], y[i:j]) for (t, x, y), (i, j) in zip(tracks.values(), spans, strict=True)]
        node = np.repeat(list(tracks), [len(part[0]) for part in parts])
        t, x, y = (np.concatenate(column) for column in zip(*parts, strict=True))
        start, end = np.maximum(t[:-1], edges[index]), np.minimum(t[1:], edges[index + 1])
        lasting = (end > start) & (np.diff(t) > _JUMP_S)
        row = np.flatnonzero((node[1:] == node[:-1]) & lasting & ~np.isnan(x[1:] + x[:-1]))
        if len(row):
            took = t[row + 1] - t[row]
            vx, vy = (x[row + 1] - x[row]) / took, (y[row + 1] - y[row]) / took
            yield Legs(node[row], t[row], t[row + 1], x[row], y[row], vx, vy).during(start[row], end[row])


def _slice_edges(times: list[Floats], per_slice: int) -> Floats:
    """Times that share out the waypoints evenly, judged from every 16th."""
    sample = np.sort(np.concatenate([t[::16] for t in times]))
    stride = max(per_slice // 16, 1)
    return np.concatenate([[-np.inf], np.unique(sample[stride::stride]), [np.inf]])
