"""Attackers that send again what the server already has (Section V-C)."""

from math import inf
from typing import ClassVar

from numpy.random import Generator

from p2p.behaviours.dropper import Dropper
from p2p.behaviours.honest import Attacker, one_of, within
from p2p.handles import T, accepts_handles


@accepts_handles
class Replayer(Attacker[T]):
    """Sends a share `rate` of each upload again, `copies` times: in its next upload, or into its swaps before that."""

    role = "replayer"

    def __init__(
        self,
        rng: Generator,
        rate: float = 1.0,
        copies: int = 1,
        via: str = "upload",
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rate, from_s, until_s)
        within("copies", copies, 1, 100)
        self.copies = copies
        self.via = one_of("via", via, "upload", "swaps")
        self._stock: list[T] = []
        # Replaying replays would grow without bound among several replayers.
        self._seen: set[T] = set()

    def keep(self, triplets: list[T], now: float) -> list[T]:
        return triplets + self._replays(now) if self.via == "swaps" else triplets

    def upload(self, triplets: list[T], now: float) -> list[T]:
        replays = self._replays(now) if self.via == "upload" else []
        self._stock = [triplet for triplet in dict.fromkeys(triplets) if triplet not in self._seen]
        self._seen.update(self._stock)
        return triplets + replays

    def _replays(self, now: float) -> list[T]:
        """Return the copies to slip in now. Each upload is replayed once."""
        stock = self._stock
        self._stock = []
        return [triplet for triplet in stock if self.strikes()] * self.copies if self.is_active(now) else []


@accepts_handles
class Padder(Dropper[T]):
    """Replaces what it drops by fresh seals of its own delivered readings, which pass for retransmissions.

    Its counts always balance, because it drops nothing until it has a reading to copy.
    """

    role = "padder"
    scenario_options: ClassVar[dict[str, str]] = {}

    def keep(self, triplets: list[T], now: float) -> list[T]:
        kept = super().keep(triplets, now)
        padded = kept + self.place.copy_delivered(len(triplets) - len(kept))
        return padded if len(padded) == len(triplets) else triplets
