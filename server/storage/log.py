"""A logged request, and the one way in which it reaches the campaign, whether it is new or replayed."""

from hashlib import sha256
from typing import Literal, TypeAlias

from msgspec import Struct

from p2p.crypto import PublicKeys
from p2p.messages import Decoder, encode
from server.campaign import Campaign

Route: TypeAlias = Literal["register", "upload", "report", "errand", "anonymous"]

decode_keys = Decoder(PublicKeys)


class Entry(Struct, frozen=True):
    """`time` never falls from one entry to the next. `answer` is a digest, by which a replay checks itself."""

    serial: int
    time: float
    route: Route
    body: bytes
    answer: bytes


def perform(campaign: Campaign, route: Route, body: bytes, now: float) -> bytes | int:
    """The answer. For an upload it is the page from which the sender wants the id list."""
    if route == "register":
        return encode(campaign.register(decode_keys(body)))
    if route == "upload":
        return campaign.upload(body, now)
    if route == "report":
        return campaign.report(body, now)
    return campaign.errand(body, route == "anonymous", now)


def digest_of(answer: bytes | int) -> bytes:
    return sha256(encode(answer)).digest()[:8]
