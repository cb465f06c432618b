"""Divides the area into regions, and trains a model of each (Sections IV-C and IV-D).

1. Bootstrapping. In each cell with enough reports, DBSCAN tells the inliers from the outliers.
2. Region merging. Neighbouring cells whose inliers pass a Kolmogorov-Smirnov test of equal distribution form a region.
3. Training. DBSCAN labels the reports of the whole region, and three classifiers learn those labels.

A report's features are relative to a level and a standard deviation (see `features`), so each model has those too. A
cell outside every region borrows a model from its neighbours, and failing that has the one of the whole area.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from server.grid import NEIGHBOUR_STEPS, Floats, Ints, Mask
from server.scorers.shield.features import BIN_DEVIATIONS, bins_of
from server.scorers.shield.learning import CLASSIFIERS, cluster, densities, ensemble
from server.scorers.shield.reports import Reports, least_deviation, majority, rows_by
from server.scorers.shield.settings import ShieldSettings

NO_REGION = -1

# A value this far from the whole area's level keeps only so much of its vote. That stops a chance local majority of
# liars from deciding a cell, while a place that really is odd still wins on its own votes.
_ODD_DEVIATIONS = 3.5
_ODD_VOTE = 0.2
_BORROWED_SCALE_FACTOR = 1.4  # a neighbour's model fits less well than a cell's own
_MIN_REPORTS_FOR_SCALE = 100
_MAX_MERGE_SAMPLE = 30  # a large sample would tell any two cells apart, however little they differ


@dataclass(frozen=True, eq=False)
class RegionModel:
    """What a region's reports should look like: their level and standard deviation, and a verdict on every bin."""

    level: float
    scale: float
    approvals: Ints  # per bin: how many of the classifiers accept it
    density: Floats  # per bin: the inliers' votes around it


@dataclass(frozen=True, eq=False)
class Classification:
    """The verdict on a batch of reports, each by the model of its cell."""

    level: Floats  # the model's
    deviation: Floats  # the report's distance from that, in standard deviations
    approvals: Ints

    @property
    def accepted(self) -> Mask:
        """Which reports most of the classifiers accept."""
        return self.approvals > CLASSIFIERS // 2


class RegionModels:
    """The regions since one bootstrapping, with their models. `scale` is the usual standard deviation in a cell.

    `known_scale` is that of the models before a drift, or 0 to go by these reports alone.
    """

    def __init__(self, reports: Reports, settings: ShieldSettings, rng: Generator, known_scale: float = 0.0) -> None:
        self.models: list[RegionModel] = []  # by region
        self._settings = settings
        self._rng = rng
        self._known_scale = known_scale
        self._region_of: dict[int, int] = {}  # by cell
        self._borrowed: dict[int, RegionModel] = {}  # by cell

        area = majority(reports.value, reports.votes(), known_scale)
        floor = least_deviation(reports.value)
        self._area_level = area.level
        self._area_scale = max(area.deviation, floor)
        self.scale = max(self._deviation_in_cells(reports, default=area.deviation), floor)
        self._area_scale = max(self._area_scale, self.scale)
        self._area_model = self._train(reports, self._area_scale)
        self.add_regions(reports)

    def votes(self, reports: Reports) -> Floats:
        """Return the reports' votes, which sum to 1, with less for values that would be odd anywhere in the area."""
        is_odd = np.abs(reports.value - self._area_level) > _ODD_DEVIATIONS * self._area_scale
        votes: Floats = reports.votes() * np.where(is_odd, _ODD_VOTE, 1.0)
        return votes / float(votes.sum())

    def add_regions(self, reports: Reports) -> None:
        """Bootstrap, merge and train the cells that have enough reports and no region yet."""
        inliers = {}
        for cell, in_cell in self._ready_cells(reports).items():
            votes = self.votes(in_cell)
            level, deviation = majority(in_cell.value, votes, self._known_scale)
            # Without a majority that agrees, the cell waits for more reports.
            if deviation <= 3 * self.scale:
                is_inlier = self._cluster(bins_of(in_cell.value, level, self.scale), votes)
                if votes[is_inlier].sum() > 0.5:
                    inliers[cell] = in_cell.value[is_inlier]
        if not inliers:
            return
        rows_by_cell = rows_by(reports.cell)
        for cells in merge_cells(inliers, self._settings.merge_alpha):
            rows = np.concatenate([rows_by_cell[cell] for cell in cells])
            self._region_of.update(dict.fromkeys(cells, len(self.models)))
            self.models.append(self._train(reports[rows], self.scale))
        self._borrowed.clear()

    def retrain(self, region: int, reports: Reports) -> None:
        """Replace a region's model by one that is trained on these reports."""
        self.models[region] = self._train(reports, self.scale)
        self._borrowed.clear()

    def regions_of(self, cells: Ints) -> Ints:
        """Return the region of each cell, or `NO_REGION`."""
        return np.array([self._region_of.get(cell, NO_REGION) for cell in cells.tolist()], dtype=np.int64)

    def classify(self, cells: Ints, values: Floats) -> Classification:
        """Judge each value by the model of its cell."""
        models, index, bins = self._locate(cells, values)
        return Classification(
            level=np.array([model.level for model in models])[index],
            deviation=BIN_DEVIATIONS[bins],
            approvals=np.array([model.approvals for model in models])[index, bins],
        )

    def densities(self, cells: Ints, values: Floats) -> Floats:
        """Return the inliers' votes around each value, which DBSCAN found. No classifier is asked."""
        models, index, bins = self._locate(cells, values)
        density: Floats = np.array([model.density for model in models])[index, bins]
        return density

    def _locate(self, cells: Ints, values: Floats) -> tuple[list[RegionModel], Ints, Ints]:
        """Return the cells' models, each value's index among them, and its bin in that model."""
        distinct, index = np.unique(cells, return_inverse=True)
        # An empty batch needs a model too, to give the callers' tables their shape.
        models = [self._model_of(cell) for cell in distinct.tolist()] or [self._area_model]
        level = np.array([model.level for model in models])[index]
        scale = np.array([model.scale for model in models])[index]
        return models, index, bins_of(values, level, scale)

    def _model_of(self, cell: int) -> RegionModel:
        if cell in self._region_of:
            return self.models[self._region_of[cell]]
        if cell not in self._borrowed:
            self._borrowed[cell] = self._borrow_model(cell)
        return self._borrowed[cell]

    def _borrow_model(self, cell: int) -> RegionModel:
        """Return the neighbours' model of median level, made more lenient, or else the whole area's."""
        neighbours = [cell + step for step in NEIGHBOUR_STEPS]
        models = [self.models[self._region_of[neighbour]] for neighbour in neighbours if neighbour in self._region_of]
        if not models:
            return self._area_model
        models.sort(key=lambda model: model.level)
        lower = models[(len(models) - 1) // 2]
        upper = models[len(models) // 2]
        return replace(upper, level=(lower.level + upper.level) / 2, scale=_BORROWED_SCALE_FACTOR * upper.scale)

    def _ready_cells(self, reports: Reports) -> dict[int, Reports]:
        """Return the reports of each cell that has no region yet, and enough reports and authors to get one."""
        settings = self._settings
        cells = {
            cell: reports[rows]
            for cell, rows in rows_by(reports.cell).items()
            if len(rows) >= settings.min_reports and cell not in self._region_of
        }
        return {cell: own for cell, own in cells.items() if own.count_authors() >= settings.min_participants}

    def _deviation_in_cells(self, reports: Reports, default: float) -> float:
        """Return the median of the cells' standard deviations, or `default` if the ready cells hold too few reports.

        The first few cells to fill can agree closely by chance, and their scale would reject the honest elsewhere.
        """
        cells = self._ready_cells(reports).values()
        if sum(map(len, cells)) < min(_MIN_REPORTS_FOR_SCALE, len(reports) / 2):
            return default
        deviations = [majority(in_cell.value, self.votes(in_cell), self._known_scale).deviation for in_cell in cells]
        return float(np.median(deviations))

    def _cluster(self, bins: Ints, votes: Floats) -> Mask:
        return cluster(bins, votes, self._settings.epsilon, self._settings.min_share)

    def _train(self, reports: Reports, least_scale: float) -> RegionModel:
        """Train a model. Its scale is the reports' own, kept within 1 to 1.5 times `least_scale`."""
        votes = self.votes(reports)
        level, deviation = majority(reports.value, votes, self._known_scale)
        scale = min(max(deviation, least_scale), 1.5 * least_scale)
        bins = bins_of(reports.value, level, scale)
        is_inlier = self._cluster(bins, votes)
        return RegionModel(
            level=level,
            scale=scale,
            approvals=ensemble(bins, is_inlier, self._settings.trees, seed=int(self._rng.integers(2**31))),
            density=densities(bins[is_inlier], votes[is_inlier], self._settings.epsilon),
        )


def merge_cells(inliers: Mapping[int, Floats], alpha: float) -> list[list[int]]:
    """Return regions as lists of cells, given each cell's inlying values and the test's significance level.

    A region grows outward from the fullest cell that is left. Each candidate is tested against that first cell, and
    not against its neighbour, so that a region cannot creep along a slope.
    """
    unmerged = {cell: _quantiles(values) for cell, values in inliers.items()}
    regions = []
    for first in sorted(inliers, key=lambda cell: (-len(inliers[cell]), cell)):
        if (sample := unmerged.pop(first, None)) is None:
            continue
        region = [first]
        for member in region:  # grows during the loop
            for cell in (member + step for step in NEIGHBOUR_STEPS):
                if cell in unmerged and kolmogorov_smirnov(sample, unmerged[cell]).p_value > alpha:
                    del unmerged[cell]
                    region.append(cell)
        regions.append(region)
    return regions


class KsResult(NamedTuple):
    """The greatest distance D between two samples' distribution functions, and its asymptotic p-value."""

    statistic: float
    p_value: float


def kolmogorov_smirnov(one: Floats, other: Floats) -> KsResult:
    """Test whether two sorted samples follow one distribution. `scipy.stats.ks_2samp` costs too much per call."""
    from scipy.special import kolmogorov

    both = np.concatenate([one, other])
    gap = np.abs(one.searchsorted(both, "right") / len(one) - other.searchsorted(both, "right") / len(other)).max()
    return KsResult(float(gap), float(kolmogorov(gap * np.sqrt(len(one) * len(other) / len(both)))))


def _quantiles(values: Floats) -> Floats:
    """Return the values in order, thinned evenly to `_MAX_MERGE_SAMPLE` at most."""
    size = min(len(values), _MAX_MERGE_SAMPLE)
    return np.sort(values)[(2 * np.arange(size) + 1) * len(values) // (2 * size)]
