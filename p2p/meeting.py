"""One meeting of two nodes, as a state machine for each side. Frames in, frames out.

    caller                          answerer
    Hello          ------------->
                   <-------------   Welcome, with its offer
    Batch          ------------->                 (with the caller's offer)
                   <-------------   Batch         (under custody with the receipt for the first)
    Batch          ------------->                 (under custody only: empty, with the receipt for the second)

Every driver runs these two machines. Only the `p2p.channel.Channel` beneath them differs.

Invariants:
- No triplet leaves a node before its partner has proved its identity and passed the trust table.
- Triplets are journalled as they leave. If the link then breaks, their authors retransmit them after the timeout.
  Under custody, the giver takes back a batch for which it gets no receipt.
- Nothing is given or taken in a meeting that has stalled while the node visited, or swapped with another. Its date
  and its offer would be out of date, and under custody a partner could use that to frame the node.
- A side is `done` when it expects nothing more, also after an error. The driver then closes the link.
"""

from typing import Generic

from p2p.channel import Channel, Frame
from p2p.errors import PeerError
from p2p.handles import T
from p2p.messages import Batch, SignedBatch, Statement


class _Side(Generic[T, Frame]):
    """What both sides of a meeting keep track of."""

    __slots__ = ("_held", "_offer", "_steps", "channel", "done", "refused", "statement")

    def __init__(self, channel: Channel[T, Frame]) -> None:
        self.channel = channel
        self.done = False
        self.refused = False
        """Whether this side's trust table ruled the swap out. A strategy that declines does not count."""
        self.statement: Statement | None = None
        """This side's account of the swap, from the moment when its triplets leave."""
        self._offer: int | None = None
        self._held = 0
        self._steps = channel.node.steps

    def _check_not_overtaken(self) -> None:
        """Raise PeerError if the node has done other business since this meeting's last frame."""
        node = self.channel.node
        # Another's greeting is no step, but its date may have made triplets expire.
        if node.steps != self._steps or len(node.state.buffer) < self._held:
            raise PeerError("the meeting has stalled for too long")

    def _make_offer(self, first: bool) -> int | None:
        channel = self.channel
        offer = None if self.refused else channel.node.offer(channel.partner, channel.time, first)
        self._held = len(channel.node.state.buffer)
        return offer

    def _hand_over(self, offer: int, partner_offer: int, received: int) -> Batch[T]:
        channel = self.channel
        batch, self.statement = channel.node.hand_over(channel.partner, channel.time, offer, partner_offer, received)
        self._held = 0
        self._steps = channel.node.steps
        return batch

    def _read_batch(self, frame: Frame) -> Batch[T]:
        channel = self.channel
        batch = channel.read_batch(frame)
        channel.node.check_batch(batch, channel.partner, channel.time)
        return batch


class Caller(_Side[T, Frame]):
    """The side that opens the meeting. It offers second, and gives first."""

    __slots__ = ()

    def start(self) -> Frame:
        """Return the first frame."""
        return self.channel.hello()

    def receive(self, frame: Frame) -> Frame | None:
        """Take in the answerer's next frame, and return the reply if there is one. Raises PeerError for a bad frame."""
        if self.done:
            raise PeerError("a frame came after the end of the meeting")
        self.done = True
        self._check_not_overtaken()
        channel = self.channel
        if self.statement is not None:
            batch = self._read_batch(frame)
            receipt = channel.node.accept(batch, channel.partner, channel.time)
            self.statement.received = len(batch.triplets)
            return channel.batch(SignedBatch(0, [], [], receipt=receipt)) if receipt else None
        partner_offer = channel.read_welcome(frame)
        self.refused = channel.node.refuses(channel.partner)
        if partner_offer is None or (offer := self._make_offer(first=False)) is None:
            return None
        self.done = False
        return channel.batch(self._hand_over(offer, partner_offer, received=0))


class Answerer(_Side[T, Frame]):
    """The side that is called. It offers first, and gives second."""

    __slots__ = ()

    def receive(self, frame: Frame) -> Frame:
        """Take in the caller's greeting or batch, and return the reply. Raises PeerError for a bad frame."""
        if self.done or self.statement is not None:
            raise PeerError("a frame came after the end of the meeting")
        self.done = True
        self._check_not_overtaken()
        channel = self.channel
        if self._offer is None:
            channel.read_hello(frame)
            self.refused = channel.node.refuses(channel.partner)
            self._offer = self._make_offer(first=True)
            self.done = self._offer is None
            return channel.welcome(self._offer)
        batch = self._read_batch(frame)
        # Give before accepting, so that nothing goes straight back.
        reply = self._hand_over(self._offer, batch.offer, len(batch.triplets))
        receipt = channel.node.accept(batch, channel.partner, channel.time)
        if isinstance(reply, SignedBatch):
            reply.receipt = receipt
            self.done = not reply.triplets
        return channel.batch(reply)

    def receive_receipt(self, frame: Frame) -> None:
        """Take in the last frame of a swap under custody. Raises PeerError for a bad frame."""
        if self.done or self.statement is None:
            raise PeerError("a receipt came out of turn")
        self.done = True
        batch = self._read_batch(frame)
        if batch.triplets:
            raise PeerError("the last frame of a swap holds triplets")
        self.channel.node.accept(batch, self.channel.partner, self.channel.time)
