"""Everything that the phones' sensors will measure in a run, drawn before it starts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from experiments.engine.field import Field
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.scenario.streams import stream
from mobility.arrays import Floats
from mobility.movement import Movement, Series

MAX_READINGS = 50_000_000
# Few enough to stay in the cache.
_ROWS_AT_ONCE = 8192


class SampleColumns(NamedTuple):
    """What the sensors measure, as memoryviews: those are sliced and searched much faster than arrays."""

    time: "memoryview[float]"
    x: "memoryview[float]"
    y: "memoryview[float]"
    measured: "memoryview[float]"


@dataclass(frozen=True, eq=False)
class Samples:
    """A row per reading, ordered by node and then time. Node n has the rows from `first[n]` to `first[n + 1]`."""

    first: NDArray[np.int64]
    time: Floats
    x: Floats
    y: Floats
    true_value: Floats
    measured: Floats
    """The true value plus the error of a good sensor."""

    def authors(self) -> NDArray[np.int64]:
        """Return the node of each row."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def columns(self) -> SampleColumns:
        """Return views for code that reads a few rows at a time."""
        columns = self.time, self.x, self.y, self.measured
        return SampleColumns(*(cast("memoryview[float]", column.data) for column in columns))


def count_readings(scenario: Scenario, nodes: int, duration_s: float) -> int:
    """Return how many readings the nodes make if all are present throughout."""
    return nodes * int(duration_s / scenario.sensing.interval_s)


def check_size(scenario: Scenario, nodes: int, duration_s: float) -> None:
    """Raise InputError if the run would make more than `MAX_READINGS`."""
    readings = count_readings(scenario, nodes, duration_s)
    if readings > MAX_READINGS:
        raise InputError(
            f"this run would make {readings:,} readings, and the limit is {MAX_READINGS:,}. "
            "Lower --nodes or --hours, or raise sensing.interval_s."
        )


def draw_samples(scenario: Scenario, movement: Movement, field: Field) -> Samples:
    """Measure the field along every path. An absent node senses nothing, and one without positions is at (0, 0)."""
    nodes = len(movement.ids)
    ticks = _ticks(scenario, movement)
    room = nodes * len(ticks)
    first = np.zeros(nodes + 1, np.int64)
    columns = [np.empty(room) for _ in range(5)]
    for node in range(nodes):
        x, y = _positions(movement, node, ticks)
        error = stream(scenario.run.seed, "sensor", node).normal(0, scenario.sensing.noise_db, len(ticks))
        present = ~np.isnan(x)
        first[node + 1] = first[node] + np.count_nonzero(present)
        for column, values in zip(columns[:4], (ticks, x, y, error), strict=True):
            column[first[node] : first[node + 1]] = values[present]
    # `measured` holds only the errors until the true values are added.
    time, x, y, measured, true_value = (column[: first[-1]] for column in columns)
    for start in range(0, len(time), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        true_value[rows] = field.level(time[rows], x[rows], y[rows])
    measured += true_value
    return Samples(first, time, x, y, true_value, measured)


def replay_samples(scenario: Scenario, movement: Movement, recorded: Sequence[Series]) -> Samples:
    """Have each phone sense the value that it recorded nearest in time. That counts as true, and gets no noise."""
    ticks = _ticks(scenario, movement)
    parts = []
    for node, series in enumerate(recorded):
        x, y = _positions(movement, node, ticks)
        value = series.nearest(ticks, scenario.sensing.interval_s)
        parts.append(np.stack([ticks, x, y, value])[:, ~np.isnan(x + value)])
    first = np.cumsum([0, *(part.shape[1] for part in parts)])
    time, x, y, value = map(np.ascontiguousarray, np.hstack(parts))
    return Samples(first, time, x, y, value, value)


def _ticks(scenario: Scenario, movement: Movement) -> Floats:
    """Return the instants at which all nodes sense. A phase of its own would mark each node's timestamps."""
    interval = scenario.sensing.interval_s
    check_size(scenario, len(movement.ids), movement.duration_s)
    return interval * np.arange(1, int(movement.duration_s // interval) + 1, dtype=np.float64)


def _positions(movement: Movement, node: int, ticks: Floats) -> tuple[Floats, Floats]:
    if movement.paths is None:
        return np.zeros(len(ticks)), np.zeros(len(ticks))
    return movement.paths.positions(node, ticks)
