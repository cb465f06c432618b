"""What the protocol needs from cryptography: `Suite` for seals, signatures and sessions, and `BlindSuite`.

Each has a real implementation, and a modelled one whose outputs have the same sizes but cost next to nothing.
"""

from collections.abc import Sequence
from typing import Protocol

from msgspec import Struct

from p2p.crypto.commitments import Commitments

KEY_BYTES = 32
SEAL_OVERHEAD = 48
"""How many bytes longer a seal is than its plaintext."""
SIGNATURE_BYTES = 64
TAG_BYTES = 16
"""How many bytes longer an encrypted message is than its plaintext."""
PREFIX_BYTES = 32
"""The length of the random prefix that is blindly signed along with a message."""
SERIES_LIMIT = 1 << 48


class PublicKeys(Struct, frozen=True, array_like=True):
    """A party's two public keys: `sign` checks its signatures, and `box` encrypts to it."""

    sign: bytes
    box: bytes


class Keys(Struct, frozen=True, array_like=True):
    """A party's two secret keys, with the public keys that belong to them."""

    public: PublicKeys
    sign: bytes
    box: bytes

    def __repr__(self) -> str:
        return "Keys(<secret>)"


class Suite(Protocol):
    """A set of ciphers. Every method that checks something answers None or False to a forgery, and never raises."""

    @property
    def commitments(self) -> Commitments:
        """The scheme by which a receipt commits to its triplets."""

    def new_keys(self) -> Keys:
        """Make fresh keys from the operating system's randomness."""

    def seal(self, plaintexts: Sequence[bytes], recipient: PublicKeys) -> list[bytes]:
        """Encrypt each plaintext so that only the recipient can read it, and nobody can tell who wrote it."""

    def unseal(self, seals: Sequence[bytes], keys: Keys) -> list[bytes | None]:
        """Return each seal's plaintext, or None for a seal that is damaged or meant for other keys."""

    def sign(self, message: bytes, keys: Keys) -> bytes:
        """Return a signature of `SIGNATURE_BYTES`, without the message."""

    def verify(self, message: bytes, signature: bytes, signer: PublicKeys) -> bool:
        """Tell whether the signer made this signature for this message."""

    def shared_secret(self, keys: Keys, peer: PublicKeys) -> bytes | None:
        """Return a secret that only these two key holders can compute, or None if the peer's key is invalid."""

    def encrypt(self, message: bytes, secret: bytes, nonce: bytes) -> bytes:
        """Encrypt and authenticate a message, under a 24-byte nonce that is never used twice with this secret."""

    def decrypt(self, box: bytes, secret: bytes, nonce: bytes) -> bytes | None:
        """Return the message that `encrypt` put into the box, or None if the box is not authentic."""


class Blinded(Struct, frozen=True, array_like=True, gc=False):
    """A blinded message. `request` goes to the signer and is as long as the public key. `unblinder` stays secret."""

    request: bytes
    unblinder: bytes


class BlindSuite(Protocol):
    """A blind signature scheme: the signer signs a message without seeing it.

        secret = suite.new_key(2048)
        public = suite.public_key(secret)
        blinded = suite.blind(message, public)          # the client keeps this
        answer = suite.sign(blinded.request, secret)    # the signer learns nothing of the message
        signature = suite.finalize(message, answer, blinded.unblinder, public)
        suite.verify(message, signature, public)

    The signer cannot check a date or a value in a message that it does not see. A `series` does that job: a signature
    is valid only in the series, such as a period's number, that the signer chose. It is from 0 to below `SERIES_LIMIT`.

    Keys are bytes, and every size depends on the key size alone. Every method that checks something answers None or
    False to a forgery.
    """

    def new_key(self, bits: int) -> bytes:
        """Make a secret key. `bits` is a multiple of 16, from 1024."""

    def public_key(self, secret: bytes) -> bytes:
        """Return the public key that belongs to a secret key."""

    def blind(self, message: bytes, public: bytes, series: int | None = None) -> Blinded:
        """Hide a message in a request for its signature. Each call gives another request."""

    def sign(self, request: bytes, secret: bytes, series: int | None = None) -> bytes | None:
        """Answer a request, or return None if it is malformed. The answer is as long as it, and always the same."""

    def finalize(
        self, message: bytes, answer: bytes, unblinder: bytes, public: bytes, series: int | None = None
    ) -> bytes | None:
        """Turn the signer's answer into the message's signature, or return None if that would not verify.

        The signature is `PREFIX_BYTES` longer than the public key. The signer cannot link it to the request.
        """

    def verify(self, message: bytes, signature: bytes, public: bytes, series: int | None = None) -> bool:
        """Tell whether this is a signature for this message, under this key and in this series."""
