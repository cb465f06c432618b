"""How the server reads what a `p2p.sealer.Sealer` has made."""

from collections.abc import Collection, Iterable, Sequence
from itertools import compress
from operator import eq
from typing import Protocol

from p2p.crypto import Keys, Suite
from p2p.id_list import split_ids
from p2p.triplet import Reading, digests_of, ids_of, seals_of, unpack
from server.compacting_map import RANDOM_KEY


class Opener(Protocol):
    key_type: str
    """The numpy type in which an archive packs ids and nonces."""

    def join(self, ids: Collection[bytes]) -> bytes:
        """As they stand on a page of the id list."""

    def split(self, joined: bytes) -> Iterable[bytes]: ...

    def sound(self, triplets: list[bytes]) -> tuple[list[bytes], list[bytes]]:
        """The ids and seals of those triplets whose id is right."""

    def open(self, seals: list[bytes]) -> Sequence[Reading]:
        """The readings of those seals that hold one."""


class SuiteOpener:
    key_type = RANDOM_KEY
    split = staticmethod(split_ids)

    def __init__(self, suite: Suite, keys: Keys) -> None:
        self._suite = suite
        self._keys = keys

    def join(self, ids: Collection[bytes]) -> bytes:
        return b"".join(ids)

    def sound(self, triplets: list[bytes]) -> tuple[list[bytes], list[bytes]]:
        ids, seals = ids_of(triplets), seals_of(triplets)
        digests = digests_of(seals)
        if ids == digests:
            return ids, seals
        is_sound = list(map(eq, ids, digests))
        return list(compress(ids, is_sound)), list(compress(seals, is_sound))

    def open(self, seals: list[bytes]) -> list[Reading]:
        return unpack(self._suite.unseal(seals, self._keys))
