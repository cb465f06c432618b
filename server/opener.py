"""How the server reads the triplets that a `p2p.sealer.Sealer` has made."""

from collections.abc import Collection, Iterable, Sequence
from itertools import compress
from operator import eq
from typing import Protocol

from p2p.crypto import Keys, Suite
from p2p.handles import T
from p2p.id_list import split_ids
from p2p.triplet import Reading, digests_of, ids_of, seals_of, unpack
from server.compacting_map import RANDOM_KEY


class Opener(Protocol[T]):
    """Checks and opens triplets, as bytes or as handles."""

    key_type: str
    """The numpy type in which a `CompactingMap` packs their ids and nonces."""

    def verify_ids(self, triplets: list[T]) -> tuple[list[T], list[T]]:
        """Return the ids and the seals of those triplets whose id is their seal's hash."""

    def open(self, seals: list[T]) -> Sequence[Reading]:
        """Return the readings of those seals that hold one."""

    def join(self, ids: Collection[T]) -> bytes:
        """Return the ids as they stand on a page of the id list."""

    def split(self, joined: bytes) -> Iterable[T]:
        """Undo `join`."""


class SuiteOpener:
    """Opens triplets that are bytes, with the server's keys."""

    key_type = RANDOM_KEY

    def __init__(self, suite: Suite, keys: Keys) -> None:
        self._suite = suite
        self._keys = keys

    def verify_ids(self, triplets: list[bytes]) -> tuple[list[bytes], list[bytes]]:
        ids = ids_of(triplets)
        seals = seals_of(triplets)
        digests = digests_of(seals)
        if ids == digests:
            return ids, seals
        is_right = list(map(eq, ids, digests))
        return list(compress(ids, is_right)), list(compress(seals, is_right))

    def open(self, seals: list[bytes]) -> list[Reading]:
        return unpack(self._suite.unseal(seals, self._keys))

    def join(self, ids: Collection[bytes]) -> bytes:
        return b"".join(ids)

    def split(self, joined: bytes) -> Iterable[bytes]:
        return split_ids(joined)
