"""Gets a coupon to a report's author, although nobody knows who that is.

The server puts the coupon on the public list, which every phone downloads. It lies there under a tag and encrypted
with a key, and both are hashes of the token's serial. The serial travels inside the seal, so only the author and the
server know it.
"""

from hashlib import sha256

from p2p.apps.artsense.messages import Coupon, Credential, decode_coupon
from p2p.crypto import TAG_BYTES, Suite
from p2p.errors import PeerError
from p2p.messages import encode

# A token buys one coupon, so each key encrypts one message and the nonce can be fixed.
_NONCE = bytes(24)


def tag_for(credential: Credential) -> bytes:
    """Return the tag under which this credential's coupon is listed."""
    return _derive(b"tag", credential)[:TAG_BYTES]


def encrypt_coupon(coupon: Coupon, credential: Credential, suite: Suite) -> bytes:
    """Encrypt a coupon for the holder of this credential."""
    return suite.encrypt(encode(coupon), _derive(b"key", credential), _NONCE)


def decrypt_coupon(encrypted: bytes, credential: Credential, suite: Suite) -> Coupon | None:
    """Return the coupon, or None if it is damaged or for another credential."""
    plaintext = suite.decrypt(encrypted, _derive(b"key", credential), _NONCE)
    try:
        return decode_coupon(plaintext or b"")
    except PeerError:
        return None


def _derive(purpose: bytes, credential: Credential) -> bytes:
    return sha256(b"artsense coupon %b %d %b" % (purpose, credential.certificate.task, credential.serial)).digest()
