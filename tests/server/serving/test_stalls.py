"""A connection that brings no request loses its slot, whatever it speaks."""

import socket
import ssl
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from experiments.live.serving.access import Access
from tests.server.serving.rig import Web, serving
from tests.server.serving.test_command import write_certificate

PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
GET = b"GET /v1/health HTTP/1.1\r\nHost: localhost\r\n"
DATA, HEADERS, SETTINGS, PING = 0, 1, 4, 6


def frame(kind, payload=b"", flags=0, stream=0):
    return len(payload).to_bytes(3) + bytes([kind, flags]) + stream.to_bytes(4) + payload


# GET, http, / and the host, in HPACK. The flags end the headers and the stream.
H2_GET = frame(HEADERS, b"\x82\x86\x84\x01\x09localhost", flags=5, stream=1)
OPENINGS = {
    "nothing": b"",
    "half a preface": PREFACE[:18],
    "the preface": PREFACE,
    "settings and a ping": PREFACE + frame(SETTINGS) + frame(PING, bytes(8)),
    "one HTTP/2 request": PREFACE + frame(SETTINGS) + H2_GET,
    "no window for the answer": PREFACE + frame(SETTINGS, b"\x00\x04" + bytes(4)) + H2_GET,
    "h2c": GET + b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: \r\n\r\n",
    "WebSocket": GET + b"Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n",
    "half a TLS greeting": b"\x16\x03\x01\x02\x00\x01",
}


@pytest.mark.parametrize("tls", [False, True], ids=["plain", "TLS"])
def test_every_stalled_connection_is_closed_and_frees_its_slot(tmp_path, tls):
    access = Access("127.0.0.1", 0, *write_certificate(tmp_path)) if tls else None
    with serving(tmp_path / "store", access=access, stall_s=1, max_connections=len(OPENINGS)) as url:
        with ExitStack() as stack:
            connections = []
            for name, opening in OPENINGS.items():
                connection = socket.create_connection(("127.0.0.1", urlsplit(url).port), timeout=30)
                if tls and "TLS" not in name:
                    context = ssl.create_default_context(cafile=access.tls_cert)
                    connection = context.wrap_socket(connection, server_hostname="127.0.0.1")
                connections.append(stack.enter_context(connection))
                connection.sendall(opening)
            for connection in connections:
                while connection.recv(1 << 16):
                    pass
        with Web(url) as web:
            assert web.totals()["status"] == "ok"


def test_a_refusal_that_leaves_the_body_unread_says_that_the_connection_ends(tmp_path):
    with serving(tmp_path) as url, Web(url) as web:
        unread = web.call("register", b"keys", **{"Content-Type": "text/plain"})
        read = web.call("register", b"keys")
    assert (unread.status_code, unread.headers["connection"]) == (415, "close")
    assert (read.status_code, read.headers.get("connection")) == (400, None)
