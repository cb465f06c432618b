"""Envelopes of the ciphers' sizes. They hide nothing, but they open only under the right key, as the real ones do."""

import os
from collections.abc import Sequence
from operator import itemgetter

from p2p.crypto import KEY_BYTES, SEAL_OVERHEAD, TAG_BYTES, Keys, PublicKeys
from p2p.crypto.entropy import random_pieces

_UNIQUE_BYTES = 16
_DIGEST = itemgetter(slice(KEY_BYTES))
_ADDRESS = itemgetter(slice(_UNIQUE_BYTES, SEAL_OVERHEAD))
_BODY = itemgetter(slice(SEAL_OVERHEAD, None))


class ModelledSuite:
    def new_keys(self) -> Keys:
        return Keys(PublicKeys(os.urandom(KEY_BYTES), os.urandom(KEY_BYTES)), b"", b"")

    def seal(self, plaintexts: Sequence[bytes], recipient: PublicKeys) -> list[bytes]:
        # The random bytes stand where the ephemeral key would, and make every seal unique.
        address = recipient.box[: SEAL_OVERHEAD - _UNIQUE_BYTES]
        return list(map(address.join, zip(random_pieces(len(plaintexts), _UNIQUE_BYTES), plaintexts, strict=True)))

    def unseal(self, seals: Sequence[bytes], keys: Keys) -> list[bytes | None]:
        address = keys.public.box[: SEAL_OVERHEAD - _UNIQUE_BYTES]
        return [_BODY(seal) if _ADDRESS(seal) == address else None for seal in seals]

    def digests(self, seals: Sequence[bytes]) -> list[bytes]:
        return list(map(_DIGEST, seals))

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
