"""One visit of a node to the server, as a series of round trips.

    node                            server
    Upload         ------------->
                   <-------------   the ids delivered since the node's last visit
    Report         ------------->                 (what the node concludes from them)
                   <-------------   the trust table
    ScorerRequest  ------------->                 (any number, from the scorers' apps)
                   <-------------   the scorer's reply

Every driver runs `visit` and `call_scorers`. For each `RoundTrip` that they yield, it sends the request in its own way
and fills in the answer. A driver with a real server sends `encode_request`'s bytes. One whose triplets are handles
hands the message over as it is, and counts `request_bytes`.

A node keeps its upload or report until it has the answer. So a visit that was cut short can simply be begun again.
"""

from collections.abc import Iterator
from typing import Generic, Literal, TypeAlias

from msgspec import Struct, structs

from p2p.compact_ids import CompactIdList
from p2p.crypto import SIGNATURE_BYTES
from p2p.errors import LocalError
from p2p.handles import T
from p2p.id_list import IdList
from p2p.messages import Report, Request, ScorerRequest, Upload, bytes_size, encode, signed_part
from p2p.node import Node

Route: TypeAlias = Literal["upload", "report", "errand", "anonymous"]
"""The server's name for each kind of request. A scorer request is an "errand" if it is signed."""

_NO_SIGNATURE = bytes(SIGNATURE_BYTES)


class RoundTrip(Struct, Generic[T], gc=False):
    """A request to the server. The driver sets `answer`: an id list for an upload, and bytes for all else."""

    route: Route
    node: Node[T]
    message: Upload[T] | Report | ScorerRequest
    answer: IdList[T] | CompactIdList[T] | bytes | None = None

    def id_list(self) -> IdList[T] | CompactIdList[T]:
        """Return the answer to an upload."""
        if not isinstance(self.answer, IdList | CompactIdList):
            raise LocalError("the driver must answer an upload with an id list")
        return self.answer

    def reply(self) -> bytes:
        """Return the answer to any other request."""
        if not isinstance(self.answer, bytes):
            raise LocalError(f"the driver must answer the route {self.route} with bytes")
        return self.answer


def visit(node: Node[T], now: float) -> Iterator[RoundTrip[T]]:
    """Upload the buffer, report on the exchanges, and fetch the trust table."""
    message = node.state.outgoing or node.prepare_upload(now)
    if isinstance(message, Upload):
        yield (upload := RoundTrip("upload", node, message))
        message = node.prepare_report(upload.id_list(), now)
    yield (report := RoundTrip("report", node, message))
    node.finish_visit(report.reply())


def call_scorers(node: Node[T], now: float) -> Iterator[RoundTrip[T]]:
    """Let the node's apps call their scorers until none has more to say: on joining, and after each visit."""
    while True:
        calls = ((name, app, call) for name, app in node.apps.items() if (call := app.next_call(now)))
        if (first := next(calls, None)) is None:
            return
        name, app, call = first
        yield (trip := RoundTrip("anonymous" if call.anonymous else "errand", node, ScorerRequest(name, call.body)))
        app.answer(trip.reply(), now)


def encode_request(trip: RoundTrip[bytes]) -> bytes:
    """Return the request as it goes to the server: freshly signed, unless it is anonymous."""
    body = encode(trip.message)
    return body if trip.route == "anonymous" else sign_request(trip.node, body)


def sign_request(node: Node[T], body: bytes) -> bytes:
    """Wrap an encoded message in a `Request` with the node's next counter and its signature."""
    counter = node.next_counter()
    signature = node.suite.sign(signed_part(node.number, counter, body), node.identity.keys)
    return encode(Request(node.number, counter, body, signature))


def request_bytes(trip: RoundTrip[T]) -> int:
    """Return how long `encode_request`'s bytes would be, and use up a counter as it does."""
    node = trip.node
    message = trip.message
    if isinstance(message, Upload):
        without_triplets = len(encode(structs.replace(message, triplets=[]))) - len(encode([]))
        body = without_triplets + node.sealer.list_bytes(message.triplets)
    else:
        body = len(encode(message))
    if trip.route == "anonymous":
        return body
    return len(encode((node.number, node.next_counter(), _NO_SIGNATURE))) + bytes_size(body)
