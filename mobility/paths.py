"""Where every node is at any moment: straight lines between timed waypoints."""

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
        """The position at each time, NaN where the node is absent."""
        when = np.asarray(times, dtype=np.float64)
        if not len(self.t):
            return np.full(when.shape, np.nan), np.full(when.shape, np.nan)
        x, y = (np.asarray(np.interp(when, self.t, axis, left=np.nan, right=np.nan)) for axis in (self.x, self.y))
        if np.isnan(x).any() and len(fixes := np.flatnonzero(~np.isnan(self.x))):
            # A gap's marker may share its time with a real waypoint, at which the node is still present.
            last = fixes[np.searchsorted(self.t[fixes], when, "right") - 1]
            exact = self.t[last] == when
            return np.where(exact, self.x[last], x), np.where(exact, self.y[last], y)
        return x, y

    def between(self, start: float, end: float) -> "Track":
        """The part from start to end, with a new waypoint where a leg is cut."""
        low, high = np.searchsorted(self.t, start, "left"), np.searchsorted(self.t, end, "right")
        cut_first = int(0 < low < len(self.t) and self.t[low] > start)
        cut_last = int(0 < high < len(self.t) and self.t[high - 1] < end)
        cuts = np.array([start, end], dtype=np.float64)
        t, x, y = (
            np.concatenate([ends[:cut_first], column[low:high], ends[1 : 1 + cut_last]])
            for column, ends in zip(self, (cuts, *self.at(cuts)), strict=True)
        )
        return Track(t, x, y)


def checked_track(columns: Iterable[ArrayLike], owner: str) -> Track:
    """A track from its t, x and y, refusing what would give wrong contacts."""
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
        """A node's x and y in metres at each time, NaN where it is absent."""
        return self.tracks[node].at(times)

    def bounds(self) -> tuple[float, float, float, float]:
        """(xmin, ymin, xmax, ymax) over all waypoints; zeros if nobody is ever present."""
        boxes = [
            (np.fmin.reduce(x), np.fmin.reduce(y), np.fmax.reduce(x), np.fmax.reduce(y))
            for _, x, y in self.tracks
            if not np.isnan(x).all()
        ]
        corners = np.array(boxes or [(0.0, 0.0, 0.0, 0.0)])
        low, high = corners.min(axis=0), corners.max(axis=0)
        return float(low[0]), float(low[1]), float(high[2]), float(high[3])
