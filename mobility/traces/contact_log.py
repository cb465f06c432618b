"""The rules that all contact formats share, applied to the intervals that a reader finds."""

import re
from array import array
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from mobility.arrays import Floats, Indices
from mobility.contacts import TOUCHING_S, Contacts
from mobility.files import limits
from mobility.files.column import Column
from mobility.files.members import natural_order
from mobility.movement import Movement
from mobility.traces.source import Source

__all__ = ["ContactLog", "Nodes", "natural_order"]

Nodes = NDArray[np.int32]


class ContactLog:
    """Collects intervals under the trace's own ids and clock, and turns them into a Movement."""

    def __init__(self, source: Source, format: str) -> None:
        self.mended: Counter[str] = Counter()
        self._source, self._format = source, format
        self._index: dict[str, int] = {}
        self._nodes, self._times = array("i"), array("d")
        self._batches: list[tuple[Nodes, Nodes, Floats, Floats]] = []

    def node(self, name: str) -> int:
        """Count a node as part of the trace, even if it never meets anyone."""
        number = self._index.setdefault(name, len(self._index))
        if number >= limits.MAX_NODES:
            raise self._source.error(
                None, f"has over {limits.MAX_NODES:,} nodes; check --columns, or give a part of it"
            )
        return number

    def nodes(self, column: Column) -> Nodes:
        """`node` for every row."""
        names, codes = column.labels()
        return np.array([self.node(name) for name in names], dtype=np.int32)[codes]

    def known(self, column: Column) -> Nodes:
        """Each row's node, or -1 where its id has not been counted as one."""
        names, codes = column.labels()
        return np.array([self._index.get(name, -1) for name in names], dtype=np.int32)[codes]

    def add(self, a: int, b: int, start: float, end: float) -> None:
        """Record that two nodes, as numbered by `node`, were in contact."""
        self._nodes.extend((a, b))
        self._times.extend((start, end))

    def add_all(self, a: Nodes, b: Nodes, start: Floats, end: Floats) -> None:
        """`add` for every row."""
        self._batches.append((a, b, start, end))

    def movement(self, until: float = -np.inf, since: float = np.inf) -> Movement:
        """The trace from its first contact to its last, or from `since` and to `until` if they lie outside."""
        single = (*np.asarray(self._nodes).reshape(-1, 2).T, *np.asarray(self._times).reshape(-1, 2).T)
        ids, rank = self._ranked()
        a, b, start, end = (np.concatenate(parts) for parts in zip(single, *self._batches, strict=True))
        self._batches.clear()
        a, b = rank[a], rank[b]
        self.mended["self-contact dropped"] += int((a == b).sum())
        self.mended["row that ends before it starts dropped"] += int(((a != b) & (end < start)).sum())
        sound = (a != b) & (end >= start)
        if not sound.any():
            counts = "".join(f"{reason}: {count}; " for reason, count in (+self.mended).items())
            problem = f"holds no contact when read as {self._format}; {counts}check the file, --format and --columns"
            raise self._source.error(None, problem)
        a, b, start, end = a[sound], b[sound], start[sound], end[sound]
        origin = min(start.min(), since)
        # Rounding to microseconds removes the noise that subtracting a Unix time leaves.
        start, end = (start - origin).round(6), (end - origin).round(6)
        duration_s = float(max(end.max(), np.round(until - origin, 6)))
        contacts = self._merged(np.minimum(a, b) << 32 | np.maximum(a, b), start, end)
        return Movement(ids, duration_s, contacts, None, self._format, dict(sorted((+self.mended).items())))

    def _ranked(self) -> tuple[tuple[str, ...], Indices]:
        """The ids in natural order, and each node's place among them."""
        names = list(self._index)
        # Data frames write a column of whole numbers as 12.0, and often only one of the two.
        if all(re.fullmatch(r"[0-9]+(?:\.0)?", name) for name in names):
            self.mended["id written as 12.0 read as 12"] += sum(name.endswith(".0") for name in names)
            names = [name.removesuffix(".0") for name in names]
        place = {name: index for index, name in enumerate(sorted(set(names), key=natural_order))}
        return tuple(place), np.array([place[name] for name in names], dtype=np.int64)

    def _merged(self, pair: Indices, start: Floats, end: Floats) -> Contacts:
        order = np.lexsort((start, pair))
        pair, start, end = pair[order], start[order], end[order]
        same = pair[1:] == pair[:-1]
        if (same & (end[1:] < end[:-1])).any():
            end = end[np.lexsort((end, pair))]
        repeated = (start[1:] < end[:-1] - TOUCHING_S) | (start[1:] == start[:-1])
        self.mended["repeated or overlapping row merged"] += int((same & repeated).sum())
        opens = np.append(True, ~same | (start[1:] > end[:-1] + TOUCHING_S))
        return Contacts.merged(pair[opens] >> 32, pair[opens] & 0xFFFFFFFF, start[opens], end[np.roll(opens, -1)])
