"""When each node visited, and what the trust table told it then. From that follows what a node was bound to do.

Phones' clocks and the dates on receipts may each be off by `CLOCK_SKEW_S`, so every doubt within twice that goes in the
node's favour.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from math import inf

from p2p.messages import CLOCK_SKEW_S
from p2p.trust_table import Level

MARGIN_S = 2 * CLOCK_SKEW_S
# With these, a deadline that is dated back beyond the memory still has a due upload that is long past.
_OLD_VISITS_KEPT = 3


class Timeline:
    """The times of all nodes' uploads and reports, and their levels over time. Visits are kept for `memory_s`."""

    def __init__(self, memory_s: float = inf) -> None:
        self._memory_s = memory_s
        self._first_visits: dict[int, float] = {}
        self._silences: defaultdict[int, list[float]] = defaultdict(list)
        """By node: the times at which it fell silent and answered again, in turn."""
        self._uploads: defaultdict[int, list[float]] = defaultdict(list)
        self._reports: defaultdict[int, list[float]] = defaultdict(list)
        self._change_times: defaultdict[int, list[float]] = defaultdict(lambda: [-inf])
        self._levels: dict[int, list[Level]] = {}

    def admit(self, node: int, level: Level) -> None:
        """Note a new node's first level."""
        self._levels[node] = [level]

    def note_upload(self, node: int, now: float) -> None:
        self._first_visits.setdefault(node, now)
        self._uploads[node].append(now)

    def note_report(self, node: int, now: float) -> None:
        reports = self._reports[node]
        reports.append(now)
        if (old := bisect_left(reports, now - self._memory_s - MARGIN_S) - _OLD_VISITS_KEPT) > 0:
            del reports[:old]
            del self._uploads[node][:old]

    def note_silence(self, node: int, now: float) -> None:
        """Note that a node has fallen silent, or has ceased to be."""
        self._silences[node].append(now)

    def note_level(self, node: int, level: Level, now: float) -> None:
        self._change_times[node].append(now)
        self._levels[node].append(level)

    def level(self, node: int) -> Level:
        """Return a node's present level."""
        return self._levels[node][-1]

    def first_visit(self, node: int) -> float:
        """Return the time of a node's first upload, or infinity."""
        return self._first_visits.get(node, inf)

    def last_report(self, node: int) -> float:
        """Return when a node last finished a visit, or minus infinity."""
        return self._reports[node][-1] if self._reports[node] else -inf

    def due_upload(self, node: int, deadline: float) -> float:
        """Return when a node had to deliver what it held at `deadline`, or infinity if that upload is yet to come.

        An upload may have been put together long before it arrives, but not before the visit before it was over. So the
        one that counts is the first after a whole visit that lies past the deadline.
        """
        visit = bisect_right(self._reports[node], deadline + MARGIN_S) + 1
        uploads = self._uploads[node]
        return uploads[visit] if visit < len(uploads) else inf

    def best_level_known(self, node: int, partner: int, time: float) -> Level:
        """Return the best level that the table in a node's hands can have shown for a partner at a swap.

        Before its first visit a node has no table, and trusts everybody.
        """
        reports = self._reports[node]
        last_visit = bisect_left(reports, time - MARGIN_S) - 1
        if last_visit < 0:
            return Level.TRUSTED
        changes = self._change_times[partner]
        first = bisect_left(changes, reports[last_visit]) - 1
        return max(self._levels[partner][first : bisect_right(changes, time + MARGIN_S)])

    def was_known_silent(self, node: int, partner: int, time: float) -> bool:
        """Tell whether every list that a node can have held at a swap named its partner as silent."""
        last_visit = bisect_left(self._reports[node], time - MARGIN_S) - 1
        if last_visit < 0:
            return False
        changes = self._silences[partner]
        before = bisect_left(changes, self._uploads[node][last_visit])
        return before % 2 == 1 and before == bisect_right(changes, time + MARGIN_S)
