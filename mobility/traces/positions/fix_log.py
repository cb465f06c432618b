"""The one way from the fixes that a reader finds to a Movement."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from mobility.detection.solve import find_contacts
from mobility.files import limits
from mobility.files.members import natural_order
from mobility.geo import Projection
from mobility.movement import Movement
from mobility.paths import Paths, Track
from mobility.traces.positions import cleaning
from mobility.traces.positions.cleaning import Fixes
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

# Twice the ten minutes at which phones and taxis commonly report.
USUAL_GAP_S = 1200.0
# Above an airliner with a tailwind.
USUAL_MAX_SPEED_MPS = 350.0


class FixLog:
    """Collects fixes under the trace's own ids and clock. Finish with `sampled` or `exact`."""

    def __init__(self, source: Source, settings: TraceSettings, format: str) -> None:
        self.mended: Counter[str] = Counter()
        self._source, self._settings, self._format = source, settings, format
        self._index: dict[str, int] = {}
        self._parts = [Fixes(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0))]

    def add(self, names: Sequence[str], codes: ArrayLike, t: ArrayLike, x: ArrayLike, y: ArrayLike) -> None:
        """Record fixes. `codes` gives each one's index into `names`, or one index for all. NaN is an empty field."""
        nodes = np.array([self._index.setdefault(name, len(self._index)) for name in names], dtype=np.int64)
        if len(self._index) > limits.MAX_NODES:
            raise self._source.error(None, f"over {limits.MAX_NODES:,} nodes; check the id column, or give a part")
        times, east, north = (np.asarray(column, dtype=np.float64) for column in (t, x, y))
        self._parts.append(Fixes(np.broadcast_to(nodes[np.asarray(codes, np.int64)], times.shape), times, east, north))

    def fixes(self) -> Fixes:
        """Everything recorded so far, as it came."""
        if len(self._parts) > 1:
            self._parts = [Fixes._make(np.concatenate(column) for column in zip(*self._parts, strict=True))]
        return self._parts[0]

    def sampled(
        self, range_m: float, degrees: bool, least_gap_s: float = USUAL_GAP_S, covers: Sequence[float] = ()
    ) -> Movement:
        """The movement of a log of measurements, which has errors and gaps. It includes the times in `covers`."""
        fixes = self.fixes()
        fixes = fixes.without(np.isnan(fixes.t), "fix without a time dropped", self.mended)
        fixes = fixes.without(np.isnan(fixes.x) | np.isnan(fixes.y), "fix without a position dropped", self.mended)
        fixes = cleaning.clock_set(self._possible(fixes, degrees), self.mended)
        fixes = cleaning.one_per_time(cleaning.in_order(fixes, self.mended), self.mended)
        max_speed_mps = self._settings.max_speed_mps or USUAL_MAX_SPEED_MPS
        fixes, jumps = cleaning.without_spikes(fixes, degrees, max_speed_mps, self.mended)
        if jumps.sum() > max(2, fixes.same_node().sum() / 2):
            raise self._source.error(
                None,
                f"most steps are faster than {max_speed_mps:g} m/s; check --columns id=..., --coordinates and "
                "--time-unit, or raise trace.max_speed_mps",
            )
        gaps = cleaning.long_gaps(fixes, self._settings.max_gap_s, least_gap_s)
        self.mended["long gap left as an absence"] += int(gaps.sum())
        self.mended["jump at an impossible speed left as an absence"] += int((jumps & ~gaps).sum())
        return self._movement(_with_gaps(fixes, gaps | jumps), range_m, degrees, covers)

    def exact(self, range_m: float, degrees: bool = False) -> Movement:
        """The movement of waypoints that a program wrote. Only NaN and the user's --max-gap make a gap."""
        fixes = self.fixes()
        fixes = fixes.without(np.isnan(fixes.t), "fix without a time dropped", self.mended)
        fixes = fixes.without(np.isnan(fixes.x) != np.isnan(fixes.y), "fix without a position dropped", self.mended)
        fixes = cleaning.in_order(self._possible(fixes, degrees, exact=True), self.mended)
        if self._settings.max_gap_s:
            gaps = cleaning.long_gaps(fixes, self._settings.max_gap_s, 0) & ~np.isnan(np.diff(fixes.x))
            self.mended["long gap left as an absence"] += int(gaps.sum())
            fixes = _with_gaps(fixes, gaps)
        # A simulation's clock starts at 0 even if nobody is there yet; a Unix clock does not.
        return self._movement(fixes, range_m, degrees, [0.0] if fixes.t.min() < limits.MAX_DURATION_S else [])

    def _possible(self, fixes: Fixes, degrees: bool, exact: bool = False) -> Fixes:
        wrong = cleaning.out_of_range(fixes, degrees)
        if degrees and 2 * wrong.sum() > len(wrong):
            raise self._source.error(
                None,
                "most positions are no longitude and latitude; say which is which with --columns lat=...,lon=..., "
                "or give --coordinates metres",
            )
        fixes = fixes.without(wrong, "fix out of range dropped", self.mended)
        if degrees and not exact:
            # What a receiver writes when it has no fix.
            fixes = fixes.without((fixes.x == 0) & (fixes.y == 0), "fix at 0, 0 dropped", self.mended)
        if np.isnan(fixes.x).all():
            reasons = "".join(f" ({count:,} × {reason})" for reason, count in (+self.mended).items())
            problem = f"holds no fix with a time and a position when read as {self._format}{reasons}"
            raise self._source.error(None, f"{problem}; check the file and --format")
        return fixes

    def _movement(self, fixes: Fixes, range_m: float, degrees: bool, covers: Sequence[float]) -> Movement:
        origin, end = min([fixes.t.min(), *covers]), max([fixes.t.max(), *covers])
        if not end - origin <= limits.MAX_DURATION_S:
            problem = f"lasts {(end - origin) / 86_400:.6g} days, past the limit of {limits.MAX_DURATION_S / 86_400:g}"
            raise self._source.error(None, f"{problem}; remove the rows with a wrong time, or give --time-unit")
        # Rounding to microseconds removes the noise that subtracting a Unix time leaves.
        digits = 6 if abs(origin) > 1e6 else None
        t = (fixes.t - origin).round(digits) if digits else fixes.t - origin
        duration_s = max(float(t.max()), float(np.round(end - origin, digits) if digits else end - origin))
        if duration_s == 0:
            raise self._source.error(None, "all fixes have the same time; check the time column, or give --columns")
        projection = Projection.around(fixes.x, fixes.y) if degrees else None
        x, y = projection.to_metres(fixes.x, fixes.y) if projection else (fixes.x, fixes.y)
        edges = np.searchsorted(fixes.node, np.arange(len(self._index) + 1))
        tracks = [Track(t[low:high], x[low:high], y[low:high]) for low, high in pairwise(edges)]
        self.mended["node with fewer than two fixes meets nobody"] += int((np.diff(edges) < 2).sum())
        ids = tuple(sorted(self._index, key=natural_order))
        paths = Paths(tuple(tracks[self._index[name]] for name in ids), projection)
        mended = dict(sorted((+self.mended).items()))
        return Movement(ids, duration_s, find_contacts(paths, range_m), paths, self._format, mended)


def _with_gaps(fixes: Fixes, after: cleaning.Mask) -> Fixes:
    rows = np.flatnonzero(after)
    node, t = (np.insert(column, rows + 1, column[rows]) for column in (fixes.node, fixes.t))
    x, y = (np.insert(column, rows + 1, np.nan) for column in (fixes.x, fixes.y))
    return Fixes(node.astype(np.int64), t.astype(np.float64), x, y)
