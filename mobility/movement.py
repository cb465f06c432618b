"""The result of this package, whether a model or a trace is the source."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mobility.arrays import Floats
from mobility.contacts import Contacts
from mobility.paths import Paths


class Series(NamedTuple):
    """The values that one node recorded, in time order."""

    t: Floats
    value: Floats

    def nearest(self, times: Floats, reach_s: float) -> Floats:
        """Return the value nearest to each time. It is NaN beyond both `reach_s` and the node's median interval."""
        if not len(self.t):
            return np.full(len(times), np.nan)
        rows = np.searchsorted((self.t[:-1] + self.t[1:]) / 2, times)
        usual_s = float(np.quantile(np.diff(self.t), 0.5, method="lower")) if len(self.t) > 1 else 0.0
        return np.where(np.abs(self.t[rows] - times) <= max(reach_s, usual_s), self.value[rows], np.nan)


class RecordedValues(NamedTuple):
    """What the nodes of a trace measured: the name of its column, and a series per node."""

    column: str
    series: tuple[Series, ...]


@dataclass(frozen=True, eq=False)
class Movement:
    """A population's contacts and, where they are known, its paths.

    Both name a node by its index in `ids`. Time runs from 0 to `duration_s`.
    """

    ids: tuple[str, ...]
    """The source's own names for its nodes, in natural order (2 before 10)."""
    duration_s: float
    contacts: Contacts
    paths: Paths | None
    """None for a trace that records only contacts."""
    format: str
    """The name of the trace format or the model."""
    mended: dict[str, int]
    """What was dropped, repaired or assumed while reading the input, counted by reason."""
    clock_s: float | None = None
    """What the clock of a position trace showed at time 0. For a trace with dates, that is a Unix time."""
    values: RecordedValues | None = None
    """None unless the user has named the trace's value column."""
    unused_columns: tuple[str, ...] = ()
    """Without `values`, the trace's columns that may hold them."""
    columns: dict[str, str] = field(default_factory=dict)
    """How each column of a trace was read, by its header or as `column 3`. Empty if the trace is no table."""
    doubts: tuple[str, ...] = ()
    """Why the trace may have been misread, each with the flag that settles it. They are shown as warnings."""
