"""The three things that the watchdog learns from uploads: levels, offsets, and how far off good readings are.

Each is a median over votes. An uploader has one vote in each, however much it sends, so a minority of liars cannot
move it far. The number of votes is capped, so that an upload's cost does not depend on the swarm's size.
"""

from bisect import bisect_left, bisect_right, insort
from itertools import chain
from math import inf

import numpy as np
from msgspec import Struct

from server.grid import NEIGHBOUR_STEPS
from server.spam.settings import WatchdogSettings

# The basis of a cell's offset: its own votes, its neighbours' offsets, or the typical offset of the whole area.
# These index lists that have an entry per basis.
OWN, NEARBY, ANYWHERE = range(3)

_MAX_SLOT_VOTERS = 25
_MAX_CELL_VOTERS = 15
_MAX_ADOPTED = 64
_MAX_ERROR_VOTERS = 64
_ERRORS_PER_VOTER = 8
_MIN_ERRORS = 24
# Many verdicts hang on one level or limit, and their voters are plenty, so these need more of them than a cell.
_EXTRA_QUORUM = 2
# One vote among many barely moves a median, so it is recomputed once one vote in so many is new.
_RECOUNT_EVERY = 3

# For a standard normal x: the lower quartile of |x|, its median where it is below 1.5, and its median.
_QUARTILE = 0.3186
_CLIPPED_MEDIAN = 0.5723
_MEDIAN = 0.6745


class SlotLevels:
    """The overall level of each time slot, as the median of the first uploaders to report on it.

    `agreed` has the level of each slot with a quorum. A slot in `closed` has all its voters, and takes no more votes.
    """

    def __init__(self, settings: WatchdogSettings) -> None:
        self.agreed: dict[int, float] = {}
        self.closed: set[int] = set()
        self._sorted_slots: list[int] = []  # the keys of `agreed`
        self._votes: dict[int, dict[int, float]] = {}  # by slot and uploader
        self._memory_slots = max(1.0, settings.memory_s / settings.slot_s)
        self._quorum = settings.quorum + _EXTRA_QUORUM

    def around(self, slot: int) -> list[float]:
        """Return the levels of the two agreed slots before this one and the one after, within memory, nearest first."""
        slots = self._sorted_slots
        before = bisect_left(slots, slot)
        after = bisect_right(slots, slot)
        near = slots[max(before - 2, 0) : before] + slots[after : after + 1]
        near.sort(key=lambda other: abs(other - slot))
        return [self.agreed[other] for other in near if abs(other - slot) <= self._memory_slots]

    def vote(self, slot: int, uploader: int, level: float) -> None:
        """Record an uploader's vote on a slot that is not closed, in place of any earlier one."""
        votes = self._votes.setdefault(slot, {})
        votes[uploader] = level
        if len(votes) >= self._quorum:
            if slot not in self.agreed:
                insort(self._sorted_slots, slot)
            self.agreed[slot] = sorted(votes.values())[len(votes) // 2]
            if len(votes) >= _MAX_SLOT_VOTERS:
                self.closed.add(slot)
                del self._votes[slot]

    def forget(self, before: int) -> None:
        """Forget all slots before this one."""
        del self._sorted_slots[: bisect_left(self._sorted_slots, before)]
        self.agreed = {slot: self.agreed[slot] for slot in self._sorted_slots}
        self.closed &= self.agreed.keys()
        self._votes = {slot: votes for slot, votes in self._votes.items() if slot >= before}


class _OffsetVote(Struct, gc=False):
    offset: float
    time: float  # of the upload


class _CellState(Struct, gc=False):
    votes: dict[int, _OffsetVote] = {}  # by uploader, oldest first
    offset: float = 0.0
    valid_until: float = -inf  # for `offset`
    last_vote: float = -inf
    uncounted: int = 0  # votes since the last count
    adopted: list[_OffsetVote] = []  # the offsets that it has had within memory, oldest first


class CellOffsets:
    """How far each cell lies above the overall level, as the median of the latest uploaders to report on it.

    A cell's offset changes only when a majority of its voters agree. `typical` is a slow average over all cells.
    """

    def __init__(self, settings: WatchdogSettings) -> None:
        self.typical = 0.0
        self._cells: dict[int, _CellState] = {}
        self._memory_s = settings.memory_s
        self._quorum = settings.quorum

    def estimate(self, cell: int, now: float) -> tuple[float, int]:
        """Return the cell's offset and its basis: `OWN`, else `NEARBY`, else `ANYWHERE`."""
        cells = self._cells
        if (state := cells.get(cell)) and state.valid_until >= now:
            return state.offset, OWN
        near = [
            state.offset for step in NEIGHBOUR_STEPS if (state := cells.get(cell + step)) and state.valid_until >= now
        ]
        if near:
            return _median(sorted(near)), NEARBY
        return self.typical, ANYWHERE

    def swing(self, cell: int, now: float) -> float:
        """Return how far the offsets of this cell and its neighbours have ranged within memory.

        It is the second widest of their ranges, since liars may have carried the vote in one cell.
        """
        oldest = now - self._memory_s
        ranges = [0.0, 0.0]
        for step in (0, *NEIGHBOUR_STEPS):
            state = self._cells.get(cell + step)
            if state and (offsets := [adopted.offset for adopted in state.adopted if adopted.time >= oldest]):
                ranges.append(max(offsets) - min(offsets))
        return sorted(ranges)[-2]

    def vote(self, offsets: dict[int, float], uploader: int, now: float, limits: list[float]) -> None:
        """Record an uploader's vote on each of these cells. `limits` has the error allowed for each basis."""
        cells = self._cells
        for cell, offset in offsets.items():
            state = cells.get(cell) or cells.setdefault(cell, _CellState())
            votes = state.votes
            if votes.pop(uploader, None) is None and len(votes) >= _MAX_CELL_VOTERS:
                del votes[next(iter(votes))]
            votes[uploader] = _OffsetVote(offset, now)
            state.last_vote = now
            state.uncounted += 1
            if _RECOUNT_EVERY * state.uncounted >= len(votes) >= self._quorum:
                self._count_votes(cell, state, now, limits)

    def forget(self, now: float) -> None:
        """Forget the cells that have had no vote for `memory_s`."""
        self._cells = {cell: state for cell, state in self._cells.items() if state.last_vote >= now - self._memory_s}

    def _count_votes(self, cell: int, state: _CellState, now: float, limits: list[float]) -> None:
        """Adopt the median of the votes that agree with each other, if those are a majority and a quorum."""
        state.uncounted = 0
        oldest = now - self._memory_s
        votes = sorted([vote.offset for vote in state.votes.values() if vote.time >= oldest])
        median = votes[len(votes) // 2]
        margin = limits[OWN] / 2
        agreeing = votes[bisect_left(votes, median - margin) : bisect_right(votes, median + margin)]
        believed, basis = self.estimate(cell, now)
        # Path hiding spreads one author over several uploaders, so a surprise needs more of them.
        needed = self._quorum * (1 if abs(median - believed) <= limits[basis] else 2)
        if len(agreeing) >= needed and 2 * len(agreeing) > len(votes):
            state.offset = _median(agreeing)
            state.valid_until = now + self._memory_s
            state.adopted.append(_OffsetVote(state.offset, now))
            while state.adopted[0].time < oldest or len(state.adopted) > _MAX_ADOPTED:
                del state.adopted[0]
            self.typical += min(max(state.offset - self.typical, -margin), margin) / 100


class ErrorLimit:
    """How far from the consensus a reading may be, learnt from the latest uploaders' errors.

    `limit` is infinite until enough errors have been seen.
    """

    def __init__(self, settings: WatchdogSettings) -> None:
        self.limit = inf
        self._settings = settings
        self._errors: dict[int, list[float]] = {}  # by uploader, oldest first
        self._uncounted = 0

    def vote(self, uploader: int, errors: list[float]) -> None:
        """Record an evenly spaced sample of one upload's absolute errors, ahead of the uploader's earlier ones."""
        voters = self._errors
        sample = errors[:: len(errors) // _ERRORS_PER_VOTER or 1]
        earlier = voters.pop(uploader, [])
        voters[uploader] = (sample + earlier)[:_ERRORS_PER_VOTER]
        if len(voters) > _MAX_ERROR_VOTERS:
            del voters[next(iter(voters))]
        self._uncounted += 1
        if _RECOUNT_EVERY * self._uncounted >= len(voters) >= self._settings.quorum + _EXTRA_QUORUM:
            self._uncounted = 0
            ordered = np.sort(np.fromiter(chain.from_iterable(voters.values()), dtype=np.float64)).tolist()
            if len(ordered) >= _MIN_ERRORS:
                self.limit = max(self._settings.deviations * robust_deviation(ordered), self._settings.least_error_db)


def robust_deviation(ordered: list[float]) -> float:
    """Return the standard deviation of the good readings, from sorted absolute errors of which over half may be spam.

    The first guess is from the lower quartile. Each next one is from the median of the errors that lie within 1.5
    deviations, which sheds the spam.
    """
    sigma = ordered[len(ordered) // 4] / _QUARTILE
    for _ in range(6):
        sigma = ordered[bisect_right(ordered, 1.5 * sigma) // 2] / _CLIPPED_MEDIAN
    # So tight a clip rests on few errors, so the last one is wider.
    return ordered[bisect_right(ordered, 3 * sigma) // 2] / _MEDIAN


def _median(ordered: list[float]) -> float:
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
