"""The rules that all contact formats share, applied to the intervals that a reader finds."""

import re
from array import array
from collections import Counter

import numpy as np

from mobility.arrays import Floats, Indices
from mobility.contacts import TOUCHING_S, Contacts
from mobility.movement import Movement
from mobility.traces.source import Source


def natural_order(name: str) -> tuple[list[str | tuple[int, str]], str]:
    """A sort key that puts p2 before p10."""
    parts = re.split(r"0*([0-9]+)", name)
    return [(len(part), part) if index % 2 else part for index, part in enumerate(parts)], name


class ContactLog:
    """Collects intervals under the trace's own ids and clock, and turns them into a Movement."""

    def __init__(self, source: Source, format: str) -> None:
        self.mended: Counter[str] = Counter()
        self._source, self._format = source, format
        self._index: dict[str, int] = {}
        self._nodes, self._times = array("i"), array("d")

    def node(self, name: str) -> int:
        """Count a node as part of the trace, even if it never meets anyone."""
        return self._index.setdefault(name, len(self._index))

    def add(self, a: int, b: int, start: float, end: float) -> None:
        """Record that two nodes, as numbered by `node`, were in contact."""
        if a == b:
            self.mended["self-contact dropped"] += 1
            return
        self._nodes.extend((a, b))
        self._times.extend((start, end))

    def movement(self, until: float = -np.inf) -> Movement:
        """The trace from its first contact to its last, or to `until` if that is later."""
        if not self._times:
            raise self._source.error(None, f"holds no contact when read as {self._format}; check the file and --format")
        ids = tuple(sorted(self._index, key=natural_order))
        rank = np.argsort([self._index[name] for name in ids])
        a, b = rank[np.asarray(self._nodes)].reshape(-1, 2).T
        times = np.asarray(self._times)
        origin = times.min()
        # Rounding to microseconds removes the noise that subtracting a Unix time leaves.
        start, end = (times - origin).round(6).reshape(-1, 2).T
        contacts = Contacts.merged(a, b, start, end)
        self._count_overlaps(np.minimum(a, b) << 32 | np.maximum(a, b), start, end)
        duration_s = float(max(end.max(), np.round(until - origin, 6)))
        return Movement(ids, duration_s, contacts, None, self._format, dict(sorted((+self.mended).items())))

    def _count_overlaps(self, pair: Indices, start: Floats, end: Floats) -> None:
        by_start, by_end = np.lexsort((start, pair)), np.lexsort((end, pair))
        overlaps = (np.diff(pair[by_start]) == 0) & (start[by_start][1:] < end[by_end][:-1] - TOUCHING_S)
        self.mended["repeated or overlapping row merged"] += int(overlaps.sum())
