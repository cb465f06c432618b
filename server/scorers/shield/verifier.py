"""Keeps the regions' models true to a field that changes: SHIELD+'s concept drift detection (Section IV-H).

The verifier keeps a window of the last few epochs' reports, and checks the present epoch's against the models. Reports
have *drifted* if most of their votes are rejected, or lie well to one side of the level. Votes are weighted by
reputation, so a faulty minority raises no alert. One of three things follows:

- If the whole area has drifted, or many regions have since the last bootstrapping, it bootstraps afresh.
- If the window has tripled since then, it does so too, because the first models rest on the first few reports.
- Otherwise it retrains each region that has drifted, and makes regions of the cells that have filled up.

One epoch alone is too thin to train on. So after a drift the older reports are kept, and shifted to the new level.
The new models also start from the old ones' scale: judged from a few shifted reports alone, it would shrink with each
drift until honest sensors no longer fit.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from server.grid import Floats, Ints, Mask
from server.scorers.shield.regions import NO_REGION, Classification, RegionModels
from server.scorers.shield.reports import Reports, majority, rows_by
from server.scorers.shield.settings import ShieldSettings

_MIN_WINDOW_REPORTS = 60  # a sparse campaign keeps this many, however old they are
_MAX_RETIRED_MODELS = 4
_HALF = 0.5 + 1e-9  # of the votes, whatever their rounding


@dataclass
class Counters:
    """How many reports met each fate, and how often the models were renewed."""

    classified: int = 0  # put to the classifiers for a verdict
    filtered: int = 0  # by their author's reputation
    unjudged: int = 0  # came before there was a model
    unsigned: int = 0  # without a valid pseudonym; also counted in one of the above
    retrainings: int = 0  # of one region each
    fresh_starts: int = 0  # after drift, so the first bootstrapping is not one


class _RetiredModels(NamedTuple):
    """Models that a fresh start replaced, and the time until which they may have been right."""

    regions: RegionModels
    until: float


class Verifier:
    """Learns from a stream of reports, and classifies reports by what it has learnt."""

    def __init__(self, settings: ShieldSettings, epoch_s: float, rng: Generator) -> None:
        self.counters = Counters()
        self._settings = settings
        self._epoch_s = epoch_s
        self._rng = rng
        self._window: Reports | None = None
        self._regions: RegionModels | None = None
        self._retired: list[_RetiredModels] = []  # newest first
        self._reports_at_bootstrap = 0
        self._drifted_since_bootstrap: set[int] = set()

    def classify(self, time: Floats, cells: Ints, values: Floats) -> Classification | None:
        """Return the verdict on these reports, or None until there is a model.

        A straggler from before a fresh start may also be accepted by the models of its own time.
        """
        if self._regions is None:
            return None
        self.counters.classified += len(values)
        verdict = self._regions.classify(cells, values)
        for retired in self._retired:
            stragglers = np.flatnonzero((time < retired.until) & ~verdict.accepted)
            if len(stragglers):
                earlier = retired.regions.classify(cells[stragglers], values[stragglers])
                accepted = earlier.accepted
                verdict.approvals[stragglers[accepted]] = earlier.approvals[accepted]
        return verdict

    def densities(self, time: Floats, cells: Ints, values: Floats) -> Floats:
        """Return the density of inliers around each report, which is 0 until there is a model.

        A straggler from before a fresh start gets that of its own time, if it is higher.
        """
        if self._regions is None:
            return np.zeros(len(values))
        density = self._regions.densities(cells, values)
        for retired in self._retired:
            stragglers = np.flatnonzero(time < retired.until)
            if len(stragglers):
                earlier = retired.regions.densities(cells[stragglers], values[stragglers])
                density[stragglers] = np.maximum(density[stragglers], earlier)
        return density

    def update_reputations(self, authors: Ints, reputations: Floats) -> None:
        """Give these authors' reports in the window their present reputations. `authors` is in rising order."""
        if (window := self._window) is not None:
            index = authors.searchsorted(window.author).clip(max=len(authors) - 1)
            is_listed = authors[index] == window.author
            self._window = replace(window, reputation=np.where(is_listed, reputations[index], window.reputation))

    def learn(self, reports: Reports, epoch_start: float) -> None:
        """Take in reports, and bring the models up to date. Those from `epoch_start` on describe the present."""
        settings = self._settings
        window = self._advance_window(reports, epoch_start)
        if len(window) < settings.min_reports or window.count_authors() < settings.min_participants:
            return
        regions = self._regions
        if regions is None:
            self._bootstrap(window)
            return
        present = window[window.time >= epoch_start]
        if present.count_authors() < settings.min_participants:
            return

        verdict = regions.classify(present.cell, present.value)
        drifted = self._drifted_regions(regions, present, verdict)
        # A slow change of the whole field reaches the regions one by one, so alerts add up until a fresh start.
        self._drifted_since_bootstrap.update(drifted)
        is_widespread = len(self._drifted_since_bootstrap) > max(1, settings.fresh_start_share * len(regions.models))
        if is_widespread or self._has_drifted(verdict.deviation, verdict.accepted, present.votes()):
            self.counters.fresh_starts += 1
            retired = _RetiredModels(regions, until=float(present.time.max()))
            self._retired = [retired, *self._retired][:_MAX_RETIRED_MODELS]
            scale = max(regions.scale, _spread_of_authors(present, verdict))
            self._bootstrap(self._shifted_to_present(window, regions, epoch_start, scale), scale)
        elif len(window) >= 3 * self._reports_at_bootstrap:
            self._bootstrap(window)
        else:
            self._retrain(window, regions, drifted, epoch_start)
            regions.add_regions(window)

    def _advance_window(self, reports: Reports, epoch_start: float) -> Reports:
        """Add the reports to the window, drop those that are too old, and return it."""
        settings = self._settings
        window = reports if self._window is None else Reports.joined([self._window, reports])
        keep = window.time >= epoch_start - (settings.window_epochs - 1) * self._epoch_s
        keep[-max(_MIN_WINDOW_REPORTS, settings.min_reports) :] = True
        self._window = window[keep]
        return self._window

    def _drifted_regions(self, regions: RegionModels, present: Reports, verdict: Classification) -> list[int]:
        """Return the regions whose present reports have drifted, and come from enough authors to be believed."""
        return [
            region
            for region, rows in rows_by(regions.regions_of(present.cell)).items()
            if region != NO_REGION
            and present[rows].count_authors() >= self._settings.min_participants
            and self._has_drifted(verdict.deviation[rows], verdict.accepted[rows], regions.votes(present[rows]))
        ]

    def _has_drifted(self, deviation: Floats, accepted: Mask, votes: Floats) -> bool:
        """Tell whether most of the votes lie beyond `drift_deviations` on one side, or no majority is accepted."""
        limit = self._settings.drift_deviations
        has_moved = any(votes[side].sum() > _HALF for side in (deviation >= limit, deviation <= -limit))
        return has_moved or bool(votes[accepted].sum() <= _HALF)

    def _bootstrap(self, window: Reports, known_scale: float = 0.0) -> None:
        self._window = window
        self._regions = RegionModels(window, self._settings, self._rng, known_scale)
        self._reports_at_bootstrap = len(window)
        self._drifted_since_bootstrap.clear()

    def _shifted_to_present(self, window: Reports, regions: RegionModels, epoch_start: float, scale: float) -> Reports:
        """Return the window with each older epoch's values moved by how much the whole field has changed since."""
        residual = window.value - regions.classify(window.cell, window.value).level
        epochs_ago = np.ceil((epoch_start - window.time) / self._epoch_s).clip(0).astype(np.int64)
        rows_by_age = rows_by(epochs_ago)
        offset = np.zeros(len(window))  # of each report's epoch from the models
        for rows in rows_by_age.values():
            offset[rows] = majority(residual[rows], window[rows].votes(), scale).level
        present_rows = rows_by_age[0]
        return replace(window, value=window.value + (offset[present_rows[0]] - offset))

    def _retrain(self, window: Reports, regions: RegionModels, drifted: list[int], epoch_start: float) -> None:
        """Retrain each drifted region, after moving its older values in the window to its new level."""
        if not drifted:
            return
        rows_by_region = rows_by(regions.regions_of(window.cell))
        for region in drifted:
            rows = rows_by_region[region]
            new = rows[window.time[rows] >= epoch_start]
            old = rows[window.time[rows] < epoch_start]
            present = majority(window.value[new], regions.votes(window[new]), regions.scale)
            # Reports that disagree with each other as well are no evidence of a new level.
            if present.deviation <= 2 * regions.scale:
                if len(old):
                    past = majority(window.value[old], regions.votes(window[old]), regions.scale)
                    window.value[old] += present.level - past.level
                regions.retrain(region, window[rows])
                self.counters.retrainings += 1


def _spread_of_authors(present: Reports, verdict: Classification) -> float:
    """Return the standard deviation among most authors, whatever reputations the failed models have given them."""
    equals = replace(present, reputation=np.ones(len(present)))
    return majority(present.value - verdict.level, equals.votes()).deviation
