"""Whose reading is whose, which were false, and what became of each."""

from array import array
from itertools import compress
from operator import attrgetter, ne

import numpy as np
from numpy.typing import NDArray

from experiments.samples import Samples
from p2p.triplet import Reading
from server.archive import ENOUGH_BYTES, Archive
from server.intake import Delivery

_NONCE, _VALUE = attrgetter("nonce"), attrgetter("value")


class Truth:
    """A reading is known by its row in `samples`. The other arrays have an entry per delivered reading, in order."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.recorded = array("d", samples.measured.tobytes())
        self.rows = array("i")
        self.uploaders = array("i")
        self.arrivals = array("d")
        self.flagged = array("b")
        self.duplicate_rows = array("i")
        self.duplicate_uploaders = array("i")
        self.phone_of: dict[int, int] = {}
        """By node number. They differ only for a phone that takes a second name."""
        self._false_nonces: set[bytes] = set()
        self._row_of = Archive[int](ENOUGH_BYTES, np.int32)

    def note_sensed(self, first_row: int, readings: list[Reading]) -> None:
        end_row = first_row + len(readings)
        self._row_of.recent.update(zip(map(_NONCE, readings), range(first_row, end_row), strict=True))
        measured, recorded = self.recorded[first_row:end_row], array("d", map(_VALUE, readings))
        if recorded != measured:
            self.recorded[first_row:end_row] = recorded
            self._false_nonces.update(compress(map(_NONCE, readings), map(ne, recorded, measured)))

    def note_delivery(self, delivery: Delivery) -> None:
        count, uploader = len(delivery.readings), self.phone_of[delivery.uploader]
        self._row_of.age(delivery.time)
        self.rows.fromlist(self.rows_of(delivery.readings))
        self.uploaders += array("i", (uploader,)) * count
        self.arrivals += array("d", (delivery.time,)) * count
        self.flagged.extend(delivery.flagged)
        if delivery.duplicates:
            self.duplicate_rows.fromlist(self.rows_of(delivery.duplicates))
            self.duplicate_uploaders.fromlist([uploader] * len(delivery.duplicates))

    def rows_of(self, readings: list[Reading]) -> list[int]:
        self._row_of.recall(map(_NONCE, readings))
        return list(map(self._row_of.recent.__getitem__, map(_NONCE, readings)))

    def are_false(self, readings: list[Reading]) -> list[bool]:
        return list(map(self._false_nonces.__contains__, map(_NONCE, readings)))

    def falsified(self) -> NDArray[np.bool_]:
        """For every row, whether its author recorded something other than a good sensor would have."""
        different: NDArray[np.bool_] = np.asarray(self.recorded) != self.samples.measured
        return different
