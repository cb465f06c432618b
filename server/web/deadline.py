"""The deadline that every connection has, whatever protocol it speaks.

Hypercorn's idle timer stops at anything that looks like a request, such as the preface of HTTP/2, and may never start
again. So this deadline ignores the bytes on the wire, and watches the application instead. A connection has `stall_s`
to bring it a request, and as long again after each answer. While a request is read, `read_body` keeps the time.
"""

from math import inf

import trio
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from server.web.middleware import SLOWEST_BYTES_PER_S


class StallDeadline:
    """The application as one connection sees it. It cancels `cancel_scope` when the client keeps it waiting."""

    def __init__(self, app: ASGIApp, stall_s: float) -> None:
        self._app = app
        self._stall_s = stall_s
        self.cancel_scope = trio.CancelScope()
        self._restart()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_in_time(message: Message) -> None:
            # Under HTTP/2, a client can hold up an answer without ever blocking the socket.
            self._restart(len(message.get("body", b"")) / SLOWEST_BYTES_PER_S)
            await send(message)

        self.cancel_scope.deadline = inf
        try:
            await self._app(scope, receive, send_in_time)
        finally:
            self._restart()

    def _restart(self, extra_s: float = 0.0) -> None:
        self.cancel_scope.deadline = trio.current_time() + self._stall_s + extra_s
