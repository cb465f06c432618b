"""Droppers that choose what to drop, so as to leave little evidence, or evidence against others."""

from itertools import count, islice
from math import inf

from numpy.random import Generator

from p2p.behaviours import Place
from p2p.behaviours.honest import Attacker, within
from p2p.handles import T, accepts_handles


@accepts_handles
class VictimPicker(Attacker[T]):
    """Drops only what its `victims` hand over, so that their complaints look like slander.

    The whole group picks the same victims: the nodes with the lowest numbers outside it.
    """

    role = "victim-picker"

    def __init__(
        self, rng: Generator, rate: float = 1.0, victims: int = 5, from_s: float = 0.0, until_s: float = inf
    ) -> None:
        super().__init__(rng, rate, from_s, until_s)
        within("victims", victims, 1, 1e6)
        self._victim_count = victims

    def join(self, place: Place[T]) -> None:
        super().join(place)
        group = {place.number, *place.accomplices}
        self.victims = frozenset(islice((node for node in count() if node not in group), self._victim_count))

    def keep(self, triplets: list[T], now: float, partner: int = -1) -> list[T]:
        if partner not in self.victims or not self.is_active(now):
            return triplets
        return [triplet for triplet in triplets if not self.strikes()]


@accepts_handles
class BatchDropper(Attacker[T]):
    """Discards whole batches, so that few partners see a loss. `rate` is the share of its exchanges."""

    role = "batch-dropper"

    def __init__(self, rng: Generator, rate: float = 0.03, from_s: float = 0.0, until_s: float = inf) -> None:
        super().__init__(rng, rate, from_s, until_s)

    def keep(self, triplets: list[T], now: float) -> list[T]:
        return [] if triplets and self.is_active(now) and self.strikes() else triplets


@accepts_handles
class UploadDropper(Attacker[T]):
    """Hands on all that it gets, but leaves a share of others' triplets out of its uploads."""

    role = "upload-dropper"

    def upload(self, triplets: list[T], now: float) -> list[T]:
        if not self.is_active(now):
            return triplets
        are_own = self.place.are_own(triplets)
        return [triplet for triplet, is_own in zip(triplets, are_own, strict=True) if is_own or not self.strikes()]
