"""A reading, and the sealed form in which it travels.

    plaintext = nonce, time, x, y, value, attachment, padding
    seal      = the plaintext, encrypted so that only the server can open it
    triplet   = id + seal, where the id is the SHA-256 of the seal

Nothing in a triplet names its author. The paper calls it a triplet after its three parts: time, place and value.
"""

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from hashlib import sha256
from math import hypot
from operator import attrgetter, itemgetter
from typing import TypeAlias, overload

import msgspec
from msgspec import Struct

from p2p.handles import Handle

ID_BYTES = 32
NONCE_BYTES = 16

Nonce: TypeAlias = bytes | Handle
"""Random bytes. It is a handle only in a run whose parts all accept those: see `p2p.handles`."""

_HEAD = struct.Struct("<16s4dH")
_ID = itemgetter(slice(ID_BYTES))
_SEAL = itemgetter(slice(ID_BYTES, None))
_NONCE = attrgetter("nonce")
_decode_parts = msgspec.msgpack.Decoder(dict[str, bytes]).decode


class Reading(Struct, frozen=True, array_like=True, gc=False):
    """One measurement, with its time in seconds and its place in metres."""

    nonce: Nonce
    """It survives resealing, so the server can tell a second copy from a second reading."""
    time: float
    x: float
    y: float
    value: float
    attachment: bytes = b""
    """What the scorers' apps have added."""


class LazyReadings(Sequence[Reading]):
    """Readings that are made only when they are first looked at, since most steps need just their nonces."""

    def __init__(self, nonces: list[Handle], make: Callable[[list[Handle]], list[Reading]]) -> None:
        self.nonces = nonces
        self._make = make

    @cached_property
    def _readings(self) -> list[Reading]:
        return self._make(self.nonces)

    def __len__(self) -> int:
        return len(self.nonces)

    def __iter__(self) -> Iterator[Reading]:
        return iter(self._readings)

    @overload
    def __getitem__(self, index: int) -> Reading: ...

    @overload
    def __getitem__(self, index: slice) -> list[Reading]: ...

    def __getitem__(self, index: int | slice) -> Reading | list[Reading]:
        return self._readings[index]


def nonces_of(readings: Iterable[Reading]) -> Sequence[Nonce]:
    """Return the readings' nonces, without making lazy readings."""
    return readings.nonces if type(readings) is LazyReadings else list(map(_NONCE, readings))


def pack(readings: Iterable[Reading], size: int) -> list[bytes]:
    """Return each reading's plaintext, padded to `size` bytes. An attachment comes on top of that."""
    head = _HEAD.pack
    padding = bytes(size - _HEAD.size)
    return [head(r.nonce, r.time, r.x, r.y, r.value, len(r.attachment)) + r.attachment + padding for r in readings]


def unpack(plaintexts: Iterable[bytes | None]) -> list[Reading]:
    """Return the readings in these plaintexts, leaving out any that is missing, too short or absurd."""
    head = _HEAD.unpack_from
    start = _HEAD.size
    readings = []
    for plaintext in plaintexts:
        if plaintext is not None and len(plaintext) >= start:
            nonce, time, x, y, value, attached = head(plaintext)
            # One norm catches NaN, infinity and magnitudes that would overflow later statistics.
            if hypot(time, x, y, value) < 1e154:
                attachment = plaintext[start : start + attached] if attached else b""
                readings.append(Reading(nonce, time, x, y, value, attachment))
    return readings


def nonce_in(plaintext: bytes) -> bytes:
    """Return the nonce of a packed reading."""
    return plaintext[:NONCE_BYTES]


def join_attachments(parts: dict[str, bytes]) -> bytes:
    """Make one attachment from each app's part, by the app's name."""
    return msgspec.msgpack.encode(parts)


def split_attachment(attachment: bytes) -> dict[str, bytes]:
    """Undo `join_attachments`. A damaged attachment has no parts, so its reading is scored as if it had none."""
    try:
        return _decode_parts(attachment)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return {}


def digests_of(seals: Sequence[bytes]) -> list[bytes]:
    """Return the id that each seal must have."""
    return [sha256(seal).digest() for seal in seals]


def ids_of(triplets: Sequence[bytes]) -> list[bytes]:
    """Return the id that each triplet claims."""
    return list(map(_ID, triplets))


def seals_of(triplets: Sequence[bytes]) -> list[bytes]:
    """Return each triplet without its id."""
    return list(map(_SEAL, triplets))
