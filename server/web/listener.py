"""Accepts connections, up to the limits, and hands each to Hypercorn's trio worker.

Hypercorn's own accept loop has no limit on connections, and a fault in one of them would stop them all.
"""

import logging
import ssl
import sys
from collections import Counter
from contextlib import suppress
from typing import Any, cast

import trio
from hypercorn.app_wrappers import ASGIWrapper
from hypercorn.config import Config
from hypercorn.trio.tcp_server import TCPServer
from hypercorn.typing import ConnectionState
from starlette.types import ASGIApp

from server.web.connection import Connection, Stream
from server.web.limits import Limits
from server.web.rates import caller_at
from server.web.refusal import Refusal

_GRACE_S = 3.0
# So many connections past the limit are told why they are refused. The rest are just closed.
_POLITE_REFUSALS = 64
_log = logging.getLogger(__name__)


class Listener:
    def __init__(self, app: ASGIApp, limits: Limits, tls: ssl.SSLContext | None) -> None:
        self._app = ASGIWrapper(cast(Any, app))
        self._limits = limits
        self._tls = tls
        self._open: Counter[bytes] = Counter()
        self._refusing = 0
        self._talking: set[Connection] = set()
        self._stopping = False
        self._config = config = Config()
        config.keep_alive_timeout = limits.stall_s
        config.include_server_header = False
        config.errorlog = _log
        config.h2_max_concurrent_streams = 1
        # A full queue would hang a connection whose body was refused unread. `Connection` bounds it instead.
        config.max_app_queue_size = sys.maxsize

    async def serve(self, listeners: list[trio.SocketListener], stop: trio.Event) -> None:
        """After `stop`, requests that are under way get a moment to finish."""
        async with trio.open_nursery() as connections:
            async with trio.open_nursery() as accepting:
                accepting.start_soon(lambda: trio.serve_listeners(self._admit, listeners, handler_nursery=connections))
                await stop.wait()
                accepting.cancel_scope.cancel()
            self._stopping = True
            for connection in list(self._talking):
                await connection.context.terminated.set()
            connections.cancel_scope.deadline = trio.current_time() + _GRACE_S

    async def _admit(self, plain: trio.SocketStream) -> None:
        try:
            caller = caller_at(plain.socket.getpeername()[0])
        except OSError:
            return
        limits = self._limits
        if self._open.total() < limits.max_connections and self._open[caller] < limits.address_connections:
            self._open[caller] += 1
            await self._converse(plain, None)
            self._open[caller] -= 1
            if not self._open[caller]:
                del self._open[caller]
        elif self._refusing < _POLITE_REFUSALS:
            self._refusing += 1
            await self._converse(plain, Refusal("too_many_connections", "too many connections are open", 1))
            self._refusing -= 1

    async def _converse(self, plain: trio.SocketStream, refusal: Refusal | None) -> None:
        stall_s = self._limits.stall_s
        stream = await self._secured(plain)
        if stream is None:
            return
        connection = Connection(stream, plain.socket, stall_s)
        if refusal is None and not self._stopping:
            self._talking.add(connection)
            try:
                await TCPServer(self._app, self._config, connection.context, ConnectionState({}), cast(Any, connection))
            except Exception as error:
                _log.debug("A connection broke.", exc_info=error)
                return
            finally:
                self._talking.remove(connection)
            if connection.has_stalled:
                refusal = Refusal("stalled", f"the request's headers were not complete within {stall_s:g} s")
        if not self._stopping:
            await connection.finish(refusal)

    async def _secured(self, plain: trio.SocketStream) -> "Stream | None":
        if self._tls is None:
            return plain
        stream = trio.SSLStream(plain, self._tls, server_side=True, https_compatible=True)
        with trio.move_on_after(self._limits.stall_s), suppress(trio.BrokenResourceError):
            await stream.do_handshake()
            return stream
        return None
