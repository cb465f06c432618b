"""The routes. None waits between its first look at the campaign and its last, so requests never interleave."""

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
from starlette.routing import Route as Path
from starlette.types import ASGIApp

from p2p.errors import PeerError
from server.storage.log import Route, decode_keys
from server.storage.persistent_campaign import PersistentCampaign
from server.web.clock import Clock
from server.web.contract import MSGPACK, TIME_HEADER
from server.web.gate import Gate, read_body
from server.web.limits import Limits
from server.web.rates import Allowance, caller_at
from server.web.refusal import Refusal
from server.web.views import Views


class Routes:
    def __init__(self, keeper: PersistentCampaign, clock: Clock, limits: Limits, token: str | None) -> None:
        self._keeper = keeper
        self._clock = clock
        self._limits = limits
        self._token = token
        self._members = Allowance(limits.member_rate, limits.burst_s, "this member")
        self._addresses = Allowance(limits.address_rate, limits.burst_s, "this address")

    def app(self, views: Views, loopback: bool) -> ASGIApp:
        posts = [Path(f"/v1/{route}", partial(self._post, route), methods=["POST"]) for route in get_args(Route)]
        gets = [Path(path, partial(self._get, view)) for path, view in views.by_path().items()]
        gate = Middleware(Gate, loopback)
        app = Starlette(routes=[*posts, *gets], middleware=[gate], exception_handlers={HTTPException: self._unrouted})
        app.router.redirect_slashes = False
        return app

    async def _get(self, view: Callable[[Request], Response], request: Request) -> Response:
        self._charge_address(request)
        return view(request)

    async def _post(self, route: Route, request: Request) -> Response:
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
        return Response(self._keeper.submit(route, body, now), media_type=MSGPACK)

    async def _unrouted(self, request: Request, error: Exception) -> Response:
        self._charge_address(request)
        if not (isinstance(error, HTTPException) and error.status_code == 405):
            raise Refusal("not_found", "there is no such route")
        response = Refusal("wrong_method", f"this route does not take {request.method}").response()
        response.headers.update(error.headers or {})
        return response

    def _charge_address(self, request: Request) -> None:
        self._addresses.spend(request.client and caller_at(request.client.host), trio.current_time())

    def _charge_signer(self, request: Request, body: bytes) -> None:
        """A forgery or a replay costs its address, and never the member whom it names."""
        try:
            node = self._keeper.campaign.members.authenticate(body).node
        except PeerError:
            self._charge_address(request)
            raise
        self._members.spend(node, trio.current_time())

    def _check_token(self, request: Request) -> None:
        scheme, _, shown = request.headers.get("authorization", "").partition(" ")
        if self._token and not (
            scheme.lower() == "bearer" and hmac.compare_digest(shown.encode(), self._token.encode())
        ):
            raise Refusal("bad_token", "registering needs the enrolment token, as Authorization: Bearer TOKEN")

    def _check_room(self, body: bytes) -> None:
        members = self._keeper.campaign.members
        if len(members) >= self._limits.max_members and decode_keys(body) not in members:
            raise Refusal("campaign_full", f"this campaign takes {self._limits.max_members} members at most")
