"""Accepts connections, up to the limits, and hands each to Hypercorn's trio worker.

Hypercorn's own accept loop has no limit on connections, and a fault in one of them would stop them all.
"""

import logging
import ssl
import sys
from collections import Counter
from contextlib import suppress
from http import HTTPStatus
from typing import Any, TypeAlias, cast

import trio
from hypercorn.app_wrappers import ASGIWrapper
from hypercorn.config import Config
from hypercorn.trio.tcp_server import TCPServer
from hypercorn.trio.worker_context import WorkerContext
from hypercorn.typing import ConnectionState
from starlette.types import ASGIApp

from server.web.deadline import StallDeadline
from server.web.limits import Limits
from server.web.middleware import SLOWEST_BYTES_PER_S
from server.web.rates import address_key
from server.web.refusal import Refusal

Stream: TypeAlias = "trio.SocketStream | trio.SSLStream[trio.SocketStream]"

_PIECE_BYTES = 1 << 16
# How long a closing connection waits for the client to stop sending.
_LINGER_S = 2.0
_GONE = (trio.BrokenResourceError, trio.ClosedResourceError)
# How long the requests that are under way get to finish, once the server is told to stop.
_GRACE_S = 3.0
# So many connections past the limit are told why they are refused. The rest are just closed.
_POLITE_REFUSALS = 64
_log = logging.getLogger(__name__)


class Listener:
    """Serves an ASGI application on listening sockets, with TLS if it is given a context."""

    def __init__(self, app: ASGIApp, limits: Limits, tls: ssl.SSLContext | None) -> None:
        self._app = app
        self._limits = limits
        self._tls = tls
        self._open_by_address: Counter[bytes] = Counter()
        self._refusing = 0
        self._active: set[Connection] = set()
        self._stopping = False
        config = Config()
        config.keep_alive_timeout = limits.stall_s
        config.include_server_header = False
        config.errorlog = _log
        config.h2_max_concurrent_streams = 1
        # A full queue would hang a connection whose body was refused unread. `Connection` bounds it instead.
        config.max_app_queue_size = sys.maxsize
        self._config = config

    async def serve(self, listeners: list[trio.SocketListener], stop: trio.Event) -> None:
        """Answer connections until `stop` is set. Requests that are under way then get a moment to finish."""
        async with trio.open_nursery() as connections:
            async with trio.open_nursery() as accepting:
                accepting.start_soon(lambda: trio.serve_listeners(self._admit, listeners, handler_nursery=connections))
                await stop.wait()
                accepting.cancel_scope.cancel()
            self._stopping = True
            for connection in list(self._active):
                await connection.context.terminated.set()
            connections.cancel_scope.deadline = trio.current_time() + _GRACE_S

    async def _admit(self, plain: trio.SocketStream) -> None:
        """Serve a new connection if the limits allow it, and turn it away otherwise."""
        try:
            address = address_key(plain.socket.getpeername()[0])
        except OSError:
            return
        limits = self._limits
        has_room = self._open_by_address.total() < limits.max_connections
        if has_room and self._open_by_address[address] < limits.address_connections:
            self._open_by_address[address] += 1
            await self._serve_connection(plain, None)
            self._open_by_address[address] -= 1
            if not self._open_by_address[address]:
                del self._open_by_address[address]
        elif self._refusing < _POLITE_REFUSALS:
            self._refusing += 1
            await self._serve_connection(plain, Refusal("too_many_connections", "too many connections are open", 1))
            self._refusing -= 1

    async def _serve_connection(self, plain: trio.SocketStream, refusal: Refusal | None) -> None:
        """Let Hypercorn answer the connection's requests. With a `refusal`, send only that."""
        stall_s = self._limits.stall_s
        stream = await self._handshake(plain)
        if stream is None:
            return
        connection = Connection(stream, plain.socket, stall_s)
        if refusal is None and not self._stopping:
            self._active.add(connection)
            deadline = StallDeadline(self._app, stall_s)
            app = ASGIWrapper(cast(Any, deadline))
            try:
                with deadline.cancel_scope:
                    await TCPServer(app, self._config, connection.context, ConnectionState({}), cast(Any, connection))
            except Exception as error:
                _log.debug("A connection broke.", exc_info=error)
                return
            finally:
                self._active.remove(connection)
            if connection.has_stalled:
                refusal = Refusal("stalled", f"the request's headers were not complete within {stall_s:g} s")
        if not self._stopping:
            await connection.finish(refusal)

    async def _handshake(self, plain: trio.SocketStream) -> "Stream | None":
        """Return the stream to speak HTTP on, or None if the TLS handshake fails or stalls."""
        if self._tls is None:
            return plain
        stream = trio.SSLStream(plain, self._tls, server_side=True, https_compatible=True)
        with trio.move_on_after(self._limits.stall_s), suppress(trio.BrokenResourceError):
            await stream.do_handshake()
            return stream
        return None


class Connection:
    """One client's stream as Hypercorn sees it, wrapped to mend three of Hypercorn's habits.

    - It waits for ever on a client that does not read. `send_all` bounds the wait.
    - It closes with bytes unread, which resets the connection and can wipe out a refusal before the client sees it.
      `aclose` therefore only stops the reading, and leaves the goodbye to `finish`.
    - It sits out its idle time after a client has gone. `receive_some` ends that by terminating the `context`.
    """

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
        self._is_mid_request = False
        self._answered_at = trio.current_time()
        async with self._sending:
            for start in range(0, len(data), _PIECE_BYTES):
                piece = data[start : start + _PIECE_BYTES]
                with trio.move_on_after(self._stall_s + len(piece) / SLOWEST_BYTES_PER_S) as timeout:
                    await self._stream.send_all(piece)
                if timeout.cancelled_caught:
                    await self.aclose()
                    raise trio.BrokenResourceError

    async def aclose(self) -> None:
        self._closed = True
        self._receiving.cancel()

    async def finish(self, refusal: Refusal | None) -> None:
        """Send the refusal, if any, and read on until the client stops sending, so that it gets to see the answer."""
        with trio.move_on_after(_LINGER_S), suppress(*_GONE):
            if refusal:
                await self._stream.send_all(_as_http(refusal))
            if isinstance(self._stream, trio.SocketStream):
                await self._stream.send_eof()
            while await self._stream.receive_some(_PIECE_BYTES):
                pass


def _as_http(refusal: Refusal) -> bytes:
    """Write a refusal as an HTTP/1.1 response, for a connection that Hypercorn does not answer."""
    response = refusal.response()
    status = f"HTTP/1.1 {response.status_code} {HTTPStatus(response.status_code).phrase}".encode()
    headers = [b": ".join(header) for header in response.raw_headers]
    return b"\r\n".join([status, *headers, b"connection: close", b"", bytes(response.body)])
