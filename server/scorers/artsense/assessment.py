"""ARTSense's trust assessment (Section 4.2), on a batch of readings.

A report's trust has two parts:

- The base trust comes from its provenance alone (Eq. 3). It is the author's reputation level, reduced by the distance
  from the target location (Θ, Eq. 1) and the gap from the target time (Ω, Eq. 2), times the milieu's Λ (Table 1).
- The similarity factor (Δ, Eq. 4) says how far the other reports of its collection support or contradict it. The final
  trust is the base trust times 1 + Δ (Eq. 5).

A *collection* is the readings of one cell and epoch, and its target is their middle. The maximum sensing distance is
therefore half a cell's diagonal, and the maximum time gap half an epoch. The settings give α, β and the size of the
cloak relative to those two maxima, so that they suit any grid.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import sqrt

import numpy as np

from p2p.apps.artsense.provenance import Provenance, cloak
from server.grid import Floats, Mask
from server.scorers.artsense import formulas
from server.scorers.artsense.settings import MAX_CLOAKING, ArtSenseSettings
from server.scorers.interface import Readings
from server.setup import Setup

# Room for rounding, and for MGRS cells, which are not quite squares in our plane.
_SLACK = 1.05


@dataclass(frozen=True, eq=False)
class _Provenances:
    """The contextual provenance of a batch, as columns."""

    time: Floats
    x: Floats
    y: Floats
    diameter_m: Floats
    interval_s: Floats
    milieu_weight: Floats


class TrustAssessor:
    """Computes the trust of reports. `diameter_m` and `interval_s` are the size of the cloak that phones should use."""

    def __init__(self, setup: Setup, settings: ArtSenseSettings) -> None:
        self._setup = setup
        self._settings = settings
        self._max_distance_m = setup.grid.cell_m / sqrt(2)
        self._max_gap_s = setup.epoch_s / 2
        self._alpha = settings.location_sensitivity / self._max_distance_m
        self._beta = settings.time_sensitivity / self._max_gap_s
        self.diameter_m = settings.cloaking * self._max_distance_m
        self.interval_s = settings.cloaking * self._max_gap_s

    def trust(self, readings: Readings, level: Floats, stated: Mapping[int, Provenance], refused: Mask) -> Floats:
        """Return each reading's final trust (Eq. 5), which can exceed 1.

        `stated` has the provenance that came with a reading, by row. A reading is discarded if it is `refused`, or if
        that provenance is out of bounds. It then gets 0, and neither supports nor contradicts the others.
        """
        provenance = self._provenances(readings, stated)
        cells, cell_index = np.unique(readings.cell, return_inverse=True)
        target_x, target_y = self._setup.grid.centres(cells)
        target_time = (readings.epoch + 0.5) * self._setup.epoch_s
        distance = np.hypot(provenance.x - target_x[cell_index], provenance.y - target_y[cell_index])
        gap = np.abs(provenance.time - target_time)
        theta = formulas.remoteness(distance, provenance.diameter_m, self._alpha)
        omega = formulas.remoteness(gap, provenance.interval_s, self._beta)
        base = formulas.base_trust(level, theta, omega, provenance.milieu_weight)

        in_area = _is_in_bounds(distance, provenance.diameter_m, self._max_distance_m)
        in_time = _is_in_bounds(gap, provenance.interval_s, self._max_gap_s)
        stated_rows = list(stated)
        kept = ~refused
        kept[stated_rows] &= (in_area & in_time)[stated_rows]

        settings = self._settings
        collection = readings.group[kept]
        sums = formulas.similarity_sums(collection, readings.value[kept], settings.agree_within, settings.conflict_from)
        delta = formulas.similarity_factor(sums, np.bincount(collection)[collection], settings.gamma)
        trust = np.zeros(len(readings))
        trust[kept] = formulas.final_trust(base[kept], delta)
        return trust

    def _provenances(self, readings: Readings, stated: Mapping[int, Provenance]) -> _Provenances:
        """Return every reading's provenance. One that states none is cloaked as a phone would, to be judged alike."""
        count = len(readings)
        time, x, y = cloak(readings.time, readings.x, readings.y, self.diameter_m, self.interval_s)
        usual_milieu = formulas.milieu_weight(self._settings.data_type, self._settings.travel_mode)
        columns = _Provenances(
            # Copies, since a cloak of size 0 returns the readings' own columns.
            time=np.array(time, dtype=np.float64),
            x=np.array(x, dtype=np.float64),
            y=np.array(y, dtype=np.float64),
            diameter_m=np.full(count, self.diameter_m),
            interval_s=np.full(count, self.interval_s),
            milieu_weight=np.full(count, usual_milieu),
        )
        for row, own in stated.items():
            columns.time[row] = own.time
            columns.x[row] = own.x
            columns.y[row] = own.y
            columns.diameter_m[row] = own.diameter_m
            columns.interval_s[row] = own.interval_s
            columns.milieu_weight[row] = formulas.milieu_weight(own.data_type, own.travel_mode)
        return columns


def _is_in_bounds(gap: Floats, cloak_size: Floats, max_gap: float) -> Mask:
    """Tell whether each cloak, in space or time, is of an allowed size and reaches within `max_gap` of the target."""
    return (cloak_size <= MAX_CLOAKING * max_gap * _SLACK) & (gap <= (max_gap + cloak_size / 2) * _SLACK)
