"""How long a meeting's frames are, for a driver that counts them without sending them."""

from p2p.crypto import KEY_BYTES, SIGNATURE_BYTES, TAG_BYTES, PublicKeys
from p2p.identity import Certificate
from p2p.messages import CHALLENGE_BYTES, Batch, Hello, Offer, Welcome, encode


def _fixed_greeting_bytes() -> int:
    """All but three numbers, which msgpack writes in as few bytes as it can."""
    certificate = Certificate(0, PublicKeys(bytes(KEY_BYTES), bytes(KEY_BYTES)), bytes(SIGNATURE_BYTES))
    hello = Hello(certificate, bytes(CHALLENGE_BYTES), 0.0)
    welcome = Welcome(certificate, bytes(CHALLENGE_BYTES), bytes(TAG_BYTES) + encode(Offer(0)))
    return len(encode(hello)) + len(encode(welcome)) - len(encode((0, 0, 0)))


_FIXED_GREETING_BYTES = _fixed_greeting_bytes()


def greeting_bytes(caller: int, answerer: int, offer: int | None) -> int:
    """Hello and Welcome together."""
    return _FIXED_GREETING_BYTES + len(encode((caller, answerer, offer)))


def batch_bytes(offer: int, triplets: list[bytes]) -> int:
    return TAG_BYTES + len(encode(Batch(offer, triplets)))
