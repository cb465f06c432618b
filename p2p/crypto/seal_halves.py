"""libsodium's sealed box in two steps. The first is the costly one, and needs no message, so it can be done ahead."""

from hashlib import blake2b

from msgspec import Struct
from nacl import bindings as sodium


class HalfSeal(Struct, frozen=True, array_like=True, gc=False):
    """Secret, and good for one message only: a second would share its key and nonce."""

    ephemeral_public: bytes
    nonce: bytes
    key: bytes

    def __repr__(self) -> str:
        return "HalfSeal(<secret>)"


def begin_seal(recipient: bytes) -> HalfSeal:
    public, secret = sodium.crypto_box_keypair()
    nonce = blake2b(public + recipient, digest_size=sodium.crypto_box_NONCEBYTES).digest()
    return HalfSeal(public, nonce, sodium.crypto_box_beforenm(recipient, secret))


def finish_seal(half: HalfSeal, plaintext: bytes) -> bytes:
    return half.ephemeral_public + sodium.crypto_box_afternm(plaintext, half.nonce, half.key)
