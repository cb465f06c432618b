"""How a node turns measurements into triplets, and how large those are."""

from collections.abc import Collection, Sequence
from typing import Protocol

from p2p.crypto import PublicKeys, Suite
from p2p.crypto.entropy import random_pieces
from p2p.messages import encode
from p2p.triplet import NONCE_BYTES, Reading, ids_of, pack, seal_with_ids

Sealed = tuple[list[bytes], list[bytes], list[bytes]]
"""Plaintexts, ids and triplets."""


class Sealer(Protocol):
    """The rules only move, count and compare nonces, plaintexts, ids and triplets. So a driver may use tokens."""

    def new_nonces(self, count: int) -> Sequence[bytes]:
        """For the phone's next readings."""

    def seal_bare(self, nonces: Sequence[bytes], *columns: Sequence[float]) -> Sealed:
        """New readings without attachments, as times, xs, ys and values."""

    def seal_annotated(self, readings: list[Reading]) -> Sealed: ...

    def seal(self, plaintexts: Sequence[bytes]) -> tuple[list[bytes], list[bytes]]:
        """Fresh ids for readings that have been sealed before, and their triplets."""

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

    def new_nonces(self, count: int) -> Sequence[bytes]:
        return random_pieces(count, NONCE_BYTES)

    def seal_bare(self, nonces: Sequence[bytes], *columns: Sequence[float]) -> Sealed:
        return self.seal_annotated(list(map(Reading, nonces, *columns)))

    def seal_annotated(self, readings: list[Reading]) -> Sealed:
        plaintexts = pack(readings, self._reading_bytes)
        return plaintexts, *self.seal(plaintexts)

    def seal(self, plaintexts: Sequence[bytes]) -> tuple[list[bytes], list[bytes]]:
        return seal_with_ids(plaintexts, self._suite, self._server)

    def total_bytes(self, triplets: Collection[bytes]) -> int:
        return sum(map(len, triplets))

    def list_bytes(self, triplets: list[bytes]) -> int:
        return len(encode(triplets))
