"""A coupon lies on the public list under a tag and a key that both come from its token's serial.

The serial travels inside the seal, so only the author and the server know it.
"""

from hashlib import sha256

from p2p.apps.artsense.messages import Coupon, Credential, decode_coupon
from p2p.crypto import TAG_BYTES, Suite
from p2p.errors import PeerError
from p2p.messages import encode

# A token buys one coupon, so each key locks one message.
_NONCE = bytes(24)


def _derived(purpose: bytes, credential: Credential) -> bytes:
    return sha256(b"artsense coupon %b %d %b" % (purpose, credential.certificate.task, credential.serial)).digest()


def tag_for(credential: Credential) -> bytes:
    return _derived(b"tag", credential)[:TAG_BYTES]


def lock(coupon: Coupon, credential: Credential, suite: Suite) -> bytes:
    return suite.encrypt(encode(coupon), _derived(b"key", credential), _NONCE)


def unlock(locked: bytes, credential: Credential, suite: Suite) -> Coupon | None:
    plaintext = suite.decrypt(locked, _derived(b"key", credential), _NONCE)
    try:
        return decode_coupon(plaintext or b"")
    except PeerError:
        return None
