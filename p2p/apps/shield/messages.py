"""The five calls that renew a pseudonym. A pseudonym is an Ed25519 public key, and its holder signs with it."""

import struct
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from p2p.errors import PeerError
from p2p.messages import Count, encode

MOST_CLASSES = 16

Key = Annotated[bytes, Meta(min_length=32, max_length=32)]
Blob = Annotated[bytes, Meta(max_length=2048)]
Class = Annotated[int, Meta(ge=0, lt=MOST_CLASSES)]


class Enquire(Struct, array_like=True, frozen=True, tag=1):
    """By name. The answer is `Terms`."""


class Terms(Struct, array_like=True, frozen=True):
    """`returning` is whether the caller had a pseudonym in an earlier period."""

    public: Annotated[bytes, Meta(min_length=128, max_length=1024)]
    period: Count
    returning: bool


class Issue(Struct, array_like=True, frozen=True, tag=2):
    """By name: have one blinded pseudonym signed for the period."""

    period: Count
    request: Blob


class Close(Struct, array_like=True, frozen=True, tag=3):
    """As the old pseudonym: freeze its reputation. The answer is one byte, its class."""

    key: Key


class Carry(Struct, array_like=True, frozen=True, tag=4):
    """As the old pseudonym: have the blinded new one signed as the heir to that class."""

    key: Key
    period: Count
    request: Blob


class Open(Struct, array_like=True, frozen=True, tag=5):
    """As the new pseudonym: show both signatures. `token` is empty if nothing is carried over."""

    key: Key
    period: Count
    returning: bool
    certificate: Blob
    carried: Class
    token: Blob


Step = Enquire | Issue | Close | Carry | Open


class Envelope(Struct, array_like=True, frozen=True):
    """`signature` is that of the step's pseudonym, or empty in a call by name."""

    step: Step
    signature: Blob = b""


def decode_envelope(body: bytes) -> Envelope:
    try:
        return msgspec.msgpack.decode(body, type=Envelope)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise PeerError(f"not a valid SHIELD+ call: {error}") from None


def certificate_series(period: int, returning: bool) -> int:
    return period * (MOST_CLASSES + 2) + returning


def token_series(period: int, carried: int) -> int:
    return period * (MOST_CLASSES + 2) + 2 + carried


def signed_step(step: Step) -> bytes:
    return b"shield call " + encode(step)


def signed_reading(time: float, x: float, y: float, value: float) -> bytes:
    return b"shield reading " + struct.pack("<4d", time, x, y, value)
