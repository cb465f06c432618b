"""One meeting of two nodes, as a state machine for each side. Frames in, frames out.

    caller                          answerer
    Hello          ------------->
                   <-------------   Welcome, with an encrypted Offer
    Batch          ------------->                 (encrypted, like all that follows)
                   <-------------   Batch

Invariants:
- The session key comes from both certified keys, both challenges and the time. A frame that decrypts therefore
  proves who sent it, and that it belongs to this meeting.
- No triplet leaves a node before its partner has proved its identity and passed the trust table.
- Triplets are journalled as they leave. If the link then breaks, their authors retransmit them after the timeout.
- A side is `done` when it expects nothing more, also after an error. The driver then closes the link.
"""

import os
import struct
from hashlib import blake2b

from p2p.errors import PeerError
from p2p.identity import Certificate
from p2p.messages import (
    CHALLENGE_BYTES,
    Batch,
    Hello,
    Offer,
    Statement,
    Welcome,
    decode_batch,
    decode_hello,
    decode_offer,
    decode_welcome,
    encode,
)
from p2p.node import Node

# Each session key encrypts three frames, so a nonce per frame is enough.
_OFFER, _FIRST_BATCH, _SECOND_BATCH = (bytes([step]) * 24 for step in range(3))
_TIME = struct.Struct("<d")
CLOCK_SKEW_S = 300.0


class _Side:
    __slots__ = ("_key", "_offer", "done", "node", "now", "partner", "refused", "statement")

    def __init__(self, node: Node, now: float) -> None:
        self.node = node
        self.now = now
        self.partner = -1
        self.done = False
        self.refused = False  # by the trust table, not by the strategy
        self.statement: Statement | None = None
        self._key = b""

    def _begin(self, peer: Certificate, challenges: bytes) -> None:
        secret = self.node.secret_with(peer)
        self._key = blake2b(challenges + _TIME.pack(self.now), key=secret, digest_size=32).digest()
        self.partner = peer.node
        self.refused = self.node.refuses(peer.node)

    def _make_offer(self, first: bool) -> int | None:
        return None if self.refused else self.node.offer(first)

    def _decrypt(self, frame: bytes, nonce: bytes) -> bytes:
        message = self.node.suite.decrypt(frame, self._key, nonce)
        if message is None:
            raise PeerError("a frame is damaged, or was not made by the certified peer for this meeting")
        return message

    def _hand_over(self, offer: int, partner_offer: int, received: int, nonce: bytes) -> bytes:
        node = self.node
        triplets, self.statement = node.hand_over(self.partner, self.now, offer, partner_offer, received)
        return node.suite.encrypt(encode(Batch(offer, triplets)), self._key, nonce)


class Caller(_Side):
    __slots__ = ("_challenge",)

    def start(self) -> bytes:
        self._challenge = os.urandom(CHALLENGE_BYTES)
        return encode(Hello(self.node.identity.certificate, self._challenge, self.now))

    def receive(self, frame: bytes) -> bytes | None:
        if self.done:
            raise PeerError("a frame came after the end of the meeting")
        self.done = True
        if self.statement is not None:
            triplets = decode_batch(self._decrypt(frame, _SECOND_BATCH)).triplets
            self.statement.received = len(triplets)
            self.node.accept(triplets, self.now)
            return None
        welcome = decode_welcome(frame)
        self._begin(welcome.certificate, self._challenge + welcome.challenge)
        partner_offer = decode_offer(self._decrypt(welcome.offer, _OFFER)).count
        if partner_offer is None or (offer := self._make_offer(first=False)) is None:
            return None
        self.done = False
        return self._hand_over(offer, partner_offer, 0, _FIRST_BATCH)


class Answerer(_Side):
    __slots__ = ()

    def receive(self, frame: bytes) -> bytes:
        if self.done:
            raise PeerError("a frame came after the end of the meeting")
        self.done = True
        node = self.node
        if self._key:
            batch = decode_batch(self._decrypt(frame, _FIRST_BATCH))
            # Give before accepting, so that nothing goes straight back.
            reply = self._hand_over(self._offer, batch.offer, len(batch.triplets), _SECOND_BATCH)
            node.accept(batch.triplets, self.now)
            return reply
        hello = decode_hello(frame)
        if abs(hello.time - self.now) > CLOCK_SKEW_S:
            raise PeerError(f"the peer's clock is more than {CLOCK_SKEW_S:.0f} s off")
        self.now = hello.time
        challenge = os.urandom(CHALLENGE_BYTES)
        self._begin(hello.certificate, hello.challenge + challenge)
        offer = self._make_offer(first=True)
        if offer is not None:
            self._offer: int = offer
            self.done = False
        sealed_offer = node.suite.encrypt(encode(Offer(offer)), self._key, _OFFER)
        return encode(Welcome(node.identity.certificate, challenge, sealed_offer))
