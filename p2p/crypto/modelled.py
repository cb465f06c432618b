"""Modelled crypto: envelopes that have the real ciphers' sizes, and cost next to nothing.

They hide nothing, and anyone could forge them. They refuse what a run's behaviours can get wrong, such as an altered
seal or another party's key, so a run gives the same tables with them as with the real ciphers.
"""

import os
from collections.abc import Sequence
from hashlib import sha256
from zlib import crc32

from p2p.crypto.commitments import ModelledCommitments
from p2p.crypto.entropy import random_pieces
from p2p.crypto.interface import KEY_BYTES, PREFIX_BYTES, SEAL_OVERHEAD, TAG_BYTES, Blinded, Keys, PublicKeys

# A seal is random bytes, the recipient's address, the plaintext and a checksum.
_UNIQUE_BYTES = 16
_CHECK_BYTES = 4
_ADDRESS_BYTES = SEAL_OVERHEAD - _UNIQUE_BYTES - _CHECK_BYTES
_BODY = slice(_UNIQUE_BYTES + _ADDRESS_BYTES, -_CHECK_BYTES)
# Anything that ends in its own CRC has this CRC.
_INTACT = 0x2144DF1C
_DIGEST_BYTES = 32


class ModelledSuite:
    """A `Suite` whose seals open only under the right key, and only if they are unaltered.

    A signature names its signer and has a checksum of the message. An encrypted message merely names its secret.
    """

    commitments = ModelledCommitments()

    def new_keys(self) -> Keys:
        return Keys(PublicKeys(os.urandom(KEY_BYTES), os.urandom(KEY_BYTES)), b"", b"")

    def seal(self, plaintexts: Sequence[bytes], recipient: PublicKeys) -> list[bytes]:
        # The random bytes stand where the ephemeral key would, and make every seal unique.
        uniques = random_pieces(len(plaintexts), _UNIQUE_BYTES)
        unchecked = map(recipient.box[:_ADDRESS_BYTES].join, zip(uniques, plaintexts, strict=True))
        return [seal + crc32(seal).to_bytes(_CHECK_BYTES, "little") for seal in unchecked]

    def unseal(self, seals: Sequence[bytes], keys: Keys) -> list[bytes | None]:
        address = keys.public.box[:_ADDRESS_BYTES]
        return [
            seal[_BODY] if seal.startswith(address, _UNIQUE_BYTES) and crc32(seal) == _INTACT else None
            for seal in seals
        ]

    def sign(self, message: bytes, keys: Keys) -> bytes:
        return keys.public.sign + crc32(message).to_bytes(KEY_BYTES)

    def verify(self, message: bytes, signature: bytes, signer: PublicKeys) -> bool:
        return signature == signer.sign + crc32(message).to_bytes(KEY_BYTES)

    def shared_secret(self, keys: Keys, peer: PublicKeys) -> bytes | None:
        return (int.from_bytes(keys.public.box) ^ int.from_bytes(peer.box[:KEY_BYTES])).to_bytes(KEY_BYTES)

    def encrypt(self, message: bytes, secret: bytes, nonce: bytes) -> bytes:
        return secret[:TAG_BYTES] + message

    def decrypt(self, box: bytes, secret: bytes, nonce: bytes) -> bytes | None:
        return box[TAG_BYTES:] if box.startswith(secret[:TAG_BYTES]) else None


class ModelledBlindSuite:
    """A `BlindSuite` of hashes, padded to blind RSA's sizes. A signature fits only its message, key and series."""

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


def _digest(data: bytes, public: bytes, series: int | None) -> bytes:
    """Hash the data together with the key and the series."""
    return sha256(b"%d %b%b" % (-1 if series is None else series, public[:_DIGEST_BYTES], data)).digest()
