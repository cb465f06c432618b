"""Envelopes of blind RSA's sizes. Anyone could forge them, but they fit only their own message, key and series."""

import os
from hashlib import sha256

from p2p.crypto.blind import PREFIX_BYTES, Blinded

_DIGEST_BYTES = 32


def _digest(data: bytes, public: bytes, series: int | None) -> bytes:
    return sha256(b"%d %b%b" % (-1 if series is None else series, public[:_DIGEST_BYTES], data)).digest()


class ModelledBlindSuite:
    def new_key(self, bits: int) -> bytes:
        return os.urandom(bits // 8)

    def public_key(self, secret: bytes) -> bytes:
        return secret

    def blind(self, message: bytes, public: bytes, series: int | None = None) -> Blinded:
        prefix = os.urandom(PREFIX_BYTES)
        request = _digest(prefix + message, public, series).ljust(len(public), b"\0")
        return Blinded(request, prefix + request)

    def sign(self, request: bytes, secret: bytes, series: int | None = None) -> bytes | None:
        if len(request) != len(secret):
            return None
        return _digest(request[:_DIGEST_BYTES], secret, series).ljust(len(secret), b"\0")

    def finalize(
        self, message: bytes, answer: bytes, unblinder: bytes, public: bytes, series: int | None = None
    ) -> bytes | None:
        signature = unblinder[:PREFIX_BYTES] + answer
        return signature if self.verify(message, signature, public, series) else None

    def verify(self, message: bytes, signature: bytes, public: bytes, series: int | None = None) -> bool:
        request = _digest(signature[:PREFIX_BYTES] + message, public, series)
        return signature[PREFIX_BYTES:] == _digest(request, public, series).ljust(len(public), b"\0")
