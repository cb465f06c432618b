"""Whose reading is whose, which were false, and what became of each."""

from array import array
from collections.abc import Sequence
from itertools import compress, count
from operator import ne
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.engine.nonces import NonceTable, RowNonces
from experiments.engine.samples import Samples
from p2p.triplet import Reading, nonces_of
from server.intake import Delivery


class Arrivals:
    """Readings in the order of their upload. Their rows are looked up only when they are asked for."""

    def __init__(self, sensed: NonceTable | RowNonces) -> None:
        self._sensed = sensed
        self._rows = np.empty(0, np.int32)
        self._new_nonces = bytearray()
        self._counts, self._uploaders, self._times = array("i"), array("i"), array("d")

    def add(self, readings: Sequence[Reading], uploader: int, time: float) -> None:
        self._new_nonces += self._sensed.join(nonces_of(readings))
        self._counts.append(len(readings))
        self._uploaders.append(uploader)
        self._times.append(time)

    @property
    def rows(self) -> NDArray[np.int32]:
        if self._new_nonces:
            self._rows = np.append(self._rows, self._sensed.rows_of(self._new_nonces))
            self._new_nonces = bytearray()
        return self._rows

    @property
    def uploaders(self) -> NDArray[np.int32]:
        return np.repeat(np.asarray(self._uploaders, np.int32), self._counts)

    @property
    def times(self) -> NDArray[np.float64]:
        return np.repeat(np.asarray(self._times, np.float64), self._counts)


class Truth:
    """A reading is known by its row in `samples`."""

    def __init__(self, samples: Samples, nonces: NonceTable | RowNonces) -> None:
        self.samples = samples
        self._measured: Any = samples.measured.data  # A memoryview is sliced much faster than an array.
        self._nonces = nonces
        self._false_rows = array("i")
        self.false_values: dict[bytes, float] = {}
        """By nonce: what an author recorded in place of its sensor's value."""
        self.delivered = Arrivals(self._nonces)
        self.flagged = bytearray()
        """The spam check's verdict on each delivered reading."""
        self.duplicates = Arrivals(self._nonces)
        self.phone_of: dict[int, int] = {}
        """By node number. They differ only for a phone that takes a second name."""

    def note_sensed(self, first_row: int, nonces: Sequence[bytes], values: list[float]) -> None:
        self._nonces.put(first_row, nonces)
        measured = self._measured[first_row : first_row + len(nonces)].tolist()
        if values != measured:
            is_false = list(map(ne, values, measured))
            self.false_values.update(compress(zip(nonces, values, strict=True), is_false))
            self._false_rows.extend(compress(count(first_row), is_false))

    def note_delivery(self, delivery: Delivery) -> None:
        uploader = self.phone_of[delivery.uploader]
        self.delivered.add(delivery.readings, uploader, delivery.time)
        self.flagged.extend(delivery.flagged)
        if delivery.duplicates:
            self.duplicates.add(delivery.duplicates, uploader, delivery.time)

    def rows_in(self, plaintexts: list[bytes]) -> NDArray[np.int32]:
        return self._nonces.rows_in(plaintexts)

    def are_false(self, readings: Sequence[Reading]) -> list[bool]:
        if not self.false_values:
            return [False] * len(readings)
        return list(map(self.false_values.__contains__, nonces_of(readings)))

    def falsified(self) -> NDArray[np.bool_]:
        """For every row, whether its author recorded something other than a good sensor would have."""
        different = np.zeros(len(self.samples.time), np.bool_)
        different[np.asarray(self._false_rows)] = True
        return different

    def recorded(self) -> NDArray[np.float64]:
        """For every row, the value that its author recorded."""
        values = self.samples.measured.copy()
        values[np.asarray(self._false_rows)] = list(self.false_values.values())
        return values
