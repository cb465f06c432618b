"""Commits to the entries of a batch in 32 bytes, so that any one entry can later be shown without the others.

The real form is a Merkle tree. Each leaf is hashed with a salt of its own: the server knows every delivered id, and
could otherwise try them all against the hashes that a proof shows beside its path.
"""

from collections.abc import Iterable, Sequence
from hashlib import blake2b
from typing import Protocol, TypeAlias

from msgspec import Struct, msgpack

HASH_BYTES = 32
SALT_BYTES = 16

Entry: TypeAlias = tuple[bytes | int, int]
"""A triplet's id and its ticket."""

_encode = msgpack.Encoder().encode
_NO_SIBLING = bytes(HASH_BYTES)


class Opening(Struct, frozen=True, array_like=True, gc=False):
    """Shows that one entry is among those committed to: its place, its salt, and the hashes beside its path."""

    index: int
    salt: bytes
    path: bytes


class Commitments(Protocol):
    """A commitment scheme. `salt` is random, and known only to the two sides of a swap."""

    def commit(self, entries: Iterable[Entry], salt: bytes) -> bytes:
        """Return the root over at least one entry."""

    def open(self, entries: Sequence[Entry], salt: bytes, index: int) -> Opening:
        """Return the opening of the entry at `index`."""

    def verify(self, root: bytes, entry: Entry, opening: Opening) -> bool:
        """Tell whether the opening shows that the entry lies under the root."""


class MerkleTrees:
    """Commitments by BLAKE2b. Leaves and inner nodes are hashed apart, so that one cannot pass for the other."""

    def commit(self, entries: Iterable[Entry], salt: bytes) -> bytes:
        level = _leaves(entries, salt)
        while len(level) > 1:
            level = _parents(level)
        return level[0]

    def open(self, entries: Sequence[Entry], salt: bytes, index: int) -> Opening:
        level = _leaves(entries, salt)
        place = index
        path = b""
        while len(level) > 1:
            path += level[place ^ 1] if place ^ 1 < len(level) else _NO_SIBLING
            level = _parents(level)
            place //= 2
        return Opening(index, _leaf_salt(salt, index), path)

    def verify(self, root: bytes, entry: Entry, opening: Opening) -> bool:
        if len(opening.salt) != SALT_BYTES or len(opening.path) % HASH_BYTES:
            return False
        digest = _leaf(entry, opening.salt)
        place = opening.index
        for start in range(0, len(opening.path), HASH_BYTES):
            sibling = opening.path[start : start + HASH_BYTES]
            digest = _inner(sibling, digest) if place % 2 else _inner(digest, sibling)
            place //= 2
        return digest == root


def _leaf_salt(salt: bytes, index: int) -> bytes:
    return blake2b(salt + index.to_bytes(4), digest_size=SALT_BYTES).digest()


def _leaf(entry: Entry, salt: bytes) -> bytes:
    return blake2b(b"\0" + salt + _encode(entry), digest_size=HASH_BYTES).digest()


def _leaves(entries: Iterable[Entry], salt: bytes) -> list[bytes]:
    return [_leaf(entry, _leaf_salt(salt, index)) for index, entry in enumerate(entries)]


def _inner(left: bytes, right: bytes) -> bytes:
    return blake2b(b"\1" + left + right, digest_size=HASH_BYTES).digest()


def _parents(level: list[bytes]) -> list[bytes]:
    return list(map(_inner, level[::2], [*level[1::2], _NO_SIBLING]))


class ModelledCommitments:
    """Commitments of the same sizes, for one process. The root is a sum, so an opening fits only its own entry.

    Anyone could forge one.
    """

    def commit(self, entries: Iterable[Entry], salt: bytes) -> bytes:
        return sum(map(hash, entries)).to_bytes(HASH_BYTES, signed=True)

    def open(self, entries: Sequence[Entry], salt: bytes, index: int) -> Opening:
        others = sum(map(hash, entries)) - hash(entries[index])
        depth = (len(entries) - 1).bit_length()
        return Opening(index, others.to_bytes(SALT_BYTES, signed=True), bytes(depth * HASH_BYTES))

    def verify(self, root: bytes, entry: Entry, opening: Opening) -> bool:
        return int.from_bytes(opening.salt, signed=True) + hash(entry) == int.from_bytes(root, signed=True)
