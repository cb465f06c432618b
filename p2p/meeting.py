"""One meeting of two nodes, as a state machine for each side. Frames in, frames out.

    caller                          answerer
    Hello          ------------->
                   <-------------   Welcome, with its offer
    Batch          ------------->                 (with the caller's offer)
                   <-------------   Batch

Every driver runs these two machines. Only the `p2p.channel.Channel` beneath them differs.

Invariants:
- No triplet leaves a node before its partner has proved its identity and passed the trust table.
- Triplets are journalled as they leave. If the link then breaks, their authors retransmit them after the timeout.
- A side is `done` when it expects nothing more, also after an error. The driver then closes the link.
"""

from typing import Generic

from p2p.channel import Channel, Frame
from p2p.errors import PeerError
from p2p.handles import T
from p2p.messages import Batch, Statement


class _Side(Generic[T, Frame]):
    """What both sides of a meeting keep track of."""

    __slots__ = ("_offer", "channel", "done", "refused", "statement")

    def __init__(self, channel: Channel[T, Frame]) -> None:
        self.channel = channel
        self.done = False
        self.refused = False
        """Whether this side's trust table ruled the swap out. A strategy that declines does not count."""
        self.statement: Statement | None = None
        """This side's account of the swap, from the moment when its triplets leave."""
        self._offer: int | None = None

    def _make_offer(self, first: bool) -> int | None:
        channel = self.channel
        return None if self.refused else channel.node.offer(channel.partner, channel.time, first)

    def _hand_over(self, offer: int, partner_offer: int, received: int) -> Frame:
        channel = self.channel
        triplets, self.statement = channel.node.hand_over(channel.partner, channel.time, offer, partner_offer, received)
        return channel.batch(Batch(offer, triplets))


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
        channel = self.channel
        if self.statement is not None:
            triplets = channel.read_batch(frame).triplets
            self.statement.received = len(triplets)
            channel.node.accept(triplets, channel.partner, channel.time)
            return None
        partner_offer = channel.read_welcome(frame)
        self.refused = channel.node.refuses(channel.partner)
        if partner_offer is None or (offer := self._make_offer(first=False)) is None:
            return None
        self.done = False
        return self._hand_over(offer, partner_offer, received=0)


class Answerer(_Side[T, Frame]):
    """The side that is called. It offers first, and gives second."""

    __slots__ = ()

    def receive(self, frame: Frame) -> Frame:
        """Take in the caller's next frame, and return the reply. Raises PeerError for a bad frame."""
        if self.done:
            raise PeerError("a frame came after the end of the meeting")
        self.done = True
        channel = self.channel
        if self._offer is None:
            channel.read_hello(frame)
            self.refused = channel.node.refuses(channel.partner)
            self._offer = self._make_offer(first=True)
            self.done = self._offer is None
            return channel.welcome(self._offer)
        batch = channel.read_batch(frame)
        # Give before accepting, so that nothing goes straight back.
        reply = self._hand_over(self._offer, batch.offer, len(batch.triplets))
        channel.node.accept(batch.triplets, channel.partner, channel.time)
        return reply
