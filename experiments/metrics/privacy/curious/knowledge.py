"""All that the learned server knows: the `View`, what the scheme discloses beside it, and what colluders tell it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from experiments.metrics.privacy.curious.view import Flags, Floats, Ints, View

Grid: TypeAlias = NDArray[np.float32]
"""A table with a row per delivered reading. Unless it says otherwise, it has a column per identity."""

UNKNOWN = -1
TINY = np.float32(1e-10)
"""Is added to chances that would dwindle into subnormal numbers, on which processors are slow."""
HANDOVER = np.dtype(
    [("reading", "i8"), ("giver", "i8"), ("taker", "i8"), ("time", "f8"), ("hops", "f8"), ("deadline", "f8")]
)
SIGHTING = np.dtype([("node", "i8"), ("time", "f8"), ("x", "f8"), ("y", "f8")])


def lowest(table: NDArray[np.floating], count: int) -> Ints:
    """Return the columns of the `count` lowest entries in each row, in no order, or all columns if there are fewer."""
    if table.shape[1] <= count:
        return np.tile(np.arange(table.shape[1]), (len(table), 1))
    return np.argpartition(table, count - 1, axis=1)[:, :count].copy()


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What the server knows after a run. `value`, `flagged` and `author` have an entry per delivered reading."""

    view: View
    has_positions: bool
    timeout_s: float
    """How long an author waits before it retransmits."""
    value: Floats
    flagged: Flags
    author: Ints
    """The author, where tracing or a colluder has shown it. Otherwise UNKNOWN."""
    untrusted_at: Floats
    """By identity: when the trust table first marked it untrusted, or infinity."""
    handovers: NDArray[np.void]
    """A `HANDOVER` for each triplet that was seen to change hands. Its reading is UNKNOWN if it never arrived, and its
    hops and deadline are NaN if it had no ticket."""
    complaints: NDArray[np.void]
    """Those of `handovers` with which their givers opened a case about a loss."""
    sightings: NDArray[np.void]
    """A `SIGHTING` for each time that a colluder was handed triplets: who gave them, when and where."""
    colluders: Ints

    @cached_property
    def uploader(self) -> Ints:
        return np.asarray(self.view.visits["node"][self.view.visit])

    @cached_property
    def sensed_at(self) -> Floats:
        return self.view.instants[self.view.instant]

    @cached_property
    def age(self) -> Floats:
        """The time from each reading's sensing to its arrival."""
        return np.asarray(self.view.visits["time"][self.view.visit] - self.sensed_at)

    @cached_property
    def by_instant(self) -> list[Ints]:
        """The readings of each instant."""
        order = np.argsort(self.view.instant, kind="stable")
        return np.split(order, np.searchsorted(self.view.instant[order], np.arange(1, len(self.view.instants))))

    def new_grid(self, fill: float = 0.0) -> Grid:
        return np.full((len(self.value), self.view.identities), fill, np.float32)

    def distances(self, rows: Ints, columns: Ints) -> Floats:
        """Return the distance between each of some readings and each of some others."""
        x = self.view.x
        y = self.view.y
        return np.asarray(np.sqrt((x[rows, None] - x[columns]) ** 2 + (y[rows, None] - y[columns]) ** 2))
