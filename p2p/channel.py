"""The two ways in which a meeting's messages become frames: encrypted for a real link, or only counted.

`p2p.meeting` decides what is said. A `Channel` is one side's end of the link beneath it, and decides how.
`EncryptedChannel` proves both identities and encrypts all that follows the greeting. `CountingChannel` is for modelled
crypto, where a handshake would prove nothing: it passes the contents along as they are, and works out how long the
encrypted frame would have been.
"""

import os
from collections.abc import Sized
from hashlib import blake2b
from typing import Generic, Protocol

from msgspec import Struct, structs
from typing_extensions import TypeVar

from p2p.crypto import KEY_BYTES, SIGNATURE_BYTES, TAG_BYTES, PublicKeys
from p2p.errors import PeerError
from p2p.handles import T
from p2p.identity import Certificate
from p2p.messages import (
    CHALLENGE_BYTES,
    CLOCK_SKEW_S,
    Batch,
    Decoder,
    Hello,
    Offer,
    SignedBatch,
    TicketedBatch,
    Welcome,
    decode_hello,
    decode_offer,
    decode_welcome,
    encode,
)
from p2p.node import Node

Frame = TypeVar("Frame", bound=Sized, default=bytes)
"""What travels over the link. Its `len` is its size in bytes."""

_NONCE_BYTES = 24
_decode_batch = Decoder(Batch[bytes])
_decode_ticketed_batch = Decoder(TicketedBatch[bytes])
_decode_signed_batch = Decoder(SignedBatch[bytes])


class Channel(Protocol[T, Frame]):
    """One node's end of one meeting. The `read_` methods raise PeerError for a frame that they cannot accept."""

    node: Node[T]
    partner: int
    """The other side's number, once its greeting has been read."""
    time: float
    """When the meeting took place. Both sides use the caller's clock."""

    def hello(self) -> Frame: ...

    def read_hello(self, frame: Frame) -> None: ...

    def welcome(self, offer: int | None) -> Frame: ...

    def read_welcome(self, frame: Frame) -> int | None:
        """Return the answerer's offer."""

    def batch(self, batch: Batch[T]) -> Frame: ...

    def read_batch(self, frame: Frame) -> Batch[T]: ...


class EncryptedChannel:
    """Encodes messages as msgpack, under a key for this meeting alone.

    The session key comes from the secret of the two certified keys, and from all that the greeting said: which
    certificate called and which answered, both challenges, and the time. A frame that decrypts therefore proves who
    sent it, in which role, and that it belongs to this meeting. A node's own frames cannot be reflected to it.
    """

    def __init__(self, node: Node[bytes], now: float) -> None:
        self.node = node
        self.partner = -1
        self.time = now
        self._challenge = os.urandom(CHALLENGE_BYTES)
        self._key = b""
        self._frames = 0

    def hello(self) -> bytes:
        return encode(Hello(self.node.identity.certificate, self._challenge, self.time))

    def read_hello(self, frame: bytes) -> None:
        hello = decode_hello(frame)
        if abs(hello.time - self.time) > CLOCK_SKEW_S:
            raise PeerError(f"the peer's clock is more than {CLOCK_SKEW_S:.0f} s off")
        self.time = hello.time
        own = self.node.identity.certificate
        self._agree_on_key(hello.certificate, (hello.certificate, hello.challenge, own, self._challenge))

    def welcome(self, offer: int | None) -> bytes:
        return encode(Welcome(self.node.identity.certificate, self._challenge, self._encrypt(Offer(offer))))

    def read_welcome(self, frame: bytes) -> int | None:
        welcome = decode_welcome(frame)
        own = self.node.identity.certificate
        self._agree_on_key(welcome.certificate, (own, self._challenge, welcome.certificate, welcome.challenge))
        return decode_offer(self._decrypt(welcome.offer)).count

    def batch(self, batch: Batch[bytes]) -> bytes:
        return self._encrypt(batch)

    def read_batch(self, frame: bytes) -> Batch[bytes]:
        rules = self.node.rules
        if rules.custody:
            return _decode_signed_batch(self._decrypt(frame))
        return (_decode_ticketed_batch if rules.upload.handovers else _decode_batch)(self._decrypt(frame))

    def _agree_on_key(self, peer: Certificate, greeting: tuple[Certificate, bytes, Certificate, bytes]) -> None:
        """Derive the session key. `greeting` has the caller's certificate and challenge first."""
        secret = self.node.secret_with(peer)
        self._key = blake2b(
            encode(("trustmeter meeting", *greeting, float(self.time))), key=secret, digest_size=KEY_BYTES
        ).digest()
        self.partner = peer.node
        self.node.note_peer(peer)

    def _encrypt(self, message: Struct) -> bytes:
        return self.node.suite.encrypt(encode(message), self._key, self._next_nonce())

    def _decrypt(self, frame: bytes) -> bytes:
        message = self.node.suite.decrypt(frame, self._key, self._next_nonce())
        if message is None:
            raise PeerError("a frame is damaged, or was not made by the certified peer for this meeting")
        return message

    def _next_nonce(self) -> bytes:
        """The sides take turns, so a frame's place in the meeting is a nonce that the key never sees twice."""
        self._frames += 1
        return bytes([self._frames - 1]) * _NONCE_BYTES


class CountedFrame(Struct, Generic[T], gc=False):
    """The contents of a frame, with the size that it would have had."""

    size: int
    sender: Certificate
    offer: int | None = None
    batch: Batch[T] | None = None

    def __len__(self) -> int:
        return self.size


class CountingChannel(Generic[T]):
    """Passes messages within one process, and gives each the size of `EncryptedChannel`'s frame."""

    __slots__ = ("node", "partner", "time")

    def __init__(self, node: Node[T], now: float) -> None:
        self.node = node
        self.partner = -1
        self.time = now

    def hello(self) -> CountedFrame[T]:
        node = self.node
        return CountedFrame(_HELLO_BYTES + len(encode(node.number)), node.identity.certificate)

    def read_hello(self, frame: CountedFrame[T]) -> None:
        self.partner = frame.sender.node
        self.node.note_peer(frame.sender)

    def welcome(self, offer: int | None) -> CountedFrame[T]:
        node = self.node
        return CountedFrame(_WELCOME_BYTES + len(encode((node.number, offer))), node.identity.certificate, offer)

    def read_welcome(self, frame: CountedFrame[T]) -> int | None:
        self.partner = frame.sender.node
        self.node.note_peer(frame.sender)
        return frame.offer

    def batch(self, batch: Batch[T]) -> CountedFrame[T]:
        node = self.node
        without_triplets = len(encode(structs.replace(batch, triplets=[]))) - _EMPTY_LIST_BYTES
        size = TAG_BYTES + without_triplets + node.sealer.list_bytes(batch.triplets)
        return CountedFrame(size, node.identity.certificate, None, batch)

    def read_batch(self, frame: CountedFrame[T]) -> Batch[T]:
        assert frame.batch is not None
        return frame.batch


# Each frame's size without the parts that vary: msgpack writes a number in as few bytes as it can.
_CERTIFICATE = Certificate(0, PublicKeys(bytes(KEY_BYTES), bytes(KEY_BYTES)), bytes(SIGNATURE_BYTES))
_CHALLENGE = bytes(CHALLENGE_BYTES)
_HELLO_BYTES = len(encode(Hello(_CERTIFICATE, _CHALLENGE, 0.0))) - len(encode(0))
_WELCOME_BYTES = len(encode(Welcome(_CERTIFICATE, _CHALLENGE, bytes(TAG_BYTES) + encode(Offer(0))))) - len(
    encode((0, 0))
)
_EMPTY_LIST_BYTES = len(encode([]))
