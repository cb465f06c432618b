"""The messages of meetings and visits. They travel as msgpack arrays, and their bounds are checked on decoding."""

from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import Annotated, Generic, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from p2p.crypto.commitments import Opening
from p2p.errors import PeerError
from p2p.handles import T
from p2p.identity import Certificate
from p2p.triplet import ID_BYTES

MAX_COUNT = 2**31 - 1
CHALLENGE_BYTES = 16
CLOCK_SKEW_S = 300.0
"""How far the clocks of two parties may differ."""

Count = Annotated[int, Meta(ge=0, le=MAX_COUNT)]
Counter = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Time = Annotated[float, Meta(ge=0, le=1e12)]
Ticket = Annotated[int, Meta(ge=0, le=2**40)]
Id = Annotated[bytes, Meta(min_length=ID_BYTES, max_length=ID_BYTES)]
Challenge = Annotated[bytes, Meta(min_length=CHALLENGE_BYTES, max_length=CHALLENGE_BYTES)]


class Hello(Struct, array_like=True, gc=False):
    """Opens a meeting. Both sides file the exchange under the caller's `time`."""

    certificate: Certificate
    challenge: Challenge
    time: Time


class Welcome(Struct, array_like=True, gc=False):
    """Answers a `Hello`. `offer` is an encrypted `Offer`, which proves that the sender holds the certified key."""

    certificate: Certificate
    challenge: Challenge
    offer: bytes


class Offer(Struct, array_like=True, gc=False):
    """How many triplets the answerer offers. None declines the swap."""

    count: Count | None


class Batch(Struct, Generic[T], array_like=True, gc=False):
    """One side's half of a swap, sent encrypted, with the offer that it made."""

    offer: Count
    triplets: list[T]


class TicketedBatch(Batch[T], gc=False):
    """A batch between nodes that mix, with a ticket for each triplet: see `p2p.tickets`."""

    tickets: list[Ticket]


class SignedBatch(TicketedBatch[T], gc=False):
    """A batch under custody. One without triplets needs no salt and no signature."""

    salt: bytes = b""
    signature: bytes = b""
    """The sender's, as the giver of these triplets."""
    receipt: bytes = b""
    """The sender's signature as the taker of the batch that it has just got."""


class Handover(Struct, frozen=True, array_like=True, gc=False):
    """One direction of a swap, as both sides sign it. `root` commits to the triplets' ids and tickets."""

    giver: Count
    taker: Count
    time: Time
    root: bytes


class Proof(Struct, frozen=True, array_like=True, gc=False):
    """Shows that one triplet was in a handover. The signature is that of the partner of whoever shows it."""

    handover: Handover
    signature: bytes
    ticket: Ticket
    opening: Opening


class Question(Struct, frozen=True, array_like=True, gc=False):
    """Asks a node where a lost triplet went, or where one that is spam came from.

    `ticket` and `time` are those with which it took the first, or gave the second. For an upload there is no ticket.
    """

    kind: Literal["loss", "spam"]
    id: Id
    ticket: Ticket | None
    time: Time


class Case(Struct, frozen=True, array_like=True, gc=False):
    """A giver's complaint that a triplet never arrived, with its taker's receipt."""

    id: Id
    proof: Proof


class Statement(Struct, array_like=True, gc=False):
    """One side's account of an exchange."""

    partner: Count
    time: Time
    given: Count
    received: Count


class Settlement(Struct, array_like=True, gc=False):
    """How many of the triplets given in that exchange reached the server in time."""

    partner: Count
    time: Time
    delivered: Count


class Upload(Struct, Generic[T], array_like=True, tag=1):
    """The first half of a visit. Sending the same `visit` again changes nothing."""

    visit: Counter
    triplets: list[T]
    pages_seen: Counter


class Report(Struct, array_like=True, tag=2):
    """The second half of a visit. Together with earlier reports it covers every exchange before `until`."""

    visit: Counter
    until: Time
    statements: list[Statement]
    settlements: list[Settlement]


class CustodyReport(Report, tag=5):
    """A report under custody. It states no exchange, but answers the questions that came with the id list."""

    answers: list[Proof | None]
    case: Case | None
    storage_lost: bool = False
    """Whether the node has lost its receipts since its last report."""


class ScorerRequest(Struct, array_like=True, tag=3):
    """An app's call to its scorer. It is sent inside a `Request`, or on its own if it is anonymous."""

    scorer: str
    body: bytes


# The name that the first release documented.
Errand = ScorerRequest


class Request(Struct, array_like=True):
    """A signed `Upload`, `Report` or `ScorerRequest`. The counter rises with each one, so a replay stands out."""

    node: Count
    counter: Counter
    body: bytes
    signature: bytes


def signed_part(node: int, counter: int, body: bytes) -> bytes:
    """Return the bytes that a request's signature covers."""
    return b"trustmeter request %d %d " % (node, counter) + body


M = TypeVar("M")

encode = msgspec.msgpack.Encoder().encode


def bytes_size(length: int) -> int:
    """Return what so many bytes take up in a message, with their length prefix."""
    return length + (2 if length < 1 << 8 else 3 if length < 1 << 16 else 5)


class Decoder(Generic[M]):
    """Decodes one kind of message, and raises PeerError for anything else."""

    def __init__(self, kind: type[M], *subclasses: type[M]) -> None:
        self._name = kind.__name__
        self._decode: Callable[[bytes], M] = msgspec.msgpack.Decoder(reduce(or_, subclasses, kind)).decode

    def __call__(self, data: bytes) -> M:
        try:
            return self._decode(data)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise PeerError(f"not a valid {self._name} message: {error}") from None


decode_hello = Decoder(Hello)
decode_welcome = Decoder(Welcome)
decode_offer = Decoder(Offer)
decode_request = Decoder(Request)
decode_scorer_request = Decoder(ScorerRequest)
decode_upload = Decoder(Upload[bytes])
decode_report = Decoder[Report](Report, CustodyReport)
