"""What the export formats share: fitting tracks to rows of time, x and y, and writing numbers.

A track can hold things that such rows cannot. A reader takes a long silence for absence, so long legs need extra
waypoints. Some formats also have no marker for a gap, or only one position per node and time.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mobility.arrays import Floats, Indices, Mask, expand
from mobility.errors import MobilityError
from mobility.paths import Paths, Track

MAX_ROWS = 100_000_000
_ROWS_PER_BATCH = 50_000
_JUMP_S = 1e-4


def with_short_legs(paths: Paths, longest_s: float) -> Paths:
    """Return the same paths, with a waypoint at least every `longest_s` while a node is present."""
    pieces = [_pieces_per_leg(track, longest_s) for track in paths.tracks]
    check_rows(sum(int(counts.sum()) for counts in pieces))
    return replace(paths, tracks=tuple(map(_cut_legs, paths.tracks, pieces)))


def resampled(paths: Paths, duration_s: float, step_s: float) -> Paths:
    """Return each node's position at every multiple of `step_s`, NaN where it is absent."""
    check_rows(len(paths) * (duration_s / step_s + 1))
    times = (np.arange(int(duration_s / step_s + 1e-9) + 1) * step_s).round(9).astype(np.float64)
    return replace(paths, tracks=tuple(Track(times, *track.at(times)) for track in paths.tracks))


def without_spare_gaps(track: Track) -> Track:
    """Keep one gap marker between two stays, and none before the first stay or after the last."""
    present = ~np.isnan(track.x)
    follows_a_stay = np.append(False, present[:-1])
    a_stay_follows = np.cumsum(present) < present.sum()
    kept = present | (follows_a_stay & a_stay_follows)
    return Track._make(column[kept] for column in track)


def with_brief_jumps(track: Track) -> Track:
    """Return a track with one position per time and no gap markers. A jump becomes a move that takes an instant."""
    t, x, y = (column[~np.isnan(track.x)] for column in track)
    same_time_as_next = np.diff(t, append=np.inf) == 0
    other_place_than_next = np.diff(x + 1j * y, append=0) != 0
    # The waypoint that a node jumps from is moved a little earlier, if there is room.
    earlier_by = np.minimum(np.diff(t, prepend=t[:1]) / 2, _JUMP_S)
    kept = ~same_time_as_next | ((earlier_by > 0) & other_place_than_next)
    return Track((t - earlier_by * same_time_as_next)[kept], x[kept], y[kept])


def evenly_spaced(times: Floats) -> bool:
    """Return whether all intervals between rising times are the same."""
    return len(times) < 2 or bool(np.ptp(np.diff(times)) < 1e-6)


def in_batches(*columns: Floats | Mask | NDArray[np.integer]) -> Iterator[tuple[float, ...]]:
    """Yield the rows of these columns as Python numbers, without holding them all at once."""
    for first in range(0, len(columns[0]), _ROWS_PER_BATCH):
        yield from zip(*(column[first : first + _ROWS_PER_BATCH].tolist() for column in columns), strict=True)


def number_text(value: float) -> str:
    """Return the shortest text that reads back as the same number."""
    return repr(value + 0.0).removesuffix(".0")  # adding 0 turns -0 into 0


def _pieces_per_leg(track: Track, longest_s: float) -> Indices:
    is_gap = np.isnan(track.x[1:] + track.x[:-1])
    return np.where(is_gap, 1, np.maximum(np.ceil(np.diff(track.t) / longest_s), 1)).astype(np.int64)


def _cut_legs(track: Track, pieces: Indices) -> Track:
    """Cut each leg of a track into this many equal pieces."""
    leg, piece = expand(pieces)
    share = piece / pieces[leg]

    def interpolate(column: Floats) -> Floats:
        # A leg's own waypoint is copied, because arithmetic with a gap's marker beside it would give NaN.
        starts = np.where(piece, column[leg] + np.diff(column)[leg] * share, column[leg])
        return np.append(starts, column[-1:])

    return Track._make(map(interpolate, track))


def check_rows(rows: float) -> None:
    """Raise MobilityError if a file would have too many rows."""
    if rows > MAX_ROWS:
        raise MobilityError(
            f"this would write {rows:,.0f} rows, and the limit is {MAX_ROWS:,}. "
            "Raise --step, or choose a part with --start, --end or --ids."
        )
