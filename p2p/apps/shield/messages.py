"""The five calls that renew a SHIELD+ pseudonym, and carry its reputation over.

A pseudonym is an Ed25519 public key, and its holder signs readings and calls with it. The server signs the new key
twice, both times blindly, so no call shows it beside the member's name or the old pseudonym:

    Enquire   by name            learn the period and the server's key
    Issue     by name            get the *certificate*: this key is a member's one pseudonym for the period
    Close     as the old one     freeze its reputation, and learn its *class*
    Carry     as the old one     get the *token*: this key inherits that class
    Open      as the new one     show the certificate and the token

A class is a reputation rounded down to one of a few values, since an exact one would link the two pseudonyms. A first
pseudonym skips `Close` and `Carry`.

A blind signer cannot read what it signs, so what a signature means lies in its series (see `p2p.crypto.blind`). Each
period has two series for certificates, and one per class for tokens.

Messages are encoded as arrays, on the wire and in node stores, so the order of their fields is fixed.
"""

import struct
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from p2p.errors import PeerError
from p2p.messages import Count, encode

MAX_CLASSES = 16
_CERTIFICATE_SERIES = 2
_SERIES_PER_PERIOD = _CERTIFICATE_SERIES + MAX_CLASSES

Key = Annotated[bytes, Meta(min_length=32, max_length=32)]
Blob = Annotated[bytes, Meta(max_length=2048)]
ReputationClass = Annotated[int, Meta(ge=0, lt=MAX_CLASSES)]


class Enquire(Struct, array_like=True, frozen=True, tag=1):
    """Asks, by name, for the `Terms`."""


class Terms(Struct, array_like=True, frozen=True):
    """The server's public blind key, the present period, and whether the caller had a pseudonym in an earlier one."""

    public: Annotated[bytes, Meta(min_length=128, max_length=1024)]
    period: Count
    returning: bool


class Issue(Struct, array_like=True, frozen=True, tag=2):
    """Asks, by name, for the certificate of a new pseudonym. `request` is its blinded key."""

    period: Count
    request: Blob


class Close(Struct, array_like=True, frozen=True, tag=3):
    """Asks, as the old pseudonym, to freeze its reputation. The answer is one byte, its class."""

    key: Key


class Carry(Struct, array_like=True, frozen=True, tag=4):
    """Asks, as the old pseudonym, for the token that passes its class on. `request` is the new one's blinded key."""

    key: Key
    period: Count
    request: Blob


class Open(Struct, array_like=True, frozen=True, tag=5):
    """Starts the new pseudonym at the class `carried`. `token` is empty if nothing is carried over."""

    key: Key
    period: Count
    returning: bool
    certificate: Blob
    carried: ReputationClass
    token: Blob


Step = Enquire | Issue | Close | Carry | Open


class Envelope(Struct, array_like=True, frozen=True):
    """A call as it is sent. `signature` is that of the step's pseudonym, or empty in a call by name."""

    step: Step
    signature: Blob = b""


def decode_envelope(body: bytes) -> Envelope:
    """Decode a call. Raises `PeerError` if it is damaged."""
    try:
        return msgspec.msgpack.decode(body, type=Envelope)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise PeerError(f"not a valid SHIELD+ call: {error}") from None


def certificate_series(period: int, returning: bool) -> int:
    """Return the series of a period's certificates. Newcomers have their own, so nobody else can pose as one."""
    return period * _SERIES_PER_PERIOD + returning


def token_series(period: int, carried: int) -> int:
    """Return the series of the tokens that carry this class into this period."""
    return period * _SERIES_PER_PERIOD + _CERTIFICATE_SERIES + carried


def signed_step(step: Step) -> bytes:
    """Return the bytes that a pseudonym signs to make this call."""
    return b"shield call " + encode(step)


def signed_reading(time: float, x: float, y: float, value: float) -> bytes:
    """Return the bytes that a pseudonym signs to vouch for this reading."""
    return b"shield reading " + struct.pack("<4d", time, x, y, value)
