"""All that the curious server has. Nodes go by their names: the numbers on their certificates."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

VISIT = np.dtype([("node", "i8"), ("time", "f8"), ("uploaded", "i8")])
STATEMENT = np.dtype([("node", "i8"), ("partner", "i8"), ("time", "f8"), ("given", "i8"), ("received", "i8")])


@dataclass(frozen=True, eq=False)
class View:
    """`visit`, `instant`, `x` and `y` have an entry per delivered reading, in order of arrival."""

    names: int
    interval_s: float
    instants: Floats
    """The times at which all nodes sense."""
    visits: NDArray[np.void]
    statements: NDArray[np.void]
    visit: Ints
    instant: Ints
    x: Floats
    y: Floats

    def instants_until(self, times: Floats) -> Ints:
        """A reading is taken before a swap or a visit at the same time."""
        return np.searchsorted(self.instants, times, "right")


def run_starts(*sorted_keys: NDArray[np.generic]) -> Flags:
    """True where any key differs from the entry before."""
    starts = np.zeros(len(sorted_keys[0]), dtype=bool)
    starts[:1] = True
    for key in sorted_keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def least_in_runs(values: Floats, starts: Flags) -> Ints:
    """The index of each run's least value; the first of equals."""
    run = np.cumsum(starts) - 1
    least = np.flatnonzero(values == np.minimum.reduceat(values, np.flatnonzero(starts))[run])
    return least[run_starts(run[least])]
