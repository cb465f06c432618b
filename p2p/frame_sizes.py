"""How long frames and requests are, for a driver that counts them without sending them."""

from p2p.crypto import KEY_BYTES, SIGNATURE_BYTES, TAG_BYTES, PublicKeys
from p2p.identity import Certificate
from p2p.messages import CHALLENGE_BYTES, Hello, Offer, Report, Upload, Welcome, encode

_SIGNATURE = bytes(SIGNATURE_BYTES)


def _fixed_greeting_bytes() -> int:
    """All but three numbers, which msgpack writes in as few bytes as it can."""
    certificate = Certificate(0, PublicKeys(bytes(KEY_BYTES), bytes(KEY_BYTES)), _SIGNATURE)
    hello = Hello(certificate, bytes(CHALLENGE_BYTES), 0.0)
    welcome = Welcome(certificate, bytes(CHALLENGE_BYTES), bytes(TAG_BYTES) + encode(Offer(0)))
    return len(encode(hello)) + len(encode(welcome)) - len(encode((0, 0, 0)))


_FIXED_GREETING_BYTES = _fixed_greeting_bytes()


def greeting_bytes(caller: int, answerer: int, offer: int | None) -> int:
    """Hello and Welcome together."""
    return _FIXED_GREETING_BYTES + len(encode((caller, answerer, offer)))


def batch_bytes(offer: int, triplets_bytes: int) -> int:
    return TAG_BYTES + 1 + len(encode(offer)) + triplets_bytes


def upload_bytes(node: int, counter: int, upload: Upload, triplets_bytes: int) -> int:
    empty = Upload(upload.visit, [], upload.pages_seen)
    return _request_bytes(node, counter, len(encode(empty)) - len(encode([])) + triplets_bytes)


def report_bytes(node: int, counter: int, report: Report) -> int:
    return _request_bytes(node, counter, len(encode(report)))


def _request_bytes(node: int, counter: int, body: int) -> int:
    return len(encode((node, counter, _SIGNATURE))) + (2 if body < 256 else 3 if body < 65_536 else 5) + body
