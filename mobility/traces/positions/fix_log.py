"""Turn the fixes that a reader finds into a Movement, by the rules that all position formats share.

There are two kinds of trace. Measurements, such as GPS logs, have errors and gaps, and get all of `cleaning`. Waypoints
that a program wrote mean exactly what they say, so only impossible rows are dropped. Both are then shifted to begin at
time 0, projected to metres if they are in degrees, and handed to contact detection.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from mobility.arrays import Floats
from mobility.detection.solve import find_contacts
from mobility.files import limits
from mobility.files.member import Member
from mobility.files.members import natural_order
from mobility.files.table import Table
from mobility.files.times import seconds
from mobility.geo import Projection
from mobility.movement import Movement
from mobility.paths import Paths, Track
from mobility.traces.positions import cleaning
from mobility.traces.positions.cells import read_axis
from mobility.traces.positions.cleaning import Fixes
from mobility.traces.positions.owners import Span, file_owners
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

# Twice the ten minutes at which phones and taxis commonly report.
USUAL_GAP_S = 1200.0
# Above an airliner with a tailwind.
USUAL_MAX_SPEED_MPS = 350.0
_NO_FIXES = Fixes(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0))


class FixLog:
    """Collects fixes under the trace's own ids and clock. Record them with `add`; finish with `sampled` or `exact`."""

    def __init__(self, source: Source, settings: TraceSettings, format: str) -> None:
        self.mended: Counter[str] = Counter()
        """What was dropped or repaired, counted by reason. Readers add their own reasons."""
        self._source = source
        self._settings = settings
        self._format = format
        self._numbers: dict[str, int] = {}
        self._parts = [_NO_FIXES]
        self._stops = [_NO_FIXES]
        self._absences = [_NO_FIXES]
        self._file_spans: dict[Member, Span] = {}
        self.resting: set[str] = set()
        """The nodes that rest before their first fix and after their last, instead of being absent."""
        self.owners: dict[str, str] = {}
        """Once the log is finished, the node that each name from `add_file` has become."""

    def add(self, names: Sequence[str], codes: ArrayLike, t: ArrayLike, x: ArrayLike, y: ArrayLike) -> None:
        """Record fixes. `codes` gives each one's index into `names`, or one index for all. NaN is an empty field."""
        self._parts.append(self._numbered(names, codes, t, x, y))

    def add_rows(self, table: Table, roles: dict[str, int]) -> None:
        """Record a table whose columns are known by their places: `id`, `time`, and `x` and `y` or `lon` and `lat`."""
        self._source.note_columns(table, roles)
        t = seconds(table.column(roles["time"]), self._settings.time_options(), missing=True)
        x, y = (read_axis(table, roles[axis]) for axis in (("lon", "lat") if "lat" in roles else ("x", "y")))
        self.add(*table.column(roles["id"]).labels(), t, x, y)

    def add_file(self, member: Member, t: Floats, x: Floats, y: Floats) -> str:
        """Record a file without ids, and return the name that it has until `owners` has decided whose it is."""
        known = t[~np.isnan(t)]
        self._file_spans[member] = Span(known.min(), known.max()) if len(known) else Span(0.0, 0.0)
        self.add_node(_provisional_name(member), t, x, y)
        return _provisional_name(member)

    def add_stops(self, names: Sequence[str], codes: ArrayLike, t: ArrayLike) -> None:
        """Record the last fixes before the recording stopped. If it then missed a fix, the node was absent."""
        self._stops.append(self._numbered(names, codes, t, t, t))

    def add_absences(self, names: Sequence[str], codes: ArrayLike, t: ArrayLike) -> None:
        """Record times at which nodes were absent. They are so from the fix before to the fix after."""
        self._absences.append(self._numbered(names, codes, t, t, t))

    def _numbered(self, names: Sequence[str], codes: ArrayLike, t: ArrayLike, x: ArrayLike, y: ArrayLike) -> Fixes:
        nodes = np.array([self._numbers.setdefault(name, len(self._numbers)) for name in names], dtype=np.int64)
        if len(self._numbers) > limits.MAX_NODES:
            raise self._source.error(None, f"over {limits.MAX_NODES:,} nodes; check the id column, or give a part")
        times = np.asarray(t, dtype=np.float64)
        node = np.broadcast_to(nodes[np.asarray(codes, np.int64)], times.shape)
        return Fixes(node, times, np.asarray(x, dtype=np.float64), np.asarray(y, dtype=np.float64))

    def add_node(self, name: str, t: ArrayLike, x: ArrayLike, y: ArrayLike) -> None:
        """Record fixes that all belong to one node."""
        self.add([name], 0, t, x, y)

    def fixes(self) -> Fixes:
        """Return everything recorded so far, as it came."""
        if len(self._parts) > 1:
            self._parts = [_joined(self._parts)]
        return self._parts[0]

    def sampled(
        self,
        range_m: float,
        degrees: bool,
        least_gap_s: float = USUAL_GAP_S,
        covers: Sequence[float] = (),
        most_gap_s: float | None = None,
    ) -> Movement:
        """Return the movement of a log of measurements, after cleaning it.

        `degrees` says that x and y are longitude and latitude. No silence up to `least_gap_s` counts as an absence,
        and any above `most_gap_s` does, unless the user says otherwise. The movement's time is extended to include the
        times in `covers`.
        """
        self._give_files_to_owners()
        mended = self.mended
        fixes = self.fixes()
        fixes = fixes.without(np.isnan(fixes.t), "fix without a time dropped", mended)
        fixes = fixes.without(np.isnan(fixes.x) | np.isnan(fixes.y), "fix without a position dropped", mended)
        fixes = self._without_impossible_places(fixes, degrees)
        if degrees:  # a receiver writes 0, 0 when it has no fix
            fixes = fixes.without((fixes.x == 0) & (fixes.y == 0), "fix at 0, 0 dropped", mended)
        self._require_a_position(fixes)
        fixes = cleaning.without_unset_clock(fixes, mended)
        fixes = cleaning.in_order(fixes, mended)
        fixes = cleaning.one_per_time(fixes, mended)

        max_speed_mps = self._settings.max_speed_mps or USUAL_MAX_SPEED_MPS
        fixes, jumps = cleaning.without_spikes(fixes, degrees, max_speed_mps, mended)
        if jumps.sum() > max(2, fixes.same_node().sum() / 2):
            raise self._source.error(
                None,
                f"most steps are faster than {max_speed_mps:g} m/s; check --columns id=..., --coordinates and "
                "--time-unit, or raise trace.max_speed_mps",
            )
        gaps = cleaning.long_gaps(fixes, self._settings.max_gap_s or most_gap_s, least_gap_s)
        mended["long gap left as an absence"] += int(gaps.sum())
        mended["jump at an impossible speed left as an absence"] += int((jumps & ~gaps).sum())
        absent = gaps | jumps | cleaning.steps_at(fixes, _joined(self._absences))
        if not self._settings.max_gap_s:
            stopped = cleaning.missed_fixes(fixes, cleaning.steps_at(fixes, _joined(self._stops))) & ~absent
            mended["pause in the recording left as an absence"] += int(stopped.sum())
            absent |= stopped
            self._doubt_sparse_fixes(np.diff(fixes.t)[fixes.same_node() & ~absent])
        return self._movement(cleaning.with_gaps(fixes, absent), range_m, degrees, covers)

    def exact(self, range_m: float, degrees: bool = False) -> Movement:
        """Return the movement of waypoints that a program wrote. Only NaN and the user's --max-gap make a gap."""
        self._give_files_to_owners()
        mended = self.mended
        fixes = self.fixes()
        fixes = fixes.without(np.isnan(fixes.t), "fix without a time dropped", mended)
        fixes = fixes.without(np.isnan(fixes.x) != np.isnan(fixes.y), "fix without a position dropped", mended)
        fixes = self._without_impossible_places(fixes, degrees)
        self._require_a_position(fixes)
        fixes = cleaning.in_order(fixes, mended)
        if self._settings.max_gap_s:
            already_absent = np.isnan(np.diff(fixes.x))
            gaps = cleaning.long_gaps(fixes, self._settings.max_gap_s, 0) & ~already_absent
            mended["long gap left as an absence"] += int(gaps.sum())
            fixes = cleaning.with_gaps(fixes, gaps)
        # A simulation's clock starts at 0 even if nobody is there yet; a Unix clock does not.
        covers = [0.0] if fixes.t.min() < limits.MAX_DURATION_S else []
        return self._movement(fixes, range_m, degrees, covers)

    def _give_files_to_owners(self) -> None:
        """Give the nodes that `add_file` made their names, which joins the files of one person."""
        if not self._file_spans:
            return
        owners = file_owners(self._source, self._file_spans)
        self.owners = {_provisional_name(member): owner for member, owner in owners.items()}
        names = [self.owners.get(name, name) for name in self._numbers]
        self._numbers = {}
        for parts in (self._parts, self._stops, self._absences):
            parts[:] = [self._numbered(names, *_joined(parts))]

    def _doubt_sparse_fixes(self, intervals: Floats) -> None:
        if len(intervals) and (usual_s := float(np.median(intervals))) > USUAL_GAP_S:
            self._source.doubt(
                f"Fixes are about {usual_s / 60:,.0f} minutes apart, and nodes are taken to move straight between "
                f"them. To count them as absent instead, give --max-gap {USUAL_GAP_S:g}."
            )

    def _without_impossible_places(self, fixes: Fixes, degrees: bool) -> Fixes:
        """Drop the fixes that are out of range. If most degrees are, the columns are wrong, and that is an error."""
        wrong = cleaning.out_of_range(fixes, degrees)
        if degrees and 2 * wrong.sum() > len(wrong):
            raise self._source.error(
                None,
                "most positions are no longitude and latitude; say which is which with --columns lat=...,lon=..., "
                "or give --coordinates metres",
            )
        return fixes.without(wrong, "fix out of range dropped", self.mended)

    def _require_a_position(self, fixes: Fixes) -> None:
        if np.isnan(fixes.x).all():
            reasons = "".join(f" ({count:,} × {reason})" for reason, count in (+self.mended).items())
            problem = f"holds no fix with a time and a position when read as {self._format}{reasons}"
            raise self._source.error(None, f"{problem}; check the file and --format")

    def _movement(self, fixes: Fixes, range_m: float, degrees: bool, covers: Sequence[float]) -> Movement:
        """Make tracks of clean, sorted fixes, and solve their contacts."""
        clock_s = float(min([fixes.t.min(), *covers]))
        t, duration_s = self._from_time_0(fixes.t, clock_s, covers)
        projection = Projection.around(fixes.x, fixes.y) if degrees else None
        x, y = projection.to_metres(fixes.x, fixes.y) if projection else (fixes.x, fixes.y)
        node_edges = np.searchsorted(fixes.node, np.arange(len(self._numbers) + 1))
        tracks = [Track(t[low:high], x[low:high], y[low:high]) for low, high in pairwise(node_edges)]
        for name in self._numbers if self._settings.unlisted == "rest" else self.resting:
            tracks[self._numbers[name]] = tracks[self._numbers[name]].resting_outside(0.0, duration_s)
        self.mended["node with fewer than two fixes meets nobody"] += sum(len(track.t) < 2 for track in tracks)
        ids = tuple(sorted(self._numbers, key=natural_order))
        paths = Paths(tuple(tracks[self._numbers[name]] for name in ids), projection)
        mended = dict(sorted((+self.mended).items()))
        return Movement(ids, duration_s, find_contacts(paths, range_m), paths, self._format, mended, clock_s)

    def _from_time_0(self, times: Floats, origin: float, covers: Sequence[float]) -> tuple[Floats, float]:
        """Return the times counted from `origin`, and the trace's duration."""
        span = max([times.max(), *covers]) - origin
        if not span <= limits.MAX_DURATION_S:
            problem = f"lasts {span / 86_400:.6g} days, past the limit of {limits.MAX_DURATION_S / 86_400:g}"
            raise self._source.error(None, f"{problem}; remove the rows with a wrong time, or give --time-unit")
        times = times - origin
        if abs(origin) > 1e6:
            # Rounding to microseconds removes the noise that subtracting a Unix time leaves.
            times = times.round(6)
            span = np.round(span, 6)
        duration_s = max(float(times.max()), float(span))
        if duration_s == 0:
            raise self._source.error(None, "all fixes have the same time; check the time column, or give --columns")
        return times, duration_s


def _joined(parts: list[Fixes]) -> Fixes:
    return Fixes._make(np.concatenate(column) for column in zip(*parts, strict=True))


def _provisional_name(member: Member) -> str:
    """Return a name for a file that no id can have."""
    return f"\0{member.name}"
