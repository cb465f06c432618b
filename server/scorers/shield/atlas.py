"""The regions and their models: bootstrapping, region merging and training."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from server.grid import Floats, Ints
from server.scorers.shield.evidence import DEVIATIONS, marks_of
from server.scorers.shield.learning import cluster, densities, ensemble
from server.scorers.shield.merging import AROUND, merge
from server.scorers.shield.reports import Mask, Reports, majority, resolution, rows_by
from server.scorers.shield.settings import ShieldSettings

# What is left of a vote for a value that would be odd anywhere in the area. It keeps a chance local majority of liars
# from deciding a cell, and a place that really is odd still wins on its own votes.
_ODD_VOTE = 0.2
_ODD_DEVIATIONS = 3.5
_BORROWED_SCALE = 1.4
_REPORTS_FOR_A_SCALE = 100


@dataclass(frozen=True, eq=False)
class Model:
    """`ayes` and `density` have an entry per mark."""

    level: float
    scale: float
    ayes: Ints
    density: Floats


@dataclass(frozen=True, eq=False)
class Findings:
    """Per report: its model's level, its distance from that in standard deviations, and the model's opinion."""

    level: Floats
    deviation: Floats
    ayes: Ints
    density: Floats

    @property
    def accepted(self) -> Mask:
        return self.ayes >= 2


class Atlas:
    """A cell outside every region borrows from its neighbours, and failing that from the whole area."""

    def __init__(self, reports: Reports, settings: ShieldSettings, rng: Generator) -> None:
        self.region_of: dict[int, int] = {}
        self.models: list[Model] = []
        self._settings, self._rng = settings, rng
        self._borrowed: dict[int, Model] = {}
        floor = resolution(reports.value)
        self._level, spread = majority(reports.value, reports.votes())
        self._spread = max(spread, floor)
        units = self._units(reports).values()
        # The first few cells to fill can agree closely by chance, and their spread would reject the honest elsewhere.
        if sum(map(len, units)) >= min(_REPORTS_FOR_A_SCALE, len(reports) / 2):
            spread = float(np.median([majority(unit.value, self.votes(unit))[1] for unit in units]))
        self.scale = max(spread, floor)
        self._spread = max(self._spread, self.scale)
        self._area = self._train(reports, self._spread)
        self.extend(reports)

    def votes(self, reports: Reports) -> Floats:
        odd = np.abs(reports.value - self._level) > _ODD_DEVIATIONS * self._spread
        votes: Floats = reports.votes() * np.where(odd, _ODD_VOTE, 1.0)
        return votes / float(votes.sum())

    def extend(self, reports: Reports) -> None:
        """Bootstrap, merge and train the cells that have enough reports and no region yet."""
        units, inliers = self._units(reports), {}
        for cell, unit in units.items():
            votes = self.votes(unit)
            level, spread = majority(unit.value, votes)
            # Without a majority that agrees, the cell waits for more reports.
            if spread <= 3 * self.scale:
                kept = self._cluster(marks_of(unit.value, level, self.scale), votes)
                if votes[kept].sum() > 0.5:
                    inliers[cell] = unit.value[kept]
        rows = rows_by(reports.cell) if inliers else {}
        for cells in merge(inliers, self._settings.merge_alpha):
            self.region_of.update(dict.fromkeys(cells, len(self.models)))
            self.models.append(self._train(reports[np.concatenate([rows[cell] for cell in cells])], self.scale))
            self._borrowed.clear()

    def retrain(self, region: int, reports: Reports) -> None:
        self.models[region] = self._train(reports, self.scale)
        self._borrowed.clear()

    def regions(self, cells: Ints) -> Ints:
        """-1 stands for none."""
        return np.array([self.region_of.get(cell, -1) for cell in cells.tolist()], dtype=np.int64)

    def examine(self, cells: Ints, values: Floats) -> Findings:
        distinct, index = np.unique(cells, return_inverse=True)
        models = [self._model(cell) for cell in distinct.tolist()] or [self._area]
        level, scale = np.array([(model.level, model.scale) for model in models])[index].T
        marks = marks_of(values, level, scale)
        ayes, density = np.array([m.ayes for m in models]), np.array([m.density for m in models])
        return Findings(level, DEVIATIONS[marks], ayes[index, marks], density[index, marks])

    def _model(self, cell: int) -> Model:
        if cell in self.region_of:
            return self.models[self.region_of[cell]]
        if cell not in self._borrowed:
            near = [self.models[self.region_of[cell + step]] for step in AROUND if cell + step in self.region_of]
            near.sort(key=lambda model: model.level)
            model = self._area
            if near:
                lower, upper = near[(len(near) - 1) // 2], near[len(near) // 2]
                model = replace(upper, level=(lower.level + upper.level) / 2, scale=_BORROWED_SCALE * upper.scale)
            self._borrowed[cell] = model
        return self._borrowed[cell]

    def _units(self, reports: Reports) -> dict[int, Reports]:
        given = self._settings
        units = {
            cell: reports[rows]
            for cell, rows in rows_by(reports.cell).items()
            if len(rows) >= given.min_reports and cell not in self.region_of
        }
        return {cell: unit for cell, unit in units.items() if unit.voices() >= given.min_participants}

    def _cluster(self, marks: Ints, votes: Floats) -> Mask:
        return cluster(marks, votes, self._settings.epsilon, self._settings.min_share)

    def _train(self, reports: Reports, least_scale: float) -> Model:
        given, votes = self._settings, self.votes(reports)
        level, spread = majority(reports.value, votes)
        scale = min(max(spread, least_scale), 1.5 * least_scale)
        marks = marks_of(reports.value, level, scale)
        inliers = self._cluster(marks, votes)
        ayes = ensemble(marks, inliers, given.trees, int(self._rng.integers(2**31)))
        return Model(level, scale, ayes, densities(marks[inliers], votes[inliers], given.epsilon))
