"""Blind signatures behind one small interface. Keys are bytes, and every size depends on the key size alone.

    secret = suite.new_key(2048)
    public = suite.public_key(secret)
    blinded = suite.blind(message, public)                      # the client keeps this
    answer = suite.sign(blinded.request, secret)                # the signer learns nothing of the message
    signature = suite.finalize(message, answer, blinded.unblinder, public)
    suite.verify(message, signature, public)

A signer cannot see what it signs, so it cannot check a date or a value in the message. A `series` does that job: a
signature is valid only in the series, such as a period's number, that the signer chose.
"""

from typing import Protocol

from msgspec import Struct

from p2p.crypto import stand_ins

PREFIX_BYTES = 32
SERIES_LIMIT = 1 << 48


class Blinded(Struct, frozen=True, array_like=True, gc=False):
    """`request` goes to the signer and is as long as the public key. `unblinder` is secret."""

    request: bytes
    unblinder: bytes


class BlindSuite(Protocol):
    """Methods that check something answer None or False to a forgery. A series is from 0 to below `SERIES_LIMIT`."""

    def new_key(self, bits: int) -> bytes:
        """A secret key. `bits` is a multiple of 16, from 1024."""

    def public_key(self, secret: bytes) -> bytes: ...

    def blind(self, message: bytes, public: bytes, series: int | None = None) -> Blinded: ...

    def sign(self, request: bytes, secret: bytes, series: int | None = None) -> bytes | None:
        """As long as the request, and the same each time."""

    def finalize(
        self, message: bytes, answer: bytes, unblinder: bytes, public: bytes, series: int | None = None
    ) -> bytes | None:
        """The signature, `PREFIX_BYTES` longer than the public key. The signer cannot link it to the request."""

    def verify(self, message: bytes, signature: bytes, public: bytes, series: int | None = None) -> bool: ...


def blind_suite_named(name: str) -> BlindSuite:
    if name == "modelled":
        from p2p.crypto.blind_modelled import ModelledBlindSuite

        return ModelledBlindSuite()
    if supplied := stand_ins.current.get():
        return supplied.blind
    from p2p.crypto.blind_rsa import BlindRsa

    return BlindRsa()
