"""Paths as rows of node, time, x and y, for formats in which a long silence means absence."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mobility.arrays import Floats, expand
from mobility.errors import MobilityError
from mobility.paths import Paths, Track

MAX_ROWS = 100_000_000
_ROWS_PER_BATCH = 50_000
_JUMP_S = 1e-4


def filled(paths: Paths, longest_s: float) -> Paths:
    """The same paths, with a waypoint at least every `longest_s` while a node is present."""
    pieces = [
        np.where(np.isnan(x[1:] + x[:-1]), 1, np.maximum(np.ceil(np.diff(t) / longest_s), 1)).astype(np.int64)
        for t, x, _ in paths.tracks
    ]
    _check_rows(sum(int(counts.sum()) for counts in pieces))
    tracks = []
    for track, counts in zip(paths.tracks, pieces, strict=True):
        leg, piece = expand(counts)
        share = piece / counts[leg]
        columns = (np.where(piece, c[leg] + np.diff(c)[leg] * share, c[leg]) for c in track)
        tracks.append(Track(*(np.append(new, old[-1:]) for new, old in zip(columns, track, strict=True))))
    return replace(paths, tracks=tuple(tracks))


def sampled(paths: Paths, duration_s: float, step_s: float) -> Paths:
    """Each node's position at every multiple of `step_s`, NaN where it is absent."""
    _check_rows(len(paths) * (duration_s / step_s + 1))
    times = (np.arange(int(duration_s / step_s + 1e-9) + 1) * step_s).round(9).astype(np.float64)
    return replace(paths, tracks=tuple(Track(times, *track.at(times)) for track in paths.tracks))


def without_spare_gaps(track: Track) -> Track:
    """One gap marker between two stays, and none before the first or after the last."""
    known = ~np.isnan(track.x)
    kept = known | (np.append(False, known[:-1]) & (np.cumsum(known) < known.sum()))
    return Track(*(column[kept] for column in track))


def with_brief_jumps(track: Track) -> Track:
    """A jump as a move that takes an instant, for formats that hold one position per node and time."""
    t, x, y = (column[~np.isnan(track.x)] for column in track)
    again = np.diff(t, append=np.inf) == 0
    lead = np.minimum(np.diff(t, prepend=t[:1]) / 2, _JUMP_S)
    kept = ~again | ((lead > 0) & (np.diff(x + 1j * y, append=0) != 0))
    return Track((t - lead * again)[kept], x[kept], y[kept])


def in_batches(*columns: Floats | np.typing.NDArray[np.integer]) -> Iterator[tuple[float, ...]]:
    """Rows of Python numbers, without holding them all at once."""
    for first in range(0, len(columns[0]), _ROWS_PER_BATCH):
        yield from zip(*(column[first : first + _ROWS_PER_BATCH].tolist() for column in columns), strict=True)


def number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(value + 0.0).removesuffix(".0")


def _check_rows(rows: float) -> None:
    if rows > MAX_ROWS:
        raise MobilityError(
            f"this would write {rows:,.0f} rows, and the limit is {MAX_ROWS:,}. "
            "Raise --step, or choose a part with --start, --end or --ids."
        )
