"""The radio between two phones: slow to start, of limited speed, and lossy."""

from math import inf

from numpy.random import Generator

from experiments.scenario.schema import LinkSettings


class Link:
    """One meeting's link. After a frame that it does not carry, it is down."""

    def __init__(self, settings: LinkSettings, contact_s: float, rng: Generator) -> None:
        self.is_up = contact_s >= settings.setup_s
        rate = settings.bit_rate
        self._bytes_left = inf if rate is None else (contact_s - settings.setup_s) * rate / 8
        self._loss = settings.loss
        self._rng = rng

    def carries(self, size: int) -> bool:
        """Tell whether so many more bytes get across before the contact ends."""
        self._bytes_left -= size
        return self._bytes_left >= 0

    def carries_batch(self, size: int) -> bool:
        """Tell whether a batch gets across. Unlike a greeting, it may also be lost at random."""
        return self.carries(size) and self._rng.random() >= self._loss
