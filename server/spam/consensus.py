"""What the watchdog believes: an overall level per time slot, an offset per cell, and how far off good readings are.

Each is a median over votes, and an uploader has one vote in each however much it sends.
"""

from bisect import bisect_left, bisect_right, insort
from itertools import chain
from math import inf

import numpy as np

from server.grid import COLUMN
from server.spam.settings import WatchdogSettings

# What a cell's offset rests on: its own votes, its neighbours', or those of the whole area.
OWN, NEARBY, ANYWHERE = range(3)

_SLOT_VOTERS, _CELL_VOTERS, _SPREAD_VOTERS = 25, 15, 64
_ERRORS_PER_VOTER, _FEWEST_ERRORS = 8, 24
_AROUND = [column * COLUMN + row for column in (-1, 0, 1) for row in (-1, 0, 1) if column or row]
# For a standard normal x: the lower quartile of |x|, its median where it is below 1.5, and its median.
_QUARTILE, _CLIPPED_MEDIAN, _MEDIAN = 0.3186, 0.5723, 0.6745


class Levels:
    """The first uploaders to report on a slot decide it."""

    def __init__(self, settings: WatchdogSettings) -> None:
        self.agreed: dict[int, float] = {}
        self.closed: set[int] = set()
        self._slots: list[int] = []
        self._votes: dict[int, dict[int, float]] = {}
        self._reach = max(1.0, settings.memory_s / settings.slot_s)
        # Every verdict of the slot hangs on this one median, and voters are plenty.
        self._quorum = settings.quorum + 2

    def around(self, slot: int) -> list[float]:
        """The agreed levels of the two slots before this one and the one after it, within memory, nearest first."""
        before, after = bisect_left(self._slots, slot), bisect_right(self._slots, slot)
        near = self._slots[max(before - 2, 0) : before] + self._slots[after : after + 1]
        near.sort(key=lambda other: abs(other - slot))
        return [self.agreed[other] for other in near if abs(other - slot) <= self._reach]

    def vote(self, slot: int, uploader: int, level: float) -> None:
        votes = self._votes.setdefault(slot, {})
        votes[uploader] = level
        if len(votes) >= self._quorum:
            if slot not in self.agreed:
                insort(self._slots, slot)
            self.agreed[slot] = sorted(votes.values())[len(votes) // 2]
            if len(votes) >= _SLOT_VOTERS:
                self.closed.add(slot)
                del self._votes[slot]

    def forget(self, before: int) -> None:
        del self._slots[: bisect_left(self._slots, before)]
        self.agreed = {slot: self.agreed[slot] for slot in self._slots}
        self.closed &= self.agreed.keys()
        self._votes = {slot: votes for slot, votes in self._votes.items() if slot >= before}


class Cell:
    __slots__ = ("expires", "heard", "offset", "unread", "votes")

    def __init__(self) -> None:
        self.votes: dict[int, tuple[float, float]] = {}  # by uploader, oldest first: offset and time of arrival
        self.offset = 0.0
        self.expires = self.heard = -inf
        self.unread = 0


class Offsets:
    """The latest uploaders to report on a cell decide it. Without a majority that agrees, it stays as it was."""

    def __init__(self, settings: WatchdogSettings) -> None:
        self.cells: dict[int, Cell] = {}
        self.typical = 0.0
        self._memory_s, self._quorum = settings.memory_s, settings.quorum

    def guess(self, key: int, now: float) -> tuple[float, int]:
        """The cell's offset, and what it rests on."""
        cells = self.cells
        if (cell := cells.get(key)) and cell.expires >= now:
            return cell.offset, OWN
        near = sorted(cell.offset for step in _AROUND if (cell := cells.get(key + step)) and cell.expires >= now)
        if near:
            return (near[len(near) // 2] + near[(len(near) - 1) // 2]) / 2, NEARBY
        return self.typical, ANYWHERE

    def vote(self, offsets: dict[int, float], uploader: int, now: float, limits: list[float]) -> None:
        cells = self.cells
        for key, offset in offsets.items():
            cell = cells.get(key) or cells.setdefault(key, Cell())
            votes = cell.votes
            if votes.pop(uploader, None) is None and len(votes) >= _CELL_VOTERS:
                del votes[next(iter(votes))]
            votes[uploader] = offset, now
            cell.heard = now
            cell.unread += 1
            # One vote among many barely moves a median, so a busy cell is counted less often.
            if 3 * cell.unread >= len(votes) >= self._quorum:
                self._count(key, cell, now, limits)

    def _count(self, key: int, cell: Cell, now: float, limits: list[float]) -> None:
        cell.unread = 0
        oldest = now - self._memory_s
        votes = sorted([offset for offset, time in cell.votes.values() if time >= oldest])
        median, margin = votes[len(votes) // 2], limits[OWN] / 2
        agreeing = votes[bisect_left(votes, median - margin) : bisect_right(votes, median + margin)]
        believed, basis = self.guess(key, now)
        # Path hiding spreads one author over several uploaders, so a surprise needs more of them.
        needed = self._quorum * (1 if abs(median - believed) <= limits[basis] else 2)
        if len(agreeing) >= needed and 2 * len(agreeing) > len(votes):
            cell.offset = (agreeing[len(agreeing) // 2] + agreeing[(len(agreeing) - 1) // 2]) / 2
            cell.expires = now + self._memory_s
            self.typical += min(max(cell.offset - self.typical, -margin), margin) / 100

    def forget(self, now: float) -> None:
        self.cells = {key: cell for key, cell in self.cells.items() if cell.heard >= now - self._memory_s}


class Spread:
    """`limit` is how far off the consensus a reading may be. It is infinite until enough errors have been seen."""

    def __init__(self, settings: WatchdogSettings) -> None:
        self.limit = inf
        self._settings = settings
        self._errors: dict[int, list[float]] = {}
        self._unread = 0

    def vote(self, uploader: int, errors: list[float]) -> None:
        voters = self._errors
        earlier = voters.pop(uploader, [])
        voters[uploader] = (errors[:: len(errors) // _ERRORS_PER_VOTER or 1] + earlier)[:_ERRORS_PER_VOTER]
        if len(voters) > _SPREAD_VOTERS:
            del voters[next(iter(voters))]
        self._unread += 1
        if 3 * self._unread >= len(voters) >= self._settings.quorum + 2:
            self._unread = 0
            ordered = np.sort(np.fromiter(chain.from_iterable(voters.values()), dtype=np.float64)).tolist()
            if len(ordered) >= _FEWEST_ERRORS:
                self.limit = max(self._settings.deviations * deviation(ordered), self._settings.least_error_db)


def deviation(ordered: list[float]) -> float:
    """The standard deviation of the good readings, from sorted absolute errors of which over half may be spam."""
    sigma = ordered[len(ordered) // 4] / _QUARTILE
    for _ in range(6):
        sigma = ordered[bisect_right(ordered, 1.5 * sigma) // 2] / _CLIPPED_MEDIAN
    # The tight clip sheds the spam but rests on few errors, so the last look is wider.
    return ordered[bisect_right(ordered, 3 * sigma) // 2] / _MEDIAN
