"""Keeps the models up to date: bootstraps them, watches for drift, and retrains or starts afresh."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from server.grid import Floats, Ints
from server.scorers.shield.atlas import Atlas, Findings
from server.scorers.shield.reports import Mask, Reports, majority, rows_by
from server.scorers.shield.settings import ShieldSettings

# A sparse campaign keeps this many reports, however old they are.
_FEWEST_KEPT = 60
_EARLIER_ATLASES = 4


@dataclass
class Counters:
    classified: int = 0
    filtered: int = 0
    unjudged: int = 0  # came before there was a model
    unsigned: int = 0  # without a valid pseudonym; also counted in one of the above
    retrainings: int = 0  # of one region each
    fresh_starts: int = 0  # after drift, so the first bootstrap is not one


class Verifier:
    def __init__(self, settings: ShieldSettings, epoch_s: float, rng: Generator) -> None:
        self.counters = Counters()
        self.atlas: Atlas | None = None
        self._settings, self._epoch_s, self._rng = settings, epoch_s, rng
        self._window: Reports | None = None
        self._bootstrapped_from = 0
        self._drifted: set[int] = set()
        self._earlier: list[tuple[float, Atlas]] = []

    def examine(self, time: Floats, cells: Ints, values: Floats) -> Findings | None:
        """None until there is a model. A straggler from before a fresh start may also pass by the model of its time."""
        if self.atlas is None:
            return None
        found = self.atlas.examine(cells, values)
        for until, atlas in self._earlier:
            if len(rows := np.flatnonzero((time < until) & ~found.accepted)):
                then = atlas.examine(cells[rows], values[rows])
                rows = rows[then.accepted]
                found.ayes[rows], found.density[rows] = then.ayes[then.accepted], then.density[then.accepted]
        return found

    def reweigh(self, voices: Ints, say: Floats) -> None:
        """Give earlier reports the present say of these voices, which are in rising order."""
        if (window := self._window) is not None:
            place = voices.searchsorted(window.voice).clip(max=len(voices) - 1)
            self._window = replace(window, say=np.where(voices[place] == window.voice, say[place], window.say))

    def learn(self, reports: Reports, since: float) -> None:
        """Take in reports that passed the filter. Those of the epoch that began at `since` describe the present."""
        given = self._settings
        window = reports if self._window is None else self._window + reports
        keep = window.time >= since - (given.window_epochs - 1) * self._epoch_s
        keep[-max(_FEWEST_KEPT, given.min_reports) :] = True
        window = self._window = window[keep]
        if len(window) < given.min_reports or window.voices() < given.min_participants:
            return
        atlas, recent = self.atlas, window[window.time >= since]
        if atlas is None:
            self._bootstrap(window)
            return
        if recent.voices() < given.min_participants:
            return
        found = atlas.examine(recent.cell, recent.value)
        drifting = [
            region
            for region, rows in rows_by(atlas.regions(recent.cell)).items()
            if region >= 0
            and recent[rows].voices() >= given.min_participants
            and self._drifts(found.deviation[rows], found.accepted[rows], atlas.votes(recent[rows]))
        ]
        # A slow change of the whole field reaches the regions one by one, so alerts add up until a fresh start.
        self._drifted.update(drifting)
        widespread = len(self._drifted) > max(1, given.fresh_start_share * len(atlas.models))
        if widespread or self._drifts(found.deviation, found.accepted, recent.votes()):
            self.counters.fresh_starts += 1
            self._earlier = [(float(recent.time.max()), atlas), *self._earlier][:_EARLIER_ATLASES]
            self._bootstrap(self._brought_up_to_date(window, atlas, since))
        elif len(window) >= 3 * self._bootstrapped_from:
            # The first models rest on the first few reports.
            self._bootstrap(window)
        else:
            self._retrain(window, atlas, drifting, since)
            atlas.extend(window)

    def _drifts(self, deviation: Floats, accepted: Mask, votes: Floats) -> bool:
        """Whether most of the reputation lies beyond the threshold on one side, or is rejected."""
        limit = self._settings.drift_deviations
        return any(votes[side].sum() > 0.5 + 1e-9 for side in (deviation >= limit, deviation <= -limit, ~accepted))

    def _bootstrap(self, window: Reports) -> None:
        self._window, self._bootstrapped_from = window, len(window)
        self._drifted.clear()
        self.atlas = Atlas(window, self._settings, self._rng)

    def _brought_up_to_date(self, window: Reports, atlas: Atlas, since: float) -> Reports:
        """Move each older epoch to the present level. One epoch alone is too thin to map the area."""
        residual = window.value - atlas.examine(window.cell, window.value).level
        epochs = rows_by(np.ceil((since - window.time) / self._epoch_s).clip(0).astype(np.int64))
        shift = np.zeros(len(window))
        for rows in epochs.values():
            shift[rows] = majority(residual[rows], window[rows].votes())[0]
        return replace(window, value=window.value + (shift[epochs[0][0]] - shift))

    def _retrain(self, window: Reports, atlas: Atlas, regions: list[int], since: float) -> None:
        members = rows_by(atlas.regions(window.cell)) if regions else {}
        for region in regions:
            rows = members[region]
            new, old = rows[window.time[rows] >= since], rows[window.time[rows] < since]
            level, spread = majority(window.value[new], atlas.votes(window[new]))
            # Reports that disagree with each other as well are no evidence of a new level.
            if spread <= 2 * atlas.scale:
                if len(old):
                    window.value[old] += level - majority(window.value[old], atlas.votes(window[old]))[0]
                atlas.retrain(region, window[rows])
                self.counters.retrainings += 1
