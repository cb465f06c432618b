"""Everything that the phones' sensors will measure in a run, drawn before it starts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from experiments.errors import InputError
from experiments.field import NoiseField
from experiments.scenario.schema import Scenario
from experiments.streams import stream
from mobility.arrays import Floats
from mobility.movement import Movement

MAX_READINGS = 50_000_000


@dataclass(frozen=True, eq=False)
class Samples:
    """Flat columns, ordered by node and then time. Node n has the rows from `first[n]` to `first[n + 1]`."""

    first: NDArray[np.int64]
    time: Floats
    x: Floats
    y: Floats
    true_value: Floats
    measured: Floats

    def authors(self) -> NDArray[np.int64]:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


def check_size(scenario: Scenario, nodes: int, duration_s: float) -> None:
    readings = nodes * int(duration_s / scenario.sensing.interval_s)
    if readings > MAX_READINGS:
        raise InputError(
            f"this run would make {readings:,} readings, and the limit is {MAX_READINGS:,}. "
            "Lower --nodes or --hours, or raise sensing.interval_s."
        )


def draw_samples(scenario: Scenario, movement: Movement, field: NoiseField) -> Samples:
    """A node that is absent senses nothing. A trace without positions is one place, at (0, 0)."""
    interval = scenario.sensing.interval_s
    nodes = len(movement.ids)
    check_size(scenario, nodes, movement.duration_s)
    # All nodes sense at the same instants: a phase of its own would mark each node's timestamps.
    ticks = interval * np.arange(1, int(movement.duration_s // interval) + 1)
    x, y, error = np.zeros((3, nodes, len(ticks)))
    for node in range(nodes):
        if movement.paths is not None:
            x[node], y[node] = movement.paths.positions(node, ticks)
        error[node] = stream(scenario.run.seed, "sensor", node).normal(0, scenario.sensing.noise_db, len(ticks))
    present = ~np.isnan(x)
    time, x, y = np.broadcast_to(ticks, present.shape)[present], x[present], y[present]
    true_value = field.level(time, x, y)
    first = np.concatenate([[0], np.cumsum(present.sum(axis=1))])
    return Samples(first, time, x, y, true_value, true_value + error[present])
