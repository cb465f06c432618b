"""All that the curious server knows, and two helpers for its sorted columns.

It knows a node only as an identity: the number on a certificate. One phone may have several.
"""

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
    """What the server was sent during a run.

    `visit`, `instant`, `x` and `y` have an entry for each delivered reading, in order of arrival.
    """

    identities: int
    """How many identities have registered. They are numbered from 0."""
    interval_s: float
    instants: Floats
    """The times at which all nodes sense."""
    visits: NDArray[np.void]
    """A `VISIT` for each upload, in order of arrival: its sender, its time and its number of triplets."""
    statements: NDArray[np.void]
    """A `STATEMENT` for each reported side of a swap, with the numbers of triplets given and received."""
    visit: Ints
    """The row of `visits` in which the reading came."""
    instant: Ints
    """The index in `instants` at which it was sensed."""
    x: Floats
    y: Floats

    def instants_until(self, times: Floats) -> Ints:
        """Count the sensing instants up to each time. Sensing comes before a swap or a visit at the same time."""
        return np.searchsorted(self.instants, times, "right")


def run_starts(*sorted_keys: NDArray[np.generic]) -> Flags:
    """Mark the first entry of each run of equal keys."""
    starts = np.zeros(len(sorted_keys[0]), dtype=bool)
    starts[:1] = True
    for key in sorted_keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def least_in_runs(values: Floats, starts: Flags) -> Ints:
    """Return the index of the least value in each run that `starts` marks, and of equal values the first."""
    run = np.cumsum(starts) - 1
    least = np.flatnonzero(values == np.minimum.reduceat(values, np.flatnonzero(starts))[run])
    return least[run_starts(run[least])]
