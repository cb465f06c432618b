"""The HTTP client for the server's routes, as the phones use it."""

import ssl
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import httpx
import msgspec
import trio

from experiments.scenario.errors import InputError
from p2p.compact_ids import CompactIdList, decode_compact
from p2p.crypto import PublicKeys
from p2p.errors import PeerError
from p2p.id_list import IdList, decode_id_list
from p2p.identity import Certificate
from p2p.messages import Decoder, encode
from server.web.contract import MSGPACK, TIME_HEADER, Description, Problem, is_loopback

_decode_certificate = Decoder(Certificate)


class ServerError(Exception):
    """A request was refused, or got no usable answer.

    `error` is the refusal's name, or "unreachable", "untrusted" or "garbled", for which `status` may be None.
    If `retry`, the same content may get through later. Sign it afresh: the server may have taken it already.
    """

    def __init__(self, problem: Problem, status: int | None = None) -> None:
        super().__init__(problem.message if status is None else f"{status} {problem.error}: {problem.message}")
        self.error = problem.error
        self.retry = problem.retry
        self.status = status


class ServerClient:
    """Sends requests to the server at `url`. Use it with `async with`. Methods raise ServerError if a request fails.

    Any number of tasks may share it, and they take turns on its `connections`. A request that is refused with
    Retry-After is sent again, for up to `patience_s` of waiting. The argument `now` is for a server with
    --driven-clock, and must be left out for any other.
    """

    def __init__(
        self,
        url: str,
        token: str | None = None,
        ca_file: Path | None = None,
        connections: int = 8,
        timeout_s: float = 60.0,
        patience_s: float = 60.0,
    ) -> None:
        address = _checked_url(url)
        self.on_wait: Callable[[ServerError], None] = lambda error: None
        """Is told of each refusal after which the client waits, and sends the request again."""
        self._token = token
        self._patience_s = patience_s
        # httpx would queue the requests too, at a cost that grows with the square of their number.
        self._free_connections = trio.Semaphore(connections)
        self._http = httpx.AsyncClient(
            base_url=address,
            verify=_tls_context(ca_file) if address.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
            trust_env=False,
            timeout=timeout_s,
            limits=httpx.Limits(max_connections=connections, max_keepalive_connections=connections),
        )

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *raised: object) -> None:
        with trio.CancelScope(shield=True):
            await self._http.aclose()

    async def describe(self) -> Description:
        """Return the campaign's public keys, rules and clock."""
        try:
            return msgspec.json.decode(await self.get("campaign"), type=Description)
        except msgspec.DecodeError as error:
            raise _garbled(error) from None

    async def health(self) -> dict[str, Any]:
        """Return the server's status and totals."""
        try:
            return msgspec.json.decode(await self.get("health"), type=dict[str, Any])
        except msgspec.DecodeError as error:
            raise _garbled(error) from None

    async def register(self, keys: PublicKeys, now: float | None = None) -> Certificate:
        """Return a certificate for these keys. Numbers go by order of arrival, and known keys keep theirs."""
        try:
            return _decode_certificate(await self.post("register", encode(keys), now))
        except PeerError as error:
            raise _garbled(error) from None

    async def send(
        self, route: str, request: bytes, now: float | None = None, compact: bool = False
    ) -> IdList | CompactIdList | bytes:
        """Send the request of a `p2p.visit.RoundTrip` on its route, and return the answer.

        `compact` says that the campaign runs the custody scheme, which answers an upload with the compact id list.
        """
        answer = await self.post(route, request, now)
        if route != "upload":
            return answer
        try:
            return decode_compact(answer) if compact else decode_id_list(answer)
        except PeerError as error:
            raise _garbled(error) from None

    async def get(self, route: str) -> bytes:
        """Return the body of the answer to GET /v1/`route`."""
        return await self._request("GET", route, None, {})

    async def post(self, route: str, body: bytes, now: float | None = None) -> bytes:
        """Return the body of the answer to POST /v1/`route`."""
        headers = {"Content-Type": MSGPACK}
        if now is not None:
            headers[TIME_HEADER] = repr(float(now))
        if route == "register" and self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        return await self._request("POST", route, body, headers)

    async def _request(self, method: str, route: str, body: bytes | None, headers: dict[str, str]) -> bytes:
        patience_s = self._patience_s
        while True:
            try:
                async with self._free_connections:
                    response = await self._http.request(method, f"v1/{route}", content=body, headers=headers)
            except httpx.RequestError as error:
                raise _unanswered(error, self._http.base_url) from error
            if response.status_code == httpx.codes.OK:
                return response.content
            wait_s = _retry_after_s(response)
            if wait_s is None or wait_s > patience_s:
                raise _refused(response)
            self.on_wait(_refused(response))
            patience_s -= wait_s
            await trio.sleep(wait_s)


def _retry_after_s(response: httpx.Response) -> float | None:
    """Return how long the server asks us to wait, but at least a second, or None if it does not ask."""
    header = response.headers.get("Retry-After", "")
    return max(float(header), 1) if header.isascii() and header.isdigit() else None


def _checked_url(url: str) -> httpx.URL:
    """Parse a server's address. Raises InputError if it is none, or is plain HTTP beyond loopback."""
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host or not 0 <= (address.port or 0) < 1 << 16:
        raise InputError(f"{url} is not a server's address. Write it like http://127.0.0.1:8470.")
    if address.scheme == "http" and not is_loopback(address.host):
        raise InputError(f"{url} is not on loopback, so it needs TLS. Write it with https.")
    return address


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    """Return a context that trusts the certificate in `ca_file`, or else the system's authorities."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"{ca_file} cannot be used: {error.strerror}. Give a PEM certificate.") from error


def _unanswered(error: Exception, url: httpx.URL) -> ServerError:
    """Return the error for a request that got no answer. Trying again may help, unless the certificate is at fault."""
    cause: BaseException | None = error
    while cause and not isinstance(cause, ssl.SSLCertVerificationError):
        cause = cause.__cause__ or cause.__context__
    if cause:
        return ServerError(Problem("untrusted", f"the certificate of {url} is not trusted: {cause}", retry=False))
    reason = str(error) or type(error).__name__
    return ServerError(Problem("unreachable", f"no answer from {url}: {reason}", retry=True))


def _refused(response: httpx.Response) -> ServerError:
    """Return the error for an answer with any status but 200."""
    try:
        problem = msgspec.json.decode(response.content, type=Problem)
    except (msgspec.DecodeError, UnicodeDecodeError):
        problem = Problem("garbled", "the answer is not a TrustMeter server's", retry=response.is_server_error)
    return ServerError(problem, response.status_code)


def _garbled(error: Exception) -> ServerError:
    return ServerError(Problem("garbled", f"the server's answer cannot be read: {error}", retry=False))
