"""The HTTP application: it checks and rate-limits each request, and hands it to the campaign or to a view.

No handler waits between its first look at the campaign and its last, so requests never interleave. A signed request
counts against its member's rate, and any other against its address's.
"""

import hmac
from collections.abc import Callable
from functools import partial
from typing import get_args

import trio
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route as HttpRoute
from starlette.types import ASGIApp

from p2p.errors import PeerError
from server.storage.persistent_campaign import PersistentCampaign
from server.storage.replay import decode_keys
from server.storage.store import Route
from server.web.clock import Clock
from server.web.contract import MSGPACK, TIME_HEADER
from server.web.limits import Limits
from server.web.middleware import RefusalMiddleware, read_body
from server.web.rates import RateLimiter, address_key
from server.web.refusal import Refusal
from server.web.views import Views


class Routes:
    """The request handlers of one campaign. With a `token`, only those who show it may register."""

    def __init__(self, persistent: PersistentCampaign, clock: Clock, limits: Limits, token: str | None) -> None:
        self._persistent = persistent
        self._clock = clock
        self._limits = limits
        self._token = token
        self._member_rates = RateLimiter(limits.member_rate, limits.burst_s, "this member")
        self._address_rates = RateLimiter(limits.address_rate, limits.burst_s, "this address")

    def app(self, views: Views, loopback: bool) -> ASGIApp:
        """Return the ASGI application. With `loopback`, it answers only requests for a loopback host."""
        posts = [HttpRoute(f"/v1/{route}", partial(self._post, route), methods=["POST"]) for route in get_args(Route)]
        gets = [HttpRoute(path, partial(self._get, view)) for path, view in views.by_path().items()]
        app = Starlette(
            routes=[*posts, *gets],
            middleware=[Middleware(RefusalMiddleware, loopback=loopback)],
            exception_handlers={HTTPException: self._unrouted},
        )
        app.router.redirect_slashes = False
        return app

    async def _get(self, view: Callable[[Request], Response], request: Request) -> Response:
        self._charge_address(request)
        return view(request)

    async def _post(self, route: Route, request: Request) -> Response:
        """Take a request that changes the campaign. What can be checked without its body is checked first."""
        is_signed = route not in ("register", "anonymous")
        if not is_signed:
            self._charge_address(request)
        if route == "register":
            self._check_token(request)
        body = await read_body(request, self._limits)
        if is_signed:
            self._charge_signer(request, body)
        elif route == "register":
            self._check_room(body)
        now = self._clock.time_of(request.headers.get(TIME_HEADER))
        return Response(self._persistent.submit(route, body, now), media_type=MSGPACK)

    async def _unrouted(self, request: Request, error: Exception) -> Response:
        """Refuse a request for an unknown path, or with the wrong method."""
        self._charge_address(request)
        if not (isinstance(error, HTTPException) and error.status_code == 405):
            raise Refusal("not_found", "there is no such route")
        response = Refusal("wrong_method", f"this route does not take {request.method}").response()
        response.headers.update(error.headers or {})
        return response

    def _charge_address(self, request: Request) -> None:
        self._address_rates.charge(request.client and address_key(request.client.host), trio.current_time())

    def _charge_signer(self, request: Request, body: bytes) -> None:
        """Count a signed request against its member. A forgery or a replay counts against its address instead."""
        try:
            node = self._persistent.campaign.members.authenticate(body).node
        except PeerError:
            self._charge_address(request)
            raise
        self._member_rates.charge(node, trio.current_time())

    def _check_token(self, request: Request) -> None:
        scheme, _, shown = request.headers.get("authorization", "").partition(" ")
        if self._token and not (
            scheme.lower() == "bearer" and hmac.compare_digest(shown.encode(), self._token.encode())
        ):
            raise Refusal("bad_token", "registering needs the enrolment token, as Authorization: Bearer TOKEN")

    def _check_room(self, body: bytes) -> None:
        """Refuse new keys once the campaign is full. A member may still ask for its certificate again."""
        members = self._persistent.campaign.members
        if len(members) >= self._limits.max_members and decode_keys(body) not in members:
            raise Refusal("campaign_full", f"this campaign takes {self._limits.max_members} members at most")
