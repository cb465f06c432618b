"""An attacker that hands over triplets which it hopes will count against their takers."""

from math import inf

from numpy.random import Generator

from p2p.behaviours.honest import Attacker, one_of
from p2p.settings import Rules
from p2p.tickets import MAX_HOPS, make_ticket
from p2p.triplet import ID_BYTES, digests_of

_BAITS = ("garbage", "wrong-ids", "delivered", "deadline", "double")
_GARBAGE_BYTES = 198
_STOCK = 200
_MINUTE_S = 60.0


class Baiter(Attacker[bytes]):
    """Adds a piece of `bait` to its batches for a share `rate` of their triplets.

        garbage     random bytes under their true hash
        wrong-ids   random bytes under another id
        delivered   triplets that it has uploaded. It drops those that come back, so that cases are wasted on them
        deadline    fresh seals of its own readings, whose tickets run out within a minute
        double      the triplets that it has given its last partner
        mixed       one of these, drawn for each batch

    All tickets have the most hops, so that the bait passes through many hands.
    """

    role = "baiter"

    def __init__(
        self,
        rng: Generator,
        rules: Rules,
        rate: float = 1.0,
        bait: str = "mixed",
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rate, from_s, until_s)
        self.bait = one_of("bait", bait, *_BAITS, "mixed")
        self._hold_s = rules.upload.max_hold_s
        self._uploaded: list[bytes] = []
        self._last_given: list[bytes] = []
        self._decoys: set[bytes] = set()

    def pad_batch(self, triplets: list[bytes], now: float) -> list[tuple[bytes, int]]:
        if not triplets or not self.is_active(now):
            return []
        bait = _BAITS[self.rng.integers(len(_BAITS))] if self.bait == "mixed" else self.bait
        pieces = self._pieces(bait, int(self.rng.binomial(len(triplets), self.rate)))
        self._last_given = triplets
        ticket = make_ticket(now + (_MINUTE_S if bait == "deadline" else self._hold_s), MAX_HOPS)
        return [(piece, ticket) for piece in pieces]

    def _pieces(self, bait: str, count: int) -> list[bytes]:
        if bait == "deadline":
            return self.place.copy_delivered(count)
        if bait == "double":
            return self._last_given[:count]
        if bait == "delivered":
            decoys = self._uploaded[:count]
            del self._uploaded[:count]
            self._decoys.update(decoys)
            return decoys
        seals = [self.rng.bytes(_GARBAGE_BYTES) for _ in range(count)]
        ids = digests_of(seals) if bait == "garbage" else [bytes(ID_BYTES)] * count
        return [id_ + seal for id_, seal in zip(ids, seals, strict=True)]

    def keep(self, triplets: list[bytes], now: float) -> list[bytes]:
        return [triplet for triplet in triplets if triplet not in self._decoys]

    def upload(self, triplets: list[bytes], now: float) -> list[bytes]:
        self._uploaded = (triplets + self._uploaded)[:_STOCK]
        return triplets
