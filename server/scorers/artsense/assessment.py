"""Eqs. 1-5 on a batch of readings. A collection is a cell and epoch, and its target is their middle."""

from collections.abc import Mapping
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from p2p.apps.artsense.provenance import Provenance, cloak
from server.grid import Floats
from server.scorers.artsense import formulas
from server.scorers.artsense.settings import MAX_CLOAKING, ArtSenseSettings
from server.scorers.interface import Readings
from server.setup import Setup

# Room for rounding, and for MGRS cells, which are not quite squares in our plane.
_SLACK = 1.05


class Assessor:
    def __init__(self, setup: Setup, settings: ArtSenseSettings) -> None:
        self._setup = setup
        self._settings = settings
        self.max_distance_m = setup.grid.cell_m / sqrt(2)
        self.max_gap_s = setup.epoch_s / 2
        self.diameter_m = settings.cloaking * self.max_distance_m
        self.interval_s = settings.cloaking * self.max_gap_s

    def trust(
        self, readings: Readings, level: Floats, stated: Mapping[int, Provenance], refused: NDArray[np.bool_]
    ) -> Floats:
        """Eq. 5, unclipped. A discarded report gets 0, and neither supports nor contradicts the others."""
        settings = self._settings
        time, x, y, diameter, interval, milieu = self._provenance(readings, stated)
        cells, cell_of = np.unique(readings.cell, return_inverse=True)
        target_x, target_y = self._setup.grid.centres(cells)
        distance = np.hypot(x - target_x[cell_of], y - target_y[cell_of])
        gap = np.abs(time - (readings.epoch + 0.5) * self._setup.epoch_s)
        theta = formulas.remoteness(distance, diameter, settings.location_sensitivity / self.max_distance_m)
        omega = formulas.remoteness(gap, interval, settings.time_sensitivity / self.max_gap_s)
        base = formulas.base_trust(level, theta, omega, milieu)

        possible = _possible(distance, diameter, self.max_distance_m) & _possible(gap, interval, self.max_gap_s)
        rows, kept = list(stated), ~refused
        kept[rows] &= possible[rows]
        collection, value = readings.group[kept], readings.value[kept]
        sums = formulas.similarity_sums(collection, value, settings.agree_within, settings.conflict_from)
        delta = formulas.similarity_factor(sums, np.bincount(collection)[collection], settings.gamma)
        trust = np.zeros(len(readings))
        trust[kept] = formulas.final_trust(base[kept], delta)
        return trust

    def _provenance(self, readings: Readings, stated: Mapping[int, Provenance]) -> Floats:
        """A reading that states none is cloaked here as a phone would have done, so that all are judged alike."""
        columns = np.empty((6, len(readings)))
        columns[:3] = cloak(readings.time, readings.x, readings.y, self.diameter_m, self.interval_s)
        columns[3], columns[4] = self.diameter_m, self.interval_s
        columns[5] = formulas.milieu_weight(self._settings.data_type, self._settings.travel_mode)
        for row, own in stated.items():
            milieu = formulas.milieu_weight(own.data_type, own.travel_mode)
            columns[:, row] = own.time, own.x, own.y, own.diameter_m, own.interval_s, milieu
        return columns


def _possible(gap: Floats, cloak_size: Floats, limit: float) -> NDArray[np.bool_]:
    """Whether the cloak is of an allowed size, and reaches to within the limit of the target."""
    return (cloak_size <= MAX_CLOAKING * limit * _SLACK) & (gap <= (limit + cloak_size / 2) * _SLACK)
