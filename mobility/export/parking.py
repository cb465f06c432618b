"""Give absent nodes a place where they meet nobody, for the ONE, which knows no absence.

The ONE puts a node that is not listed at the first time at (0, 0), and leaves one that is no longer listed where it
was. So each node gets a parking place of its own, on a grid north of the area. The grid lies ten times the area's
height away: the ONE moves a node there in one sampling interval, and a tenth of that takes it out of the area.

The y of every place ends in `PARKED_FRACTION`, by which the `one-movement` reader knows those rows for absences.
"""

import math
from dataclasses import replace

import numpy as np

from mobility.arrays import Floats
from mobility.export.rows import check_rows, evenly_spaced, without_spare_gaps
from mobility.paths import Paths, Track
from mobility.traces.positions.one_movement import PARKED_FRACTION

SPACING_M = 1000.0
_HEIGHTS_AWAY = 10


def with_absent_nodes_parked(paths: Paths) -> Paths:
    """Return paths without gaps, in which every node has a position from the first time to the last."""
    times = np.unique(np.concatenate([track.t for track in paths.tracks]))
    every_time = evenly_spaced(times)
    if every_time:
        check_rows(len(paths) * len(times))
    west, south, _, north = paths.bounds()
    first_y = math.ceil(north + _HEIGHTS_AWAY * max(north - south, SPACING_M))
    per_row = math.ceil(math.sqrt(len(paths)))
    tracks = []
    for node, track in enumerate(paths.tracks):
        row, place = divmod(node, per_row)
        parked = _times_parked(without_spare_gaps(track), times, every_time)
        present = ~np.isnan(track.x)
        t = np.append(track.t[present], parked)
        x = np.append(track.x[present], np.full(len(parked), math.ceil(west) + place * SPACING_M))
        y = np.append(track.y[present], np.full(len(parked), first_y + row * SPACING_M + PARKED_FRACTION))
        order = np.argsort(t, kind="stable")
        tracks.append(Track(t[order], x[order], y[order]))
    return replace(paths, tracks=tuple(tracks))


def _times_parked(track: Track, times: Floats, every_time: bool) -> Floats:
    """Return when to list a node as parked: at all `times` within each absence, or else at the first and the last."""
    absences = [(-math.inf, math.inf)]
    if len(track.t):
        gaps = np.flatnonzero(np.isnan(track.x))
        absences = [(-math.inf, track.t[0]), *zip(track.t[gaps - 1], track.t[gaps + 1], strict=True)]
        absences.append((track.t[-1], math.inf))
    parked = [np.empty(0)]
    for left, back in absences:
        within = times[np.searchsorted(times, left, "right") : np.searchsorted(times, back, "left")]
        if len(within):
            parked.append(within if every_time else np.unique(within[[0, -1]]))
        elif 0 < back - left < math.inf:
            parked.append(np.array([(left + back) / 2]))
    return np.concatenate(parked)
