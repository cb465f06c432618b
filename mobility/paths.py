"""Where every node is at any moment.

A node's track is a list of timed waypoints. The stretch between two consecutive waypoints is a leg, along which the
node moves in a straight line at constant speed. A rest is a leg whose two waypoints lie at one place.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.geo import Projection


class Track(NamedTuple):
    """One node's waypoints in time order, in seconds and metres.

    The node is absent before the first and after the last. A waypoint whose x and y are NaN marks a gap: the node is
    absent between its two neighbours. Two waypoints at one time are a jump, and the later one holds from then on.
    """

    t: Floats
    x: Floats
    y: Floats

    def at(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """Return x and y at each time, NaN where the node is absent."""
        when = np.asarray(times, dtype=np.float64)
        if not len(self.t):
            return np.full(when.shape, np.nan), np.full(when.shape, np.nan)
        x = np.asarray(np.interp(when, self.t, self.x, left=np.nan, right=np.nan))
        y = np.asarray(np.interp(when, self.t, self.y, left=np.nan, right=np.nan))
        if np.isnan(x).any() and len(real := np.flatnonzero(~np.isnan(self.x))):
            # A gap's marker may share its time with a real waypoint, at which the node is still present.
            latest = real[np.searchsorted(self.t[real], when, "right") - 1]
            on_waypoint = self.t[latest] == when
            return np.where(on_waypoint, self.x[latest], x), np.where(on_waypoint, self.y[latest], y)
        return x, y

    def between(self, start: float, end: float) -> "Track":
        """Return the part from `start` to `end`, with a new waypoint where a leg is cut."""
        low = np.searchsorted(self.t, start, "left")
        high = np.searchsorted(self.t, end, "right")
        start_cuts_a_leg = 0 < low < len(self.t) and self.t[low] > start
        end_cuts_a_leg = 0 < high < len(self.t) and self.t[high - 1] < end
        edge_times = np.array([start, end], dtype=np.float64)
        edges = Track(edge_times, *self.at(edge_times))
        first = slice(0, 1 if start_cuts_a_leg else 0)
        last = slice(1, 2 if end_cuts_a_leg else 1)
        return Track._make(
            np.concatenate([edge[first], column[low:high], edge[last]])
            for column, edge in zip(self, edges, strict=True)
        )

    def resting_outside(self, start: float, end: float) -> "Track":
        """Return the track with a rest at its first waypoint from `start`, and at its last until `end`."""
        if not len(self.t):
            return self
        before = [Track(np.array([start]), self.x[:1], self.y[:1])] if start < self.t[0] else []
        after = [Track(np.array([end]), self.x[-1:], self.y[-1:])] if self.t[-1] < end else []
        return concatenate_tracks([*before, self, *after])


def concatenate_tracks(parts: Iterable[Track]) -> Track:
    """Return one track with the waypoints of all the parts, in the order given."""
    return Track._make(np.concatenate(column) for column in zip(*parts, strict=True))


def checked_track(columns: Iterable[ArrayLike], owner: str) -> Track:
    """Build a track from t, x and y. Raises MobilityError, naming `owner`, for what would give wrong contacts."""
    arrays = [np.asarray(column, dtype=np.float64) for column in columns]
    if len(arrays) != 3 or any(array.ndim != 1 or array.shape != arrays[0].shape for array in arrays):
        raise MobilityError(f"{owner}: a track must be three flat arrays of one length: t, x and y")
    t, x, y = arrays
    if not np.isfinite(t).all() or (np.diff(t) < 0).any():
        raise MobilityError(f"{owner}: waypoint times must be finite and in rising order")
    if np.isinf(x).any() or np.isinf(y).any() or (np.isnan(x) != np.isnan(y)).any():
        raise MobilityError(f"{owner}: x and y must both be finite, or both NaN to mark a gap")
    return Track(t, x, y)


@dataclass(frozen=True, eq=False)
class Paths:
    """The tracks of all nodes, by node index."""

    tracks: tuple[Track, ...]
    projection: Projection | None = None
    """How x and y map to longitude and latitude, if the source gave degrees."""

    def __len__(self) -> int:
        return len(self.tracks)

    def positions(self, node: int, times: ArrayLike) -> tuple[Floats, Floats]:
        """Return a node's x and y in metres at each time, NaN where it is absent."""
        return self.tracks[node].at(times)

    def bounds(self) -> tuple[float, float, float, float]:
        """Return (xmin, ymin, xmax, ymax) over all waypoints, or zeros if nobody is ever present."""
        present = [track for track in self.tracks if not np.isnan(track.x).all()]
        if not present:
            return 0.0, 0.0, 0.0, 0.0
        return (
            float(min(np.fmin.reduce(track.x) for track in present)),
            float(min(np.fmin.reduce(track.y) for track in present)),
            float(max(np.fmax.reduce(track.x) for track in present)),
            float(max(np.fmax.reduce(track.y) for track in present)),
        )
