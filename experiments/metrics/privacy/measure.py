"""Measures how well the paths are hidden, by marking the uploads and the curious server's guesses against the truth.

Every measure is a mean over the delivered readings, each at its first arrival. It is given in all, by node, and by the
period in which the reading arrived.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from experiments.engine.observations import ServerObservations
from experiments.engine.record import RunRecord
from experiments.engine.samples import Samples
from experiments.metrics.privacy.curious.view import STATEMENT, VISIT, Flags, Floats, Ints, View
from experiments.results.tables import Table

_READINGS_AT_ONCE = 100_000
_ALL = slice(None)
_NAMINGS = ("named_by_uploader", "named_by_reports", "named_by_both")
_OUTLIERS = ("outliers_precision", "outliers_recall")


class _Guesses(NamedTuple):
    """The curious server's answers, with an entry per delivered reading. Those that need positions may be None."""

    by_reports: Ints
    by_both: Ints | None
    own: Flags | None
    """Whether it takes the reading for its uploader's own."""


class Means:
    """The running mean of one measure: in all, by node and by period."""

    def __init__(self, nodes: int, periods: int) -> None:
        # Each has a line of sums and a line of counts.
        self._by_node = np.zeros((2, nodes))
        self._by_period = np.zeros((2, periods))

    def add(
        self, values: Floats | Flags, nodes: NDArray[np.integer], periods: NDArray[np.integer], where: Flags | slice
    ) -> None:
        """Count the values that `where` selects, each for its node and its period."""
        for (sums, counts), groups in ((self._by_node, nodes[where]), (self._by_period, periods[where])):
            sums += np.bincount(groups, values[where], len(sums))
            counts += np.bincount(groups, minlength=len(sums))

    def overall(self) -> float | None:
        return _means(self._by_node.sum(axis=1, keepdims=True))[0]

    def by_node(self) -> list[float | None]:
        return _means(self._by_node)

    def by_period(self) -> list[float | None]:
        return _means(self._by_period)


def _means(sums_and_counts: Floats) -> list[float | None]:
    return [total / count if count else None for total, count in sums_and_counts.T.tolist()]


class Privacy:
    """The privacy measures of one run."""

    def __init__(self, record: RunRecord) -> None:
        self._samples = record.truth.samples
        self._nodes = len(record.movement.ids)
        self._times = record.history.times[1:]
        self._has_positions = record.movement.paths is not None
        self._means = defaultdict[str, Means](lambda: Means(self._nodes, len(self._times)))
        self._readings = np.zeros(len(self._times), dtype=np.int64)
        self._guesses = None
        if record.observations:
            view = _view_of(record.observations, record)
            self._guesses = _guess(view, record.truth.phone_of, self._has_positions)
        delivered = record.uploads.delivered
        rows = delivered.rows
        uploaders = delivered.uploaders
        arrivals = delivered.times
        for start in range(0, len(rows), _READINGS_AT_ONCE):
            part = slice(start, start + _READINGS_AT_ONCE)
            self._mark(part, rows[part], uploaders[part], np.searchsorted(self._times[:-1], arrivals[part]))

    def _mark(self, part: slice, rows: NDArray[np.int32], uploaders: NDArray[np.int32], periods: Ints) -> None:
        """Add one stretch of the delivered readings to every measure."""
        means = self._means
        authors = np.searchsorted(self._samples.first, rows, "right") - 1
        own = authors == uploaders
        self._readings += np.bincount(periods, minlength=len(self._times))
        means["jumbling"].add(~own, uploaders, periods, _ALL)
        if self._has_positions:
            distances = distances_from_path(self._samples, rows, uploaders)
            means["path_distance_m"].add(distances, uploaders, periods, ~np.isnan(distances))
        if (guesses := self._guesses) is None:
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
        """Return the columns for nodes.csv."""
        return {name: self._means[name].by_node() for name in self._measures()}

    def table(self) -> Table:
        """Return privacy.csv, with a row per period."""
        columns: Table = {name: self._means[name].by_period() for name in ("jumbling", *self._measures())}
        return {"time_s": list(self._times), "readings": self._readings, **columns}

    def summary(self) -> dict[str, Any]:
        """Return the overall figures for summary.json."""
        success = {name: self._means[name].overall() for name in _NAMINGS + _OUTLIERS}
        return {
            "path_distance_m": self._means["path_distance_m"].overall(),
            "curious_server": {"named_by_chance": 1 / self._nodes, **success} if self._guesses else None,
        }


def distances_from_path(samples: Samples, rows: NDArray[np.integer], nodes: NDArray[np.integer]) -> Floats:
    """Return how far each reading lies from where that node was when it was sensed, or NaN if it was absent then."""
    time = samples.time[rows]
    end = samples.first[nodes + 1]
    # A binary search in all nodes' rows at once. It needs no index over the samples.
    own = samples.first[nodes]
    for bit in reversed(range(int(np.diff(samples.first).max()).bit_length())):
        ahead = own + (1 << bit)
        own = np.where((ahead < end) & (samples.time.take(ahead, mode="clip") <= time), ahead, own)
    present = (own < end) & (samples.time.take(own, mode="clip") == time)
    own = np.where(present, own, rows)
    return np.where(present, np.hypot(samples.x[rows] - samples.x[own], samples.y[rows] - samples.y[own]), np.nan)


def _view_of(seen: ServerObservations, record: RunRecord) -> View:
    """Put the server's observations into arrays. Of the record it takes only what is public."""
    interval_s = record.scenario.sensing.interval_s
    instants = interval_s * np.arange(1, record.movement.duration_s // interval_s + 1)
    return View(
        len(record.truth.phone_of),
        interval_s,
        instants,
        np.array(seen.uploads, VISIT),
        np.frombuffer(seen.statements, [(name, "f8") for name in STATEMENT.names or ()]).astype(STATEMENT),
        np.repeat(np.arange(len(seen.uploads)), seen.new_readings),
        np.searchsorted(instants[:-1], seen.time),
        np.array(seen.x),
        np.array(seen.y),
    )


def _guess(view: View, phone_of: dict[int, int], has_positions: bool) -> _Guesses:
    """Let the curious server guess, and turn the identities that it names into phones."""
    from experiments.metrics.privacy.curious.authors import name_authors
    from experiments.metrics.privacy.curious.outliers import longest_step, own_readings

    phones = np.array([phone_of[number] for number in range(len(phone_of))])
    if not has_positions:
        return _Guesses(phones[name_authors(view, None).by_reports], None, None)
    step_m = longest_step(view)
    by_reports, by_both = name_authors(view, step_m)
    return _Guesses(phones[by_reports], phones[by_both], own_readings(view, step_m))
