"""Envelopes of the ciphers' sizes. They hide nothing, but like the real ones they open only under the right key, and
only if they are unaltered.
"""

import os
from collections.abc import Sequence
from zlib import crc32

from p2p.crypto import KEY_BYTES, SEAL_OVERHEAD, TAG_BYTES, Keys, PublicKeys
from p2p.crypto.entropy import random_pieces

# A seal is random bytes, the recipient's address, the plaintext and a checksum.
_UNIQUE_BYTES, _CHECK_BYTES = 16, 4
_ADDRESS_BYTES = SEAL_OVERHEAD - _UNIQUE_BYTES - _CHECK_BYTES
_BODY = slice(_UNIQUE_BYTES + _ADDRESS_BYTES, -_CHECK_BYTES)
# Anything that ends in its own CRC has this CRC.
_INTACT = 0x2144DF1C


class ModelledSuite:
    def new_keys(self) -> Keys:
        return Keys(PublicKeys(os.urandom(KEY_BYTES), os.urandom(KEY_BYTES)), b"", b"")

    def seal(self, plaintexts: Sequence[bytes], recipient: PublicKeys) -> list[bytes]:
        # The random bytes stand where the ephemeral key would, and make every seal unique.
        uniques = random_pieces(len(plaintexts), _UNIQUE_BYTES)
        unchecked = map(recipient.box[:_ADDRESS_BYTES].join, zip(uniques, plaintexts, strict=True))
        return [seal + crc32(seal).to_bytes(_CHECK_BYTES, "little") for seal in unchecked]

    def unseal(self, seals: Sequence[bytes], keys: Keys) -> list[bytes | None]:
        address, at = keys.public.box[:_ADDRESS_BYTES], _UNIQUE_BYTES
        return [seal[_BODY] if seal.startswith(address, at) and crc32(seal) == _INTACT else None for seal in seals]

    def sign(self, message: bytes, keys: Keys) -> bytes:
        return keys.public.sign * 2

    def verify(self, message: bytes, signature: bytes, signer: PublicKeys) -> bool:
        return signature == signer.sign * 2

    def shared_secret(self, keys: Keys, peer: PublicKeys) -> bytes | None:
        return (int.from_bytes(keys.public.box) ^ int.from_bytes(peer.box[:KEY_BYTES])).to_bytes(KEY_BYTES)

    def encrypt(self, message: bytes, secret: bytes, nonce: bytes) -> bytes:
        return secret[:TAG_BYTES] + message

    def decrypt(self, box: bytes, secret: bytes, nonce: bytes) -> bytes | None:
        return box[TAG_BYTES:] if box.startswith(secret[:TAG_BYTES]) else None
