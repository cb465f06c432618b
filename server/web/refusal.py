"""The reasons for which the server turns a request down, and the HTTP response for each."""

from math import ceil

import msgspec
from starlette.responses import Response

from p2p.errors import PeerError
from server.errors import NotAuthentic, OutOfTurn, Replayed
from server.web.contract import Problem

STATUSES = {
    "malformed": 400,
    "bad_token": 401,
    "not_authentic": 403,
    "campaign_full": 403,
    "not_found": 404,
    "wrong_method": 405,
    "stalled": 408,
    "replayed": 409,
    "out_of_turn": 409,
    "too_large": 413,
    "wrong_type": 415,
    "wrong_host": 421,
    "too_fast": 429,
    "internal": 500,
    "too_many_connections": 503,
    "store_failed": 503,
}
_WORTH_RETRYING = {"stalled", "replayed", "too_fast", "too_many_connections", "store_failed"}
_PEER_ERROR_NAMES = ((Replayed, "replayed"), (OutOfTurn, "out_of_turn"), (NotAuthentic, "not_authentic"))


class Refusal(Exception):
    """Raised to turn a request down. `error` is a key of `STATUSES`, and `wait_s` says when to try again."""

    def __init__(self, error: str, message: str, wait_s: float | None = None) -> None:
        super().__init__(message)
        self.problem = Problem(error, message, error in _WORTH_RETRYING)
        self._wait_s = wait_s

    @classmethod
    def from_peer_error(cls, error: PeerError) -> "Refusal":
        """Return the refusal for a request that the campaign itself has rejected."""
        name = next((name for kind, name in _PEER_ERROR_NAMES if isinstance(error, kind)), "malformed")
        return cls(name, str(error))

    def response(self) -> Response:
        """Return the HTTP response, whose body is the `Problem` as JSON."""
        headers = {} if self._wait_s is None else {"Retry-After": str(ceil(self._wait_s))}
        if self.problem.error == "bad_token":
            headers["WWW-Authenticate"] = "Bearer"
        return Response(msgspec.json.encode(self.problem), STATUSES[self.problem.error], headers, "application/json")
