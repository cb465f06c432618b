"""A table of fixed-length keys that only grows, kept small by packing all but its recent entries."""

from collections import deque
from collections.abc import Iterable
from itertools import islice
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

V = TypeVar("V")

RECENT_S = 43_200.0
_STEP_S = RECENT_S / 4
# Once anything is packed, every new key costs a search. A run of one day is spared that.
_UNPACKED_S = 86_400.0
RANDOM_KEY = "S12"
"""Its first 12 bytes. Among a billion keys, the chance that any two share so many is below 1e-11."""


class CompactingMap(Generic[V]):
    """Users read and write `recent` directly. An entry stays there for `RECENT_S` at least, and costs 150 bytes.

    A packed one costs its value and what `key_type` holds of its key, which must be enough to tell keys apart.
    """

    def __init__(self, key_type: DTypeLike, value_type: DTypeLike) -> None:
        self.recent: dict[bytes, V] = {}
        self._keys: NDArray[Any] = np.empty(0, key_type)
        self._values: NDArray[Any] = np.empty(0, value_type)
        self._packed = 0
        self._marks: deque[tuple[float, int]] = deque([(0.0, 0)])  # a time, and how many entries had come by then

    def age(self, now: float) -> None:
        """Call as time passes."""
        marks = self._marks
        if now > marks[-1][0] + _STEP_S:
            marks.append((now, self._packed + len(self.recent)))
            ripe = self._packed
            while now > _UNPACKED_S and marks[0][0] < now - RECENT_S:
                ripe = marks.popleft()[1]
            if ripe > self._packed:
                self._pack(ripe - self._packed)
                self._packed = ripe

    def _pack(self, count: int) -> None:
        keys = np.array(list(islice(self.recent, count)), self._keys.dtype)
        values = np.array(list(islice(self.recent.values(), count)), self._values.dtype)
        order = keys.argsort()
        places = self._keys.searchsorted(keys[order])
        self._keys = np.insert(self._keys, places, keys[order])
        self._values = np.insert(self._values, places, values[order])
        self.recent = dict(islice(self.recent.items(), count, None))

    def recall(self, keys: Iterable[bytes]) -> None:
        """Bring those of the keys that are packed back into `recent`. They are not iterated if nothing is packed."""
        if len(self._keys) and (wanted := [key for key in keys if key not in self.recent]):
            packed = np.array(wanted, self._keys.dtype)
            places = np.minimum(self._keys.searchsorted(packed), len(self._keys) - 1)
            for row in np.flatnonzero(self._keys[places] == packed).tolist():
                self.recent[wanted[row]] = self._values[places[row]].item()
