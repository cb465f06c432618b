"""A reading, and the sealed form in which it travels.

A triplet is `id + seal`, where the id is the SHA-256 of the seal. Neither part names the author.
"""

import struct
from collections.abc import Sequence
from hashlib import sha256
from math import isfinite

import msgspec
from msgspec import Struct

from p2p.crypto import PublicKeys, Suite

ID_BYTES = 32
NONCE_BYTES = 16

_HEAD = struct.Struct("<16s4dH")
_decode_parts = msgspec.msgpack.Decoder(dict[str, bytes]).decode


class Reading(Struct, frozen=True, array_like=True, gc=False):
    """`nonce` is random and survives resealing, so the server can tell a second copy from a second reading."""

    nonce: bytes
    time: float
    x: float
    y: float
    value: float
    attachment: bytes = b""


def pack(reading: Reading, size: int) -> bytes:
    """The reading's plaintext: `size` bytes, and the attachment on top."""
    head = _HEAD.pack(reading.nonce, reading.time, reading.x, reading.y, reading.value, len(reading.attachment))
    return head + reading.attachment + bytes(size - _HEAD.size)


def unpack(plaintext: bytes | None) -> Reading | None:
    """The reading, or None if these bytes do not hold one."""
    if plaintext is None or len(plaintext) < _HEAD.size:
        return None
    nonce, time, x, y, value, attached = _HEAD.unpack_from(plaintext)
    # One sum of squares catches NaN, infinity and magnitudes that would overflow later statistics.
    if not isfinite(time * time + x * x + y * y + value * value):
        return None
    return Reading(nonce, time, x, y, value, plaintext[_HEAD.size : _HEAD.size + attached])


def join_attachments(parts: dict[str, bytes]) -> bytes:
    """One attachment from each app's part, by the app's name."""
    return msgspec.msgpack.encode(parts)


def split_attachment(attachment: bytes) -> dict[str, bytes]:
    """A damaged attachment has no parts: its reading is scored like one that never had any."""
    try:
        return _decode_parts(attachment)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return {}


def seal_triplets(plaintexts: Sequence[bytes], suite: Suite, server: PublicKeys) -> list[bytes]:
    return [sha256(seal).digest() + seal for seal in suite.seal(plaintexts, server)]


def ids_of(triplets: Sequence[bytes]) -> list[bytes]:
    return [triplet[:ID_BYTES] for triplet in triplets]
