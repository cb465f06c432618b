"""Messages on a byte stream. A *frame* is a message's length, as four bytes in network order, and then the message."""

import trio

from p2p.errors import PeerError

_LENGTH_BYTES = 4


class LinkDown(PeerError):
    """The other side hung up, stalled, or sent more than it may."""


class FrameStream:
    """Sends and receives whole frames, or raises LinkDown.

    `timeout_s` is for a whole frame, so a peer gains nothing by sending a byte now and then.
    """

    def __init__(self, stream: trio.abc.Stream, timeout_s: float) -> None:
        self._stream = stream
        self._timeout_s = timeout_s
        self._unread = bytearray()

    async def send(self, *messages: bytes) -> None:
        """Send each message as a frame, all in one write."""
        data = b"".join(len(message).to_bytes(_LENGTH_BYTES) + message for message in messages)
        with trio.move_on_after(self._timeout_s):
            try:
                return await self._stream.send_all(data)
            except trio.BrokenResourceError:
                raise LinkDown("the peer hung up") from None
        raise LinkDown(f"the peer took no frame for {self._timeout_s:g} s")

    async def receive(self, most_bytes: int) -> bytes:
        """Return the next message. One that is longer than `most_bytes` is refused before it is read."""
        with trio.move_on_after(self._timeout_s):
            size = int.from_bytes(await self._read_exactly(_LENGTH_BYTES))
            if size > most_bytes:
                raise LinkDown(f"the peer announced a frame of {size:,} bytes, and the limit is {most_bytes:,}")
            return await self._read_exactly(size)
        raise LinkDown(f"the peer sent no whole frame in {self._timeout_s:g} s")

    async def _read_exactly(self, size: int) -> bytes:
        while len(self._unread) < size:
            try:
                more = await self._stream.receive_some()
            except trio.BrokenResourceError:
                more = b""
            if not more:
                raise LinkDown("the peer hung up")
            self._unread += more
        data = bytes(self._unread[:size])
        del self._unread[:size]
        return data
