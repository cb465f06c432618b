"""How a node turns measurements into triplets, and how large those are."""

from collections.abc import Collection, Sequence
from typing import Protocol

from p2p.crypto import PublicKeys, Suite
from p2p.crypto.entropy import random_pieces
from p2p.messages import encode
from p2p.triplet import NONCE_BYTES, ids_of, pack_bare, seal_with_ids

Sealed = tuple[Sequence[bytes], list[bytes], list[bytes], list[bytes]]
"""Nonces, plaintexts, ids and triplets."""


class Sealer(Protocol):
    """The rules only move, count and compare nonces, plaintexts, ids and triplets. So a driver may use tokens."""

    def seal_new(self, times: list[float], xs: Sequence[float], ys: Sequence[float], values: list[float]) -> Sealed:
        """The phone's next readings, if they have no attachments."""

    def seal(self, plaintexts: Sequence[bytes]) -> tuple[list[bytes], list[bytes]]:
        """Fresh ids, and their triplets."""

    def ids_of(self, triplets: list[bytes]) -> list[bytes]: ...

    def total_bytes(self, triplets: Collection[bytes]) -> int: ...

    def list_bytes(self, triplets: list[bytes]) -> int:
        """What the list takes up in a message."""


class SuiteSealer:
    ids_of = staticmethod(ids_of)

    def __init__(self, suite: Suite, server: PublicKeys, reading_bytes: int) -> None:
        self._suite = suite
        self._server = server
        self._reading_bytes = reading_bytes

    def seal_new(self, times: list[float], xs: Sequence[float], ys: Sequence[float], values: list[float]) -> Sealed:
        nonces = random_pieces(len(times), NONCE_BYTES)
        plaintexts = pack_bare(nonces, times, xs, ys, values, self._reading_bytes)
        return nonces, plaintexts, *self.seal(plaintexts)

    def seal(self, plaintexts: Sequence[bytes]) -> tuple[list[bytes], list[bytes]]:
        return seal_with_ids(plaintexts, self._suite, self._server)

    def total_bytes(self, triplets: Collection[bytes]) -> int:
        return sum(map(len, triplets))

    def list_bytes(self, triplets: list[bytes]) -> int:
        return len(encode(triplets))
