"""Reports as columns, and robust statistics of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from server.grid import Floats, Ints

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Reports:
    """`voice` numbers whoever answers for a report, and `say` is that voice's reputation, above 0."""

    time: Floats
    cell: Ints
    value: Floats
    voice: Ints
    say: Floats

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: Ints | Mask) -> "Reports":
        return Reports(self.time[rows], self.cell[rows], self.value[rows], self.voice[rows], self.say[rows])

    def __add__(self, other: "Reports") -> "Reports":
        return Reports(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def voices(self) -> int:
        return len(set(self.voice.tolist()))

    def votes(self) -> Floats:
        """Shares that sum to 1. A voice's say is spread over its reports, so sending more gains nothing."""
        _, voice, counts = np.unique(self.voice, return_inverse=True, return_counts=True)
        votes: Floats = self.say / counts[voice]
        return votes / float(votes.sum())


def rows_by(keys: Ints) -> dict[int, Ints]:
    """The rows of each key, in rising order of both."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))


def majority(values: Floats, votes: Floats) -> tuple[float, float]:
    """The level and standard deviation of the narrowest range with most of the votes, grown to take in its tails."""
    order = np.argsort(values, kind="stable")
    values, votes = values[order], votes[order]
    total = np.cumsum(votes)
    ends = np.searchsorted(total, total - votes + total[-1] * (0.5 + 1e-9))
    ends = ends[ends < len(values)]
    widths = values[ends] - values[: len(ends)]
    # Of equally narrow ranges the lowest wins, whatever rounding the unit brings.
    start = int(np.argmax(widths <= widths.min() * (1 + 1e-6)))
    kept = slice(start, int(ends[start]) + 1)
    for _ in range(6):
        base, weights = values[kept.start], votes[kept] / votes[kept].sum()
        # In units of the range, no square overflows or vanishes.
        width = float(values[kept.stop - 1] - base) or 1.0
        offsets = (values[kept] - base) / width
        mean = weights @ offsets
        level, deviation = float(base + width * mean), width * float(np.sqrt(weights @ (offsets - mean) ** 2))
        reach = 3.001 * deviation
        grown = slice(int(values.searchsorted(level - reach)), int(values.searchsorted(level + reach, "right")))
        if grown == kept or grown.start == grown.stop:
            break
        kept = grown
    return level, deviation


def resolution(values: Floats) -> float:
    """The least standard deviation worth assuming: half the step of a sensor that rounds its values."""
    distinct = np.unique(values)
    return float(min(np.diff(distinct).min() / 2, np.ptp(distinct) / 20)) if len(distinct) > 1 else 0.0
