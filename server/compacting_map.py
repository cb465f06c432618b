"""A map that only grows, and stays small by packing its old entries into sorted arrays.

The server must remember every id and nonce for the whole campaign, but nearly all look-ups are for recent ones. So
recent entries live in a dict, at about 150 bytes each. Older ones move into numpy arrays, where each costs its value
and as much of its key as tells keys apart. Before looking keys up, a caller has them unpacked back into the dict.
"""

from collections import deque
from collections.abc import Iterable
from itertools import islice
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

K = TypeVar("K")
V = TypeVar("V")

RECENT_S = 43_200.0
"""An entry stays in the dict for at least this long."""
RANDOM_KEY = "S12"
"""Keeps 12 bytes of a random key. Among a billion keys, the chance that any two share so many is below 1e-11."""

_CHECKPOINT_S = RECENT_S / 4
# Once anything is packed, every new key costs a search. A run of one day is spared that.
_FIRST_PACKING_S = 86_400.0


class _Checkpoint(NamedTuple):
    """How many entries had been added by some time."""

    time: float
    entries: int


class CompactingMap(Generic[K, V]):
    """Callers read and write `recent` directly. The two numpy types say what is kept of a packed entry."""

    def __init__(self, key_type: DTypeLike, value_type: DTypeLike) -> None:
        self.recent: dict[K, V] = {}
        self._keys: NDArray[Any] = np.empty(0, key_type)
        self._values: NDArray[Any] = np.empty(0, value_type)
        self._packed = 0
        self._checkpoints = deque([_Checkpoint(0.0, 0)])

    def compact(self, now: float) -> None:
        """Pack the entries that have grown old. Call it as time passes."""
        checkpoints = self._checkpoints
        if now > checkpoints[-1].time + _CHECKPOINT_S:
            checkpoints.append(_Checkpoint(now, self._packed + len(self.recent)))
            old = self._packed
            while now > _FIRST_PACKING_S and checkpoints[0].time < now - RECENT_S:
                old = checkpoints.popleft().entries
            if old > self._packed:
                self._pack_oldest(old - self._packed)
                self._packed = old

    def _pack_oldest(self, count: int) -> None:
        keys = np.array(list(islice(self.recent, count)), self._keys.dtype)
        values = np.array(list(islice(self.recent.values(), count)), self._values.dtype)
        order = keys.argsort()
        places = self._keys.searchsorted(keys[order])
        self._keys = np.insert(self._keys, places, keys[order])
        self._values = np.insert(self._values, places, values[order])
        self.recent = dict(islice(self.recent.items(), count, None))

    def unpack(self, keys: Iterable[K]) -> None:
        """Bring those of the keys that are packed back into `recent`."""
        if len(self._keys) and (wanted := [key for key in keys if key not in self.recent]):
            packed = np.array(wanted, self._keys.dtype)
            places = np.minimum(self._keys.searchsorted(packed), len(self._keys) - 1)
            for row in np.flatnonzero(self._keys[places] == packed).tolist():
                self.recent[wanted[row]] = self._values[places[row]].item()
