"""Whose reading is whose, which were false, and what became of each."""

from array import array
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from experiments.samples import Samples
from p2p.triplet import Reading
from server.intake import Delivery


class Truth:
    """A reading is known by its row in `samples`. The other arrays have an entry per delivered reading, in order."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.recorded = array("d", samples.measured.tobytes())
        self.rows = array("q")
        self.uploaders = array("q")
        self.arrivals = array("d")
        self.flagged = array("b")
        self.duplicate_rows = array("q")
        self.duplicate_uploaders = array("q")
        self._measured = samples.measured.data
        self._row_of: dict[bytes, int] = {}

    def note_sensed(self, first_row: int, readings: list[Reading]) -> None:
        for row, reading in enumerate(readings, first_row):
            self._row_of[reading.nonce] = row
            self.recorded[row] = reading.value

    def note_delivery(self, delivery: Delivery) -> None:
        count = len(delivery.readings)
        self.rows.extend(self.rows_of(delivery.readings))
        self.uploaders.extend([delivery.uploader] * count)
        self.arrivals.extend([delivery.time] * count)
        self.flagged.extend(delivery.flagged)
        self.duplicate_rows.extend(self.rows_of(delivery.duplicates))
        self.duplicate_uploaders.extend([delivery.uploader] * len(delivery.duplicates))

    def rows_of(self, readings: Iterable[Reading]) -> list[int]:
        return [self._row_of[reading.nonce] for reading in readings]

    def are_false(self, readings: list[Reading]) -> list[bool]:
        return [self.recorded[row] != self._measured[row] for row in self.rows_of(readings)]

    def falsified(self) -> NDArray[np.bool_]:
        """For every row, whether its author recorded something other than a good sensor would have."""
        different: NDArray[np.bool_] = np.asarray(self.recorded) != self.samples.measured
        return different
