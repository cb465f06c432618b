"""The residual spam check flags a reading that lies far from its nearest neighbours in place and time.

    expected value = the level of the reading's time slot + the median offset of its neighbours

A neighbour is a recent reading of another upload, and its offset is its value minus its own slot's level. The levels
are agreed as in the watchdog. Neighbours follow the field more closely than a cell does, so smaller lies show.

The limit is a multiple of the honest spread, which is the larger of two, both learnt from the data: that of recent
residuals whose neighbours were as far away, and that of this reading's neighbours among themselves. So it widens by
itself where readings are sparse, and where the field is rough.

Invariants:
- An upload is judged before it is remembered, so it cannot vouch for itself.
- An uploader has one vote among a reading's neighbours, and a bounded share of the residuals.
- Flagged readings are remembered too, or a real change of the field would be spam for ever.
- Where no level or no spread is known yet, readings pass.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from p2p.handles import accepts_handles
from p2p.triplet import Reading
from server.grid import Floats, Ints
from server.setup import Setup
from server.spam.consensus import SlotLevels, robust_deviation
from server.spam.settings import WatchdogSettings

# The slots, memory and quorum of the watchdog's defaults. A scenario's [watchdog] section does not change them.
_LEVELS = WatchdogSettings()
_SPREADS = 4.0
_NEIGHBOURS = 18
_FEWEST_VOTERS = 3
# A neighbour that is an hour older counts as 72 m further away.
_METRES_PER_S = 0.02
_REBUILD_S = 900.0
_READINGS_PER_UPLOADER = 96
_RESIDUALS_PER_UPLOADER = 32
_FEWEST_RESIDUALS = 100
# The spread is learnt between these quantiles of the neighbours' distance.
_DISTANCE_CLASSES = (0.0, 0.4, 0.7, 0.9, 1.0)
_PER_MEDIAN = 1.4826
# Larger numbers are cut to this, so that their squares stay finite.
_LARGEST = 1e100


class _Nearby(NamedTuple):
    """What the neighbours say of each reading."""

    offset: Floats
    spread: Floats
    distance: Floats
    """Infinite where too few uploaders have a reading nearby."""


class _Neighbourhood:
    """A spatial index of recent readings, with their offsets and uploaders."""

    def __init__(self, points: Floats, offsets: Floats, uploaders: Ints) -> None:
        from scipy.spatial import cKDTree

        self._tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
        self._offsets = offsets
        self._uploaders = uploaders
        self._typical = float(np.median(offsets))
        self.spread = float(_PER_MEDIAN * np.median(np.abs(offsets - self._typical)))

    def around(self, points: Floats, uploader: int) -> _Nearby:
        """Ask each point's neighbours, of which only the nearest of each other uploader counts."""
        distances, rows = map(np.asarray, self._tree.query(points, _NEIGHBOURS))
        each = np.arange(len(points))
        rows = rows[each[:, None], self._uploaders[rows].argsort(axis=1, kind="stable")]
        voters = self._uploaders[rows]
        silent = voters == uploader
        silent[:, 1:] |= voters[:, 1:] == voters[:, :-1]
        count = _NEIGHBOURS - silent.sum(axis=1)
        silent[count == 0] = False

        def median(values: Floats) -> Floats:
            ordered = np.sort(np.where(silent, inf, values), axis=1)
            middle: Floats = (ordered[each, (count - 1) // 2] + ordered[each, count // 2]) / 2
            return middle

        offsets = self._offsets[rows]
        offset = median(offsets)
        spread = _PER_MEDIAN * median(np.abs(offsets - offset[:, None]))
        distance = distances[:, _NEIGHBOURS // 4]
        # A place that one or two uploaders fill with readings counts as unknown, or they could set its value.
        unknown = count < _FEWEST_VOTERS
        offset[unknown] = self._typical
        spread[unknown] = 0
        distance[unknown] = inf
        return _Nearby(offset, spread, distance)


@accepts_handles
class ResidualCheck:
    """A spam check that compares each reading with its nearest neighbours, and learns how far honest ones lie off."""

    def __init__(self, setup: Setup) -> None:
        self._levels = SlotLevels(_LEVELS)
        self._readings: dict[int, Floats] = {}  # by uploader, newest first: rows of x, y, time and value
        self._residuals: dict[int, Floats] = {}  # by uploader, newest first: rows of distance and absolute residual
        self._neighbourhood: _Neighbourhood | None = None
        self._distances: list[float] = []
        self._spreads: list[float] = []  # at those distances
        self._rebuilt = -inf

    def judge(self, readings: Sequence[Reading], uploader: int, now: float) -> list[bool]:
        """Return whether each reading of an upload is spam, and then remember the upload."""
        if not readings:
            return []
        if now >= self._rebuilt + _REBUILD_S:
            self._rebuild(now)
        rows = np.array([(r.x, r.y, min(r.time, now), r.value) for r in readings]).clip(-_LARGEST, _LARGEST)
        slots = [int(time // _LEVELS.slot_s) for time in rows[:, 2].tolist()]
        flagged = [False] * len(readings)
        implied_levels = rows[:, 3]
        if self._neighbourhood is not None:
            nearby = self._neighbourhood.around(_points(rows), uploader)
            implied_levels = implied_levels - nearby.offset
            residuals = np.abs(implied_levels - [self._level(slot) for slot in slots])
            limits = self._limits(nearby, rows[:, 3])
            for row in np.flatnonzero(residuals > limits).tolist():
                # The field may have changed within the slot, or the slot's first few voters may have lied.
                others = self._levels.around(slots[row])
                flagged[row] = all(abs(implied_levels[row] - other) > limits[row] for other in others)
            seen = np.column_stack([nearby.distance, residuals])
            _keep(self._residuals, uploader, seen[np.isfinite(seen).all(axis=1)], _RESIDUALS_PER_UPLOADER)
        for slot, level in dict(zip(slots, implied_levels.tolist(), strict=True)).items():
            if slot not in self._levels.closed:
                self._levels.vote(slot, uploader, level)
        _keep(self._readings, uploader, rows, _READINGS_PER_UPLOADER)
        return flagged

    def _level(self, slot: int) -> float:
        """Return the slot's level, else that of the nearest slot, else NaN."""
        level = self._levels.agreed.get(slot)
        return next(iter(self._levels.around(slot)), np.nan) if level is None else level

    def _limits(self, nearby: _Nearby, values: Floats) -> Floats:
        """Return the residual that each reading may have."""
        if not self._spreads:
            return np.full(len(values), inf)
        spread = np.maximum(np.interp(nearby.distance, self._distances, self._spreads), nearby.spread)
        # The last term stands in for rounding, where all values are the same.
        limits: Floats = _SPREADS * spread + 1e-9 * np.abs(values)
        return limits

    def _rebuild(self, now: float) -> None:
        """Forget what is old, index the rest, and learn the spreads anew."""
        self._rebuilt = now
        self._levels.forget(int((now - _LEVELS.history_s) // _LEVELS.slot_s))
        oldest = now - _LEVELS.memory_s
        self._readings = {uploader: rows for uploader, rows in self._readings.items() if rows[:, 2].max() >= oldest}
        self._residuals = {uploader: rows for uploader, rows in self._residuals.items() if uploader in self._readings}
        self._neighbourhood = None
        if not self._readings:
            return
        rows = np.concatenate(list(self._readings.values()))
        uploaders = np.repeat(list(self._readings), [len(own) for own in self._readings.values()])
        slots, slot_index = np.unique(rows[:, 2] // _LEVELS.slot_s, return_inverse=True)
        levels = np.array([self._levels.agreed.get(int(slot), np.nan) for slot in slots.tolist()])
        offsets = rows[:, 3] - levels[slot_index]
        usable = ~np.isnan(offsets)
        if usable.sum() >= _NEIGHBOURS:
            self._neighbourhood = _Neighbourhood(_points(rows[usable]), offsets[usable], uploaders[usable])
            self._learn_spreads(self._neighbourhood.spread)

    def _learn_spreads(self, field_spread: float) -> None:
        """Learn the honest spread by the neighbours' distance. Far from all, it is that of two unrelated places."""
        self._distances = []
        self._spreads = []
        seen = np.concatenate([np.empty((0, 2)), *self._residuals.values()])
        if len(seen) < _FEWEST_RESIDUALS:
            return
        seen = seen[seen[:, 0].argsort(kind="stable")]
        spread = 0.0
        for part in np.split(seen, [int(share * len(seen)) for share in _DISTANCE_CLASSES[1:-1]]):
            spread = max(spread, robust_deviation(np.sort(part[:, 1]).tolist()))
            self._distances.append(float(np.median(part[:, 0])))
            self._spreads.append(spread)
        self._distances.append(3 * self._distances[-1])
        self._spreads.append(max(spread, 2**0.5 * field_spread))


def _points(rows: Floats) -> Floats:
    """Return each reading's place and time as a point, in metres."""
    points: Floats = rows[:, :3] * (1.0, 1.0, _METRES_PER_S)
    return points


def _keep(kept: dict[int, Floats], uploader: int, rows: Floats, most: int) -> None:
    """Put an evenly spaced sample of the rows ahead of the uploader's earlier ones, and keep the first `most`."""
    sample = rows[:: len(rows) // most + 1]
    kept[uploader] = np.concatenate([sample, kept.get(uploader, sample[:0])])[:most]
