"""The real ciphers, from libsodium through PyNaCl."""

from collections.abc import Sequence
from functools import lru_cache

from nacl import bindings as sodium
from nacl.exceptions import CryptoError

from p2p.crypto.commitments import MerkleTrees
from p2p.crypto.interface import KEY_BYTES, SIGNATURE_BYTES, Keys, PublicKeys

# Room for a member's certificate.
_SHORT_MESSAGE_BYTES = 128
_REMEMBERED_CHECKS = 16384


class RealSuite:
    """A `Suite` of sealed boxes, Ed25519 signatures, and X25519 with XSalsa20-Poly1305 between peers."""

    commitments = MerkleTrees()

    def __init__(self) -> None:
        # The phones of one process share a suite, and all check the same few certificates.
        self._verify_short = lru_cache(_REMEMBERED_CHECKS)(_verify)

    def new_keys(self) -> Keys:
        sign_public, sign_secret = sodium.crypto_sign_keypair()
        box_public, box_secret = sodium.crypto_box_keypair()
        return Keys(PublicKeys(sign_public, box_public), sign_secret, box_secret)

    def seal(self, plaintexts: Sequence[bytes], recipient: PublicKeys) -> list[bytes]:
        return [sodium.crypto_box_seal(plaintext, recipient.box) for plaintext in plaintexts]

    def unseal(self, seals: Sequence[bytes], keys: Keys) -> list[bytes | None]:
        return [_unseal(seal, keys) for seal in seals]

    def sign(self, message: bytes, keys: Keys) -> bytes:
        return sodium.crypto_sign(message, keys.sign)[:SIGNATURE_BYTES]

    def verify(self, message: bytes, signature: bytes, signer: PublicKeys) -> bool:
        if len(signature) != SIGNATURE_BYTES or len(signer.sign) != KEY_BYTES:
            return False
        verify = self._verify_short if len(message) <= _SHORT_MESSAGE_BYTES else _verify
        return verify(signature + message, signer.sign)

    def shared_secret(self, keys: Keys, peer: PublicKeys) -> bytes | None:
        try:
            return sodium.crypto_box_beforenm(peer.box, keys.box)
        except CryptoError:
            return None

    def encrypt(self, message: bytes, secret: bytes, nonce: bytes) -> bytes:
        return sodium.crypto_secretbox(message, nonce, secret)

    def decrypt(self, box: bytes, secret: bytes, nonce: bytes) -> bytes | None:
        try:
            return sodium.crypto_secretbox_open(box, nonce, secret)
        except CryptoError:
            return None


def _verify(signed: bytes, signer: bytes) -> bool:
    try:
        sodium.crypto_sign_open(signed, signer)
    except CryptoError:
        return False
    return True


def _unseal(seal: bytes, keys: Keys) -> bytes | None:
    try:
        return sodium.crypto_box_seal_open(seal, keys.public.box, keys.box)
    except CryptoError:
        return None
