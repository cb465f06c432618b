"""Turn the intervals that a reader finds into a Movement, by the rules that all contact formats share.

- Nodes keep the trace's ids, and are put in natural order. An id that meets nobody is still a node.
- A node's contact with itself is dropped, and so is an interval that ends before it starts.
- An interval with an infinite end is a link that never closes. It lasts to the end of the trace.
- Contacts have no direction. The intervals of one pair that overlap or touch become one contact.
- Time 0 is the start of the first contact, unless the reader knows an earlier start.

Whatever is dropped or merged is counted in `mended`.
"""

import re
from array import array
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mobility.arrays import Floats, Indices
from mobility.contacts import TOUCHING_S, Contacts, join_touching, pack_pairs, unpack_pairs
from mobility.files import limits
from mobility.files.column import Column
from mobility.files.members import natural_order
from mobility.movement import Movement
from mobility.traces.source import Source

__all__ = ["ContactLog", "Nodes", "natural_order", "pair_keys"]

Nodes = NDArray[np.int32]
"""Nodes as `ContactLog.node` numbers them, which is in order of first appearance."""


def pair_keys(a: Nodes, b: Nodes) -> Indices:
    """Return an integer for each unordered pair of nodes."""
    return pack_pairs(a.astype(np.int64), b.astype(np.int64))


class _Intervals(NamedTuple):
    a: Nodes
    b: Nodes
    start: Floats
    end: Floats


class ContactLog:
    """Collects intervals under the trace's own ids and clock, and turns them into a Movement.

    Number the ids with `node`, record intervals with `add`, and finish with `movement`. `nodes` and `add_all` do the
    same for whole columns at once.
    """

    def __init__(self, source: Source, format: str) -> None:
        self.mended: Counter[str] = Counter()
        """What was dropped or repaired, counted by reason. Readers add their own reasons."""
        self._source = source
        self._format = format
        self._numbers: dict[str, int] = {}
        self._single_nodes = array("i")  # a, b, a, b, ... from `add`
        self._single_times = array("d")  # start, end, start, end, ...
        self._batches: list[_Intervals] = []

    def node(self, name: str) -> int:
        """Return the number of the node with this id. From then on it is part of the trace, even if it meets nobody."""
        number = self._numbers.setdefault(name, len(self._numbers))
        if number >= limits.MAX_NODES:
            problem = f"has over {limits.MAX_NODES:,} nodes; check --columns, or give a part of it"
            raise self._source.error(None, problem)
        return number

    def nodes(self, column: Column) -> Nodes:
        """Return `node` for every row of a column of ids."""
        names, codes = column.labels()
        return np.array([self.node(name) for name in names], dtype=np.int32)[codes]

    def known(self, column: Column) -> Nodes:
        """Return each row's node without adding any: -1 where the id is not yet a node."""
        names, codes = column.labels()
        return np.array([self._numbers.get(name, -1) for name in names], dtype=np.int32)[codes]

    def add(self, a: int, b: int, start: float, end: float) -> None:
        """Record that two nodes, as numbered by `node`, were in contact."""
        self._single_nodes.extend((a, b))
        self._single_times.extend((start, end))

    def add_all(self, a: Nodes, b: Nodes, start: Floats, end: Floats) -> None:
        """Record an interval for every row."""
        self._batches.append(_Intervals(a, b, start, end))

    def movement(self, until: float = -np.inf, since: float = np.inf) -> Movement:
        """Return the trace from its first contact to its last, or from `since` and to `until` if they lie outside.

        Raises MobilityError if no contact is left.
        """
        ids, index_of = self._sorted_ids()
        pair, start, end = self._valid_intervals(index_of)
        is_open = np.isposinf(end)
        self.mended["open link closed at the end"] += int(is_open.sum())
        end[is_open] = max(start.max(), end[~is_open].max(initial=-np.inf), until)
        origin = min(start.min(), since)
        # Rounding to microseconds removes the noise that subtracting a Unix time leaves.
        start = (start - origin).round(6)
        end = (end - origin).round(6)
        duration_s = float(max(end.max(), np.round(until - origin, 6)))
        contacts = self._merge(pair, start, end)
        return Movement(ids, duration_s, contacts, None, self._format, dict(sorted((+self.mended).items())))

    def _valid_intervals(self, index_of: Indices) -> tuple[Indices, Floats, Floats]:
        """Return the pair, start and end of each interval that can be a contact, and count the others."""
        recorded = self._take_intervals()
        a = index_of[recorded.a]
        b = index_of[recorded.b]
        start = recorded.start
        end = recorded.end
        self.mended["self-contact dropped"] += int((a == b).sum())
        self.mended["row that ends before it starts dropped"] += int(((a != b) & (end < start)).sum())
        valid = (a != b) & (end >= start)
        if not valid.any():
            counts = "".join(f"{reason}: {count}; " for reason, count in (+self.mended).items())
            problem = f"holds no contact when read as {self._format}; {counts}check the file, --format and --columns"
            raise self._source.error(None, problem)
        return pack_pairs(a, b)[valid], start[valid], end[valid]

    def _take_intervals(self) -> _Intervals:
        """Return all that was recorded as one table, and release the batches' memory."""
        a, b = np.asarray(self._single_nodes).reshape(-1, 2).T
        start, end = np.asarray(self._single_times).reshape(-1, 2).T
        parts = [_Intervals(a, b, start, end), *self._batches]
        self._batches.clear()
        return _Intervals._make(np.concatenate(column) for column in zip(*parts, strict=True))

    def _sorted_ids(self) -> tuple[tuple[str, ...], Indices]:
        """Return the ids in natural order, and for each node's number its index among them."""
        names = list(self._numbers)
        # Data frames write a column of whole numbers as 12.0, and often only one of the two.
        if all(re.fullmatch(r"[0-9]+(?:\.0)?", name) for name in names):
            self.mended["id written as 12.0 read as 12"] += sum(name.endswith(".0") for name in names)
            names = [name.removesuffix(".0") for name in names]
        index_of = {name: index for index, name in enumerate(sorted(set(names), key=natural_order))}
        return tuple(index_of), np.array([index_of[name] for name in names], dtype=np.int64)

    def _merge(self, pair: Indices, start: Floats, end: Floats) -> Contacts:
        """Join the intervals of each pair, counting those that repeat or overlap rather than merely touch."""
        order = np.lexsort((start, pair))
        pair = pair[order]
        start = start[order]
        end = end[order]
        same_pair = pair[1:] == pair[:-1]
        # `join_touching` needs the ends sorted too. They are already, unless one interval lies within another.
        if (same_pair & (end[1:] < end[:-1])).any():
            end = end[np.lexsort((end, pair))]
        repeated = (start[1:] < end[:-1] - TOUCHING_S) | (start[1:] == start[:-1])
        self.mended["repeated or overlapping row merged"] += int((same_pair & repeated).sum())
        pair, start, end = join_touching(pair, start, end)
        return Contacts.merged(*unpack_pairs(pair), start, end)
