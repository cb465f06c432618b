"""How a node turns measurements into triplets, and how large those are. `server.opener` is the other end."""

from collections.abc import Collection, Sequence
from operator import add
from typing import Generic, Protocol

from msgspec import Struct

from p2p.crypto import PublicKeys, Suite
from p2p.crypto.entropy import random_pieces
from p2p.handles import T
from p2p.messages import encode
from p2p.triplet import NONCE_BYTES, Reading, digests_of, ids_of, pack, seals_of


class Sealed(Struct, Generic[T], gc=False):
    """A batch of freshly sealed readings, with an entry per reading in each field."""

    plaintexts: Sequence[T]
    ids: list[T]
    triplets: list[T]


class Sealer(Protocol[T]):
    """Makes one phone's triplets, as bytes or as handles."""

    def new_nonces(self, count: int) -> Sequence[T]:
        """Return the nonces for the phone's next readings."""

    def seal_bare(
        self,
        nonces: Sequence[T],
        times: Sequence[float],
        xs: Sequence[float],
        ys: Sequence[float],
        values: Sequence[float],
    ) -> Sealed[T]:
        """Seal new readings to which no app has added anything."""

    def seal_annotated(self, nonces: Sequence[T], readings: list[Reading]) -> Sealed[T]:
        """Seal new readings that have passed through the apps."""

    def seal(self, plaintexts: Sequence[T]) -> Sealed[T]:
        """Seal readings that are packed already. Each gets a fresh id."""

    def ids_of(self, triplets: list[T]) -> list[T]:
        """Return the triplets' ids, as a new list."""

    def are_intact(self, triplets: list[T]) -> bool:
        """Tell whether each triplet's id is the hash of its seal."""

    def encode_id(self, id_: T) -> bytes:
        """Return an id as it stands in a message."""

    def decode_id(self, data: bytes) -> T:
        """Undo `encode_id`."""

    def total_bytes(self, triplets: Collection[T]) -> int:
        """Return the sum of the triplets' sizes."""

    def list_bytes(self, triplets: list[T]) -> int:
        """Return what the list takes up in a message."""


class SuiteSealer:
    """Makes triplets as bytes, sealed to the server's key by a cipher suite."""

    def __init__(self, suite: Suite, server: PublicKeys, reading_bytes: int) -> None:
        self._suite = suite
        self._server = server
        self._reading_bytes = reading_bytes

    def new_nonces(self, count: int) -> Sequence[bytes]:
        return random_pieces(count, NONCE_BYTES)

    def seal_bare(
        self,
        nonces: Sequence[bytes],
        times: Sequence[float],
        xs: Sequence[float],
        ys: Sequence[float],
        values: Sequence[float],
    ) -> Sealed[bytes]:
        return self.seal_annotated(nonces, list(map(Reading, nonces, times, xs, ys, values)))

    def seal_annotated(self, nonces: Sequence[bytes], readings: list[Reading]) -> Sealed[bytes]:
        return self.seal(pack(readings, self._reading_bytes))

    def seal(self, plaintexts: Sequence[bytes]) -> Sealed[bytes]:
        seals = self._suite.seal(plaintexts, self._server)
        ids = digests_of(seals)
        return Sealed(plaintexts, ids, list(map(add, ids, seals)))

    def ids_of(self, triplets: list[bytes]) -> list[bytes]:
        return ids_of(triplets)

    def are_intact(self, triplets: list[bytes]) -> bool:
        return ids_of(triplets) == digests_of(seals_of(triplets))

    def encode_id(self, id_: bytes) -> bytes:
        return id_

    def decode_id(self, data: bytes) -> bytes:
        return data

    def total_bytes(self, triplets: Collection[bytes]) -> int:
        return sum(map(len, triplets))

    def list_bytes(self, triplets: list[bytes]) -> int:
        return len(encode(triplets))
