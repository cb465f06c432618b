"""Signed receipts for handovers, which stay on the two phones until the server asks about one triplet.

For each direction of a swap, both sides sign the same `Handover`: who gave, who took, when, and a commitment to the
triplets' ids and tickets. Each keeps the other's signature.

- The taker's signature lets the giver show where a lost triplet went.
- The giver's signature lets the taker show where a flagged triplet came from.

A `Proof` shows one triplet of one handover, and nothing of the others in it.
"""

from typing import Generic, Literal, TypeAlias

from msgspec import Struct

from p2p.crypto import Keys, PublicKeys, Suite
from p2p.handles import T
from p2p.messages import Handover, Proof, encode

Side: TypeAlias = Literal["gave", "took"]


def sign_handover(handover: Handover, side: Side, suite: Suite, keys: Keys) -> bytes:
    """Return the giver's or the taker's signature. Neither can pass for the other."""
    return suite.sign(_signed_text(handover, side), keys)


def is_signed(handover: Handover, side: Side, signature: bytes, suite: Suite, signer: PublicKeys) -> bool:
    """Tell whether `signer` has signed for that side of the handover."""
    return suite.verify(_signed_text(handover, side), signature, signer)


def is_valid(proof: Proof, id_: T, side: Side, suite: Suite, signer: PublicKeys) -> bool:
    """Tell whether a proof shows that `signer` gave, or took, the triplet with this id."""
    is_included = suite.commitments.verify(proof.handover.root, (id_, proof.ticket), proof.opening)
    return is_included and is_signed(proof.handover, side, proof.signature, suite, signer)


def _signed_text(handover: Handover, side: Side) -> bytes:
    return (b"trustmeter gave " if side == "gave" else b"trustmeter took ") + encode(handover)


class Receipt(Struct, Generic[T], array_like=True, gc=False):
    """One direction of a swap as a phone keeps it, with the partner's signature."""

    handover: Handover
    ids: list[T]
    tickets: list[int]
    salt: bytes
    signature: bytes

    def prove(self, index: int, suite: Suite) -> Proof:
        """Return the proof for the triplet at `index`."""
        opening = suite.commitments.open(list(zip(self.ids, self.tickets, strict=True)), self.salt, index)
        return Proof(self.handover, self.signature, self.tickets[index], opening)


class Unreceipted(Struct, Generic[T], gc=False):
    """A batch that has been sent, and stays the giver's to answer for until its receipt comes."""

    receipt: Receipt[T]
    triplets: list[T]
    held_tickets: list[int]


class Awaited(Struct, Generic[T], array_like=True, gc=False):
    """The ids of one handover that its giver has not yet seen on the server's list."""

    time: float
    taker: int
    missing: list[T]
    has_timed_out: bool = False


class ReceiptBook(Struct, Generic[T], gc=False):
    """All that a node keeps for the custody scheme. Each list is in order of time."""

    taken: list[Receipt[T]] = []
    given: list[Receipt[T]] = []
    unreceipted: Unreceipted[T] | None = None
    awaited: list[Awaited[T]] = []
    last_taking: float = 0.0
    next_case: float = 0.0
    """When it may open another case."""
    answered: dict[str, list[float]] = {}
    """By kind of question: when it gave its answers of the last day."""
    visit_times: list[float] = []
    """Those that decide which receipts it must still keep."""
    silent: list[int] = []
    """The nodes that kept a question waiting too long, as of its last visit."""
    was_lost: bool = False
    """Whether the node has lost its storage since its last visit, and has yet to tell the server."""
