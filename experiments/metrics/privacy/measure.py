"""Marks the uploads, and the curious server's guesses, against the truth."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from experiments.engine.swarm import Swarm
from experiments.metrics.privacy.curious.view import Flags, Ints, View
from experiments.metrics.privacy.means import Means
from experiments.metrics.privacy.paths import distances_from_path
from experiments.results.tables import Table

_READINGS_AT_ONCE = 100_000
_ALL = slice(None)
_NAMINGS = ("named_by_uploader", "named_by_reports", "named_by_both")
_OUTLIERS = ("outliers_precision", "outliers_recall")


class _Guesses(NamedTuple):
    """An entry per delivered reading. Those that need positions are None without them."""

    by_reports: Ints
    by_both: Ints | None
    own: Flags | None


class Privacy:
    """Every measure is a mean over delivered readings, each at its first arrival."""

    def __init__(self, swarm: Swarm) -> None:
        truth, nodes = swarm.truth, len(swarm.phones)
        self._samples, self._nodes, self._times = truth.samples, nodes, swarm.history.times[1:]
        self._has_positions = swarm.movement.paths is not None
        self._means = defaultdict[str, Means](lambda: Means(nodes, len(self._times)))
        self._readings = np.zeros(len(self._times), dtype=np.int64)
        self._guesses = None
        if swarm.scenario.privacy.curious_server:
            self._guesses = _guess(swarm.overheard.view(swarm.movement.duration_s), truth.phone_of, self._has_positions)
        rows, uploaders, arrivals = truth.delivered.rows, truth.delivered.uploaders, truth.delivered.times
        for start in range(0, len(rows), _READINGS_AT_ONCE):
            part = slice(start, start + _READINGS_AT_ONCE)
            self._mark(part, rows[part], uploaders[part], np.searchsorted(self._times[:-1], arrivals[part]))

    def _mark(self, part: slice, rows: NDArray[np.int32], uploaders: NDArray[np.int32], periods: Ints) -> None:
        means, guesses = self._means, self._guesses
        authors = np.searchsorted(self._samples.first, rows, "right") - 1
        own = authors == uploaders
        self._readings += np.bincount(periods, minlength=len(self._times))
        means["jumbling"].add(~own, uploaders, periods, _ALL)
        if self._has_positions:
            distances = distances_from_path(self._samples, rows, uploaders)
            means["path_distance_m"].add(distances, uploaders, periods, ~np.isnan(distances))
        if guesses is None:
            return
        means["named_by_uploader"].add(own, authors, periods, _ALL)
        means["named_by_reports"].add(guesses.by_reports[part] == authors, authors, periods, _ALL)
        if guesses.by_both is not None and guesses.own is not None:
            means["named_by_both"].add(guesses.by_both[part] == authors, authors, periods, _ALL)
            means["outliers_precision"].add(own, uploaders, periods, guesses.own[part])
            means["outliers_recall"].add(guesses.own[part], uploaders, periods, own)

    def _measures(self) -> tuple[str, ...]:
        return ("path_distance_m", *(_NAMINGS + _OUTLIERS if self._guesses else ()))

    def node_columns(self) -> Table:
        return {name: self._means[name].by_node() for name in self._measures()}

    def table(self) -> Table:
        columns: Table = {name: self._means[name].by_period() for name in ("jumbling", *self._measures())}
        return {"time_s": list(self._times), "readings": self._readings, **columns}

    def summary(self) -> dict[str, Any]:
        success = {name: self._means[name].overall() for name in _NAMINGS + _OUTLIERS}
        return {
            "path_distance_m": self._means["path_distance_m"].overall(),
            "curious_server": {"named_by_chance": 1 / self._nodes, **success} if self._guesses else None,
        }


def _guess(view: View, phone_of: dict[int, int], has_positions: bool) -> _Guesses:
    """Any of a phone's names is a right answer."""
    from experiments.metrics.privacy.curious.authors import name_authors
    from experiments.metrics.privacy.curious.outliers import longest_step, own_readings

    phones = np.array([phone_of[name] for name in range(view.names)])
    if not has_positions:
        return _Guesses(phones[name_authors(view, None).by_reports], None, None)
    step_m = longest_step(view)
    by_reports, by_both = name_authors(view, step_m)
    return _Guesses(phones[by_reports], phones[by_both], own_readings(view, step_m))
