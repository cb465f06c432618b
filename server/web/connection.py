"""One client's connection, as Hypercorn sees it.

Hypercorn waits for ever on a client that does not read, and closes with bytes unread, which resets the connection and
can wipe out a refusal before the client sees it. This stream bounds the wait, and leaves the closing to `finish`.
Hypercorn also sits out its idle time after a client has gone, unless the connection's `context` is terminated.
"""

from contextlib import suppress
from http import HTTPStatus
from typing import TypeAlias

import trio
from hypercorn.trio.worker_context import WorkerContext

from server.web.gate import SLOWEST_BYTES_PER_S
from server.web.refusal import Refusal

Stream: TypeAlias = "trio.SocketStream | trio.SSLStream[trio.SocketStream]"

_PIECE_BYTES = 1 << 16
_LINGER_S = 2.0
_GONE = (trio.BrokenResourceError, trio.ClosedResourceError)


class Connection:
    def __init__(self, stream: Stream, socket: trio.socket.SocketType, stall_s: float) -> None:
        self.socket = socket
        self.context = WorkerContext(None)
        self._is_mid_request = False
        self._answered_at = trio.current_time()
        self._stream = stream
        self._stall_s = stall_s
        self._closed = False
        self._receiving = trio.CancelScope()
        self._sending = trio.Lock()

    @property
    def has_stalled(self) -> bool:
        """Whether a request was begun, and is overdue."""
        return self._is_mid_request and trio.current_time() >= self._answered_at + self._stall_s

    async def receive_some(self, max_bytes: int) -> bytes:
        with trio.CancelScope() as self._receiving, suppress(*_GONE):
            if self._sending.locked():
                # Whoever does not read the answers gets nothing more into our memory.
                async with self._sending:
                    pass
            if not self._closed and (data := await self._stream.receive_some(max_bytes)):
                self._is_mid_request = True
                return bytes(data)
        await self.context.terminated.set()
        raise trio.ClosedResourceError

    async def send_all(self, data: bytes) -> None:
        if self._closed:
            raise trio.ClosedResourceError
        self._is_mid_request, self._answered_at = False, trio.current_time()
        async with self._sending:
            for start in range(0, len(data), _PIECE_BYTES):
                piece = data[start : start + _PIECE_BYTES]
                with trio.move_on_after(self._stall_s + len(piece) / SLOWEST_BYTES_PER_S) as patience:
                    await self._stream.send_all(piece)
                if patience.cancelled_caught:
                    await self.aclose()
                    raise trio.BrokenResourceError

    async def aclose(self) -> None:
        self._closed = True
        self._receiving.cancel()

    async def finish(self, refusal: Refusal | None) -> None:
        """Say the last word, and let the client finish talking so that it gets to read it."""
        with trio.move_on_after(_LINGER_S), suppress(*_GONE):
            if refusal:
                await self._stream.send_all(_as_http(refusal))
            if isinstance(self._stream, trio.SocketStream):
                await self._stream.send_eof()
            while await self._stream.receive_some(_PIECE_BYTES):
                pass


def _as_http(refusal: Refusal) -> bytes:
    response = refusal.response()
    status = f"HTTP/1.1 {response.status_code} {HTTPStatus(response.status_code).phrase}".encode()
    headers = [b": ".join(header) for header in response.raw_headers]
    return b"\r\n".join([status, *headers, b"connection: close", b"", bytes(response.body)])
