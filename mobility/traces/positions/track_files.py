"""What the formats with a file of tracks per person share: GPX, KML, TCX, GeoJSON and Google's location history.

A format's parser puts each file's points into `TrackPoints`, as text. All tracks of a file are one person's, unless
tracks of different names overlap in time: then each name is a node.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from mobility.arrays import Floats, Mask, expand
from mobility.files import limits
from mobility.files.column import Column
from mobility.files.member import Member
from mobility.files.numbers import numbers
from mobility.files.times import seconds
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.positions.owners import any_overlap, spans_by
from mobility.traces.source import Source

# A stay gets a fix this often, so that it is not taken for a gap.
_STAY_INTERVAL_S = 600.0
_MOST_FIXES_IN_STAYS = 20_000_000


class TrackPoints:
    """Collects the points of one file."""

    def __init__(self, source: Source, member: Member, log: FixLog) -> None:
        self.member = member
        self.track = ""
        """The name of the track that the next points belong to. Points without one go with any track."""
        self.mended = log.mended
        self._log = log
        self._source = source
        # The times of all these formats are UTC by definition.
        self._options = replace(source.settings.time_options(), zone=source.settings.zone or "UTC")
        self._cells: dict[str, list[str]] = {name: [] for name in ("time", "until", "lon", "lat", "track")}
        self._lines: list[int] = []
        self._later_s: list[float] = []
        self._segment_ends: list[int] = []

    def add(self, line: int, time: str, lon: str, lat: str, *, until: str = "", later_s: float = 0.0) -> None:
        """Record a point, `later_s` after `time`. With `until`, the person stays there up to that time."""
        for cells, cell in zip(self._cells.values(), (time, until, lon, lat, self.track), strict=True):
            cells.append(cell.strip())
        self._lines.append(line)
        self._later_s.append(later_s)

    def end_segment(self) -> None:
        """Note that the recording stopped after the last point."""
        self._segment_ends.append(len(self._lines))

    def time_of(self, line: int, text: str) -> float:
        """Return one time in seconds, NaN if it is empty."""
        return float(seconds(Column.of(self.member, "time", [text], [line]), self._options, missing=True)[0])

    def record(self, tracks_are_nodes: bool = False) -> None:
        """Parse the points and put them into the log. `tracks_are_nodes` says that their names are people's."""
        columns = {name: Column.of(self.member, name, cells, self._lines) for name, cells in self._cells.items()}
        t = seconds(columns["time"], self._options, missing=True) + self._later_s
        until = seconds(columns["until"], self._options, missing=True) if any(self._cells["until"]) else t
        lon = numbers(columns["lon"], missing=True)
        lat = numbers(columns["lat"], missing=True)
        names, codes = columns["track"].distinct()
        ends_segment = self._last_of_segments(t, ~np.isnan(t + lon + lat))

        stay_s = np.nan_to_num(until - t).clip(0, limits.MAX_DURATION_S)
        counts = np.ceil(stay_s / _STAY_INTERVAL_S).astype(np.int64) + 1
        if counts.sum() - len(counts) > _MOST_FIXES_IN_STAYS:
            raise columns["until"].error(int(stay_s.argmax()), "ends a stay of many years; correct the file")
        row, step = expand(counts)
        t = t[row] + np.minimum(step * _STAY_INTERVAL_S, stay_s[row])
        lon = lon[row]
        lat = lat[row]
        codes = codes[row]
        ends_segment = ends_segment[row]

        if tracks_are_nodes or any_overlap(span for name, span in zip(names, spans_by(codes, t), strict=True) if name):
            owner = PurePosixPath(self.member.name).with_suffix("").as_posix()
            alone = tracks_are_nodes or len(self._source.members) == 1
            names = [(name if alone else f"{owner}:{name}") if name else owner for name in names]
            self.mended["file with simultaneous tracks read as a node per track"] += not tracks_are_nodes
            self._log.add(names, codes, t, lon, lat)
        else:
            names = [self._log.add_file(self.member, t, lon, lat)]
            codes = np.zeros_like(codes)
        self._log.add_stops(names, codes[ends_segment], t[ends_segment])

    def _last_of_segments(self, t: Floats, usable: Mask) -> Mask:
        """Return which points are the latest usable one of a segment."""
        last = np.zeros(len(t), np.bool_)
        for start, end in zip([0, *self._segment_ends], self._segment_ends, strict=False):
            if usable[start:end].any():
                last[start + np.where(usable[start:end], t[start:end], -np.inf).argmax()] = True
        return last


def read_track_files(
    source: Source, format: str, accepts: Callable[[Member], bool], parse: Callable[[TrackPoints], None]
) -> FixLog:
    """Return the log of all files that the format `accepts`. `parse` fills in the points of one."""
    log = FixLog(source, source.settings, format)
    for member in source.members:
        if accepts(member):
            points = TrackPoints(source, member, log)
            parse(points)
            points.record()
        else:
            log.mended[f"file that is not {format.upper()} skipped"] += 1
    return log
