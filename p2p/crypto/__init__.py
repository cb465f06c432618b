"""The ciphers behind one small interface, so that large sweeps can replace them by envelopes of the same size."""

from collections.abc import Sequence
from typing import Protocol

from msgspec import Struct

from p2p.crypto import stand_ins

KEY_BYTES = 32
SEAL_OVERHEAD = 48
SIGNATURE_BYTES = 64
TAG_BYTES = 16


class PublicKeys(Struct, frozen=True, array_like=True):
    sign: bytes
    box: bytes


class Keys(Struct, frozen=True, array_like=True):
    public: PublicKeys
    sign: bytes
    box: bytes

    def __repr__(self) -> str:
        return "Keys(<secret>)"


class Suite(Protocol):
    """Every method that checks something answers None or False to a forgery, and never raises."""

    def new_keys(self) -> Keys: ...

    def seal(self, plaintexts: Sequence[bytes], recipient: PublicKeys) -> list[bytes]:
        """Encrypt so that only the recipient can read, and nobody can tell who wrote."""

    def unseal(self, seals: Sequence[bytes], keys: Keys) -> list[bytes | None]: ...

    def sign(self, message: bytes, keys: Keys) -> bytes: ...

    def verify(self, message: bytes, signature: bytes, signer: PublicKeys) -> bool: ...

    def shared_secret(self, keys: Keys, peer: PublicKeys) -> bytes | None:
        """A secret that only these two key holders can compute."""

    def encrypt(self, message: bytes, secret: bytes, nonce: bytes) -> bytes:
        """Encrypt and authenticate under a 24-byte nonce that is never used twice with this secret."""

    def decrypt(self, box: bytes, secret: bytes, nonce: bytes) -> bytes | None: ...


def suite_named(name: str) -> Suite:
    if name == "modelled":
        from p2p.crypto.modelled import ModelledSuite

        return ModelledSuite()
    if supplied := stand_ins.current.get():
        return supplied.suite
    from p2p.crypto.real import RealSuite

    return RealSuite()
