"""The checks that all requests share: the Host header, the body's type, size and pace, and errors as refusals."""

import logging
import re
from contextlib import aclosing

import trio
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from p2p.errors import PeerError
from server.storage.errors import StoreError
from server.web.contract import MSGPACK, is_loopback
from server.web.limits import Limits
from server.web.refusal import Refusal

SLOWEST_BYTES_PER_S = 16_384
_HOST = re.compile(r"(?:\[([^\]]+)\]|([^:]+))(?::\d*)?")
_CONTENT_SECURITY_POLICY = (
    b"default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    b"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_SECURITY_HEADERS = [
    (b"content-security-policy", _CONTENT_SECURITY_POLICY),
    (b"x-content-type-options", b"nosniff"),
    (b"cache-control", b"no-store"),
]
_log = logging.getLogger(__name__)


class RefusalMiddleware:
    """Checks the Host header, turns whatever a route raises into a refusal, and adds the security headers."""

    def __init__(self, app: ASGIApp, loopback: bool) -> None:
        self._app = app
        self._loopback = loopback

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await send({"type": "websocket.close"})
            return

        headers = Request(scope).headers
        has_unread_body = "transfer-encoding" in headers or headers.get("content-length", "0") != "0"

        async def receive_and_note() -> Message:
            nonlocal has_unread_body
            message = await receive()
            has_unread_body = message.get("more_body", False)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                # Hypercorn hangs up on a body that is still coming. Unwarned, the client would send its next request.
                closing = [(b"connection", b"close")] if has_unread_body and scope["http_version"] == "1.1" else []
                message = {**message, "headers": [*message["headers"], *_SECURITY_HEADERS, *closing]}
            await send(message)

        try:
            self._check_host(headers.get("host", ""))
            await self._app(scope, receive_and_note, send_with_headers)
        except Exception as error:
            await _refusal_for(error).response()(scope, receive, send_with_headers)

    def _check_host(self, header: str) -> None:
        """On loopback, refuse a request for any other host.

        A hostile web page can point its own name at 127.0.0.1 (DNS rebinding), but the browser still sends that name.
        """
        match = _HOST.fullmatch(header)
        if self._loopback and not (match and is_loopback(match[1] or match[2])):
            raise Refusal("wrong_host", "this server answers only to localhost and loopback addresses")


def _refusal_for(error: Exception) -> Refusal:
    """Choose the refusal for an error. The server's own faults are logged, and their details kept from the client."""
    if isinstance(error, Refusal):
        return error
    if isinstance(error, PeerError):
        return Refusal.from_peer_error(error)
    if isinstance(error, ClientDisconnect):
        return Refusal("malformed", "the body was cut short")
    if isinstance(error, StoreError):
        _log.error("%s", error)
        return Refusal("store_failed", "the server cannot write to its store, and has not taken the request", wait_s=5)
    _log.error("A request failed, and was not taken.", exc_info=error)
    return Refusal("internal", "the server failed on this request, and has not taken it")


async def read_body(request: Request, limits: Limits) -> bytes:
    """Return a request's body. Raises Refusal if it is not msgpack, is too large, or arrives too slowly."""
    # A browser sends this type to another site only with that site's consent, which is never given.
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != MSGPACK:
        raise Refusal("wrong_type", f"send the body as Content-Type: {MSGPACK}")
    too_large = Refusal("too_large", f"a body may have {limits.max_body_bytes} bytes at most")
    if int(request.headers.get("content-length", 0)) > limits.max_body_bytes:
        raise too_large
    body = bytearray()
    with trio.move_on_after(limits.stall_s) as timeout:
        async with aclosing(request.stream()) as chunks:
            async for chunk in chunks:
                body += chunk
                if len(body) > limits.max_body_bytes:
                    raise too_large
                # Bytes buy time, so that a slow link gets through and a trickle does not.
                earned = timeout.deadline + len(chunk) / SLOWEST_BYTES_PER_S
                timeout.deadline = min(earned, trio.current_time() + limits.stall_s)
        return bytes(body)
    raise Refusal("stalled", f"the body fell {limits.stall_s:g} s behind {SLOWEST_BYTES_PER_S} bytes a second")
