"""The reports that SHIELD+ learns from, and statistics of them that a faulty minority cannot move."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from server.grid import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Reports:
    """Reports as columns. A report is one reading."""

    time: Floats
    cell: Ints
    value: Floats
    author: Ints  # a number for whoever answers for the report: a participant, a pseudonym or an uploader
    reputation: Floats  # the author's, above 0

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: Ints | Mask) -> "Reports":
        return Reports(self.time[rows], self.cell[rows], self.value[rows], self.author[rows], self.reputation[rows])

    @staticmethod
    def joined(parts: Sequence["Reports"]) -> "Reports":
        """Return the rows of all parts, in their order."""
        return Reports(
            time=np.concatenate([part.time for part in parts]),
            cell=np.concatenate([part.cell for part in parts]),
            value=np.concatenate([part.value for part in parts]),
            author=np.concatenate([part.author for part in parts]),
            reputation=np.concatenate([part.reputation for part in parts]),
        )

    def count_authors(self) -> int:
        """Return the number of different authors."""
        return len(set(self.author.tolist()))

    def votes(self) -> Floats:
        """Return each report's vote, as shares that sum to 1.

        An author's reputation is spread over its reports, so that sending more gains nothing.
        """
        _, author, reports = np.unique(self.author, return_inverse=True, return_counts=True)
        votes: Floats = self.reputation / reports[author]
        return votes / float(votes.sum())


class Majority(NamedTuple):
    """The mean and the standard deviation of the values on which most votes agree."""

    level: float
    deviation: float


def majority(values: Floats, votes: Floats, known_scale: float = 0.0) -> Majority:
    """Return the level and the standard deviation of the majority, whatever the other values are.

    It starts from the narrowest range that holds over half of the votes. That cuts off the majority's own tails, so
    the range is then set to three standard deviations around its mean, a few times over. A handful of values can agree
    closely by chance, so the range is never narrower than `known_scale`, a deviation from earlier reports, implies.
    """
    order = np.argsort(values, kind="stable")
    values = values[order]
    votes = votes[order]
    kept = _narrowest_half(values, votes)
    for _ in range(6):
        weights = votes[kept] / votes[kept].sum()
        lowest = values[kept.start]
        # In units of the range, no square overflows or vanishes.
        width = float(values[kept.stop - 1] - lowest) or 1.0
        scaled = (values[kept] - lowest) / width
        mean = weights @ scaled
        level = float(lowest + width * mean)
        deviation = width * float(np.sqrt(weights @ (scaled - mean) ** 2))
        reach = 3.001 * max(deviation, known_scale)
        grown = slice(int(values.searchsorted(level - reach)), int(values.searchsorted(level + reach, "right")))
        if grown == kept or grown.start == grown.stop:
            break
        kept = grown
    return Majority(level, deviation)


def _narrowest_half(values: Floats, votes: Floats) -> slice:
    """Return the narrowest stretch of the sorted values that holds more than half of the votes."""
    running = np.cumsum(votes)
    # For each start, the index at which the votes from there on pass one half.
    ends = np.searchsorted(running, running - votes + running[-1] * (0.5 + 1e-9))
    ends = ends[ends < len(values)]
    widths = values[ends] - values[: len(ends)]
    # Of equally narrow stretches the lowest wins, whatever rounding the unit brings.
    start = int(np.argmax(widths <= widths.min() * (1 + 1e-6)))
    return slice(start, int(ends[start]) + 1)


def least_deviation(values: Floats) -> float:
    """Return the least standard deviation worth assuming: half the step of a sensor that rounds its values.

    Among few distinct values the least step may be a real difference, so a twentieth of their range caps it.
    """
    distinct = np.unique(values)
    return float(min(np.diff(distinct).min() / 2, np.ptp(distinct) / 20)) if len(distinct) > 1 else 0.0


def rows_by(keys: Ints) -> dict[int, Ints]:
    """Return the rows that have each key, with keys and rows in rising order."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))
