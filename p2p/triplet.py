"""A reading, and the sealed form in which it travels.

A triplet is `id + seal`, where the id is the SHA-256 of the seal. Neither part names the author.
"""

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from hashlib import sha256
from math import hypot
from operator import add, attrgetter, itemgetter
from typing import Any

import msgspec
from msgspec import Struct

from p2p.crypto import PublicKeys, Suite

ID_BYTES = 32
NONCE_BYTES = 16

_HEAD = struct.Struct("<16s4dH")
_ID, _SEAL, _NONCE = itemgetter(slice(ID_BYTES)), itemgetter(slice(ID_BYTES, None)), attrgetter("nonce")
_decode_parts = msgspec.msgpack.Decoder(dict[str, bytes]).decode


class Reading(Struct, frozen=True, array_like=True, gc=False):
    """`nonce` is random and survives resealing, so the server can tell a second copy from a second reading."""

    nonce: bytes
    time: float
    x: float
    y: float
    value: float
    attachment: bytes = b""


class LazyReadings(Sequence[Reading]):
    """Made when they are first looked at. Most steps need only their nonces."""

    def __init__(self, nonces: list[bytes], make: Callable[[list[bytes]], list[Reading]]) -> None:
        self.nonces = nonces
        self._make = make

    @cached_property
    def _made(self) -> list[Reading]:
        return self._make(self.nonces)

    def __len__(self) -> int:
        return len(self.nonces)

    def __iter__(self) -> Iterator[Reading]:
        return iter(self._made)

    def __getitem__(self, index: Any) -> Any:
        return self._made[index]


def pack(readings: Iterable[Reading], size: int) -> list[bytes]:
    """Each reading's plaintext: `size` bytes, and the attachment on top."""
    head, padding = _HEAD.pack, bytes(size - _HEAD.size)
    return [head(r.nonce, r.time, r.x, r.y, r.value, len(r.attachment)) + r.attachment + padding for r in readings]


def unpack(plaintexts: Iterable[bytes | None]) -> list[Reading]:
    """The readings of those plaintexts that hold one."""
    head, start = _HEAD.unpack_from, _HEAD.size
    readings = []
    for plaintext in plaintexts:
        if plaintext is not None and len(plaintext) >= start:
            nonce, time, x, y, value, attached = head(plaintext)
            # One norm catches NaN, infinity and magnitudes that would overflow later statistics.
            if hypot(time, x, y, value) < 1e154:
                attachment = plaintext[start : start + attached] if attached else b""
                readings.append(Reading(nonce, time, x, y, value, attachment))
    return readings


def join_attachments(parts: dict[str, bytes]) -> bytes:
    """One attachment from each app's part, by the app's name."""
    return msgspec.msgpack.encode(parts)


def split_attachment(attachment: bytes) -> dict[str, bytes]:
    """A damaged attachment has no parts: its reading is scored like one that never had any."""
    try:
        return _decode_parts(attachment)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return {}


def seal_with_ids(plaintexts: Sequence[bytes], suite: Suite, server: PublicKeys) -> tuple[list[bytes], list[bytes]]:
    """The ids, and the triplets."""
    seals = suite.seal(plaintexts, server)
    ids = digests_of(seals)
    return ids, list(map(add, ids, seals))


def digests_of(seals: Sequence[bytes]) -> list[bytes]:
    return [sha256(seal).digest() for seal in seals]


def ids_of(triplets: Sequence[bytes]) -> list[bytes]:
    return list(map(_ID, triplets))


def seals_of(triplets: Sequence[bytes]) -> list[bytes]:
    return list(map(_SEAL, triplets))


def nonces_of(readings: Iterable[Reading]) -> list[bytes]:
    return readings.nonces if type(readings) is LazyReadings else list(map(_NONCE, readings))
