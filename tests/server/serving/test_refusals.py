"""Each refusal has its status and message, and an honest member is served afterwards."""

import json
import socket
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import pytest
import trio
import trio.testing
from starlette.requests import Request

from experiments.live.serving.client import ServerClient, ServerError
from p2p.id_list import decode_id_list
from p2p.messages import Report, ScorerRequest, decode_request, encode
from server.web.limits import Limits
from server.web.listener import Connection
from server.web.middleware import read_body
from server.web.rates import RateLimiter, address_key
from server.web.refusal import Refusal
from tests.rig import sense, signed_again, signed_upload
from tests.server.serving.rig import SUITE, Web, refusal, serving, signed

HEAD = b"POST /v1/upload HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/msgpack\r\n"


@pytest.fixture
def guarded(tmp_path):
    """Starts a server with a member in it. When the block ends, that member's visit must count, and nothing else."""

    @contextmanager
    def start(**limits):
        with serving(tmp_path, **limits) as url:
            with Web(url) as web:
                honest = web.node()
                sense(honest, 3)
                yield web, honest
            with Web(url) as web:
                web.visit(honest, 10.0)
            assert not honest.state.unconfirmed

    return start


def connect(web):
    return socket.create_connection(("127.0.0.1", urlsplit(str(web.base_url)).port), timeout=120)


def last_words(connection):
    with connection.makefile("rb") as file:
        head, _, body = file.read().partition(b"\r\n\r\n")
    return int(head.split()[1]), json.loads(body)["error"] if body else None


def test_forgeries_replays_and_damage_are_refused_and_not_logged(guarded):
    with guarded() as (web, honest):
        other = web.node()
        sense(other, 2)
        upload = signed_upload(other, 1.0)
        body, keys = decode_request(upload).body, other.identity.keys
        assert refusal(web.call("upload", upload[:-1] + bytes([upload[-1] ^ 1]))) == (403, "not_authentic")
        assert refusal(web.call("upload", upload[:60] + bytes([upload[60] ^ 1]) + upload[61:])) == (
            403,
            "not_authentic",
        )
        assert refusal(web.call("upload", signed(honest.number, 99, body, keys))) == (403, "not_authentic")
        assert refusal(web.call("upload", signed(7, 99, body, keys))) == (403, "not_authentic")
        assert refusal(web.call("upload", upload[:-9])) == (400, "malformed")
        assert refusal(web.call("report", upload)) == (400, "malformed")
        assert refusal(web.call("report", signed(1, 1, encode(Report(1, 0.0, [], [])), keys))) == (409, "out_of_turn")
        assert refusal(web.call("anonymous", encode(ScorerRequest("<b>", b"")))) == (400, "malformed")
        assert refusal(web.call("register", encode([b"short", b"keys"]))) == (400, "malformed")
        assert web.totals()["requests"] == 2

        first = web.call("upload", upload)
        assert refusal(web.call("upload", upload)) == (409, "replayed")
        assert web.call("upload", signed_again(other)).content == first.content
        assert len(decode_id_list(first.content).arrivals) == 2
        assert web.totals().items() >= {"uploads": 1, "readings": 2, "spam": 0}.items()


def test_mistaken_and_cross_site_requests(guarded):
    with guarded(max_members=1) as (web, honest):
        keys = encode(SUITE.new_keys().public)
        assert refusal(web.get("/v1/nothing")) == (404, "not_found")
        assert refusal(web.get("/v1/upload")) == (405, "wrong_method")
        assert refusal(web.get("/v1/delivered?since=-1")) == (400, "malformed")
        assert refusal(web.call("register", keys, **{"Content-Type": "text/plain"})) == (415, "wrong_type")
        assert refusal(web.call("register", keys)) == (403, "campaign_full")
        known = encode(honest.identity.keys.public)
        assert web.call("register", known).content == encode(honest.identity.certificate)
        for time in ("nan", "-1", "1e13", "soon"):
            assert refusal(web.call("register", known, time)) == (400, "malformed")
        for host in ("rebound.invalid", "localhost.rebound.invalid:80", "127.0.0.1.invalid", "localhost:1:2"):
            assert refusal(web.get("/", headers={"Host": host})) == (421, "wrong_host")
        for host in ("localhost:1", "[::1]:8470", "127.0.0.1"):
            assert web.get("/", headers={"Host": host}).status_code == 200


def test_an_oversized_body_is_refused_declared_or_chunked(guarded):
    with guarded(max_body_bytes=2000) as (web, _):
        assert refusal(web.call("upload", bytes(2000))) == (400, "malformed")
        assert refusal(web.call("upload", bytes(2001))) == (413, "too_large")
        assert refusal(web.call("upload", bytes(3 << 20))) == (413, "too_large")
        with connect(web) as connection:
            connection.sendall(HEAD + b"Content-Length: 99999999999\r\n\r\n")
            assert last_words(connection) == (413, "too_large")
        with connect(web) as connection:
            connection.sendall(HEAD + b"Transfer-Encoding: chunked\r\n\r\n" + b"1\r\nx\r\n" * 3000)
            assert last_words(connection) == (413, "too_large")


def test_clients_that_stall_or_babble_are_sent_away(guarded):
    starts = {
        b"POST /v1/upl": (408, "stalled"),
        HEAD + b"Content-Length: 100\r\n\r\nabc": (408, "stalled"),
        HEAD + b"Transfer-Encoding: chunked\r\n\r\n1\r\nx\r\n": (408, "stalled"),
        b"\x16\x03\x01 not HTTP\r\n\r\n": (400, None),
        HEAD + b"X: " + b"y" * 200_000: (431, None),
    }
    with guarded(stall_s=2) as (web, _), ExitStack() as stack:
        silent, *others = (stack.enter_context(connect(web)) for _ in range(len(starts) + 1))
        for connection, start in zip(others, starts, strict=True):
            connection.sendall(start)
        assert web.totals()["status"] == "ok"
        assert [last_words(connection) for connection in others] == list(starts.values())
        assert silent.recv(1) == b""


def test_a_client_that_never_reads_is_dropped():

    async def main():
        ours, _theirs = trio.testing.lockstep_stream_pair()
        with pytest.raises(trio.BrokenResourceError):
            await Connection(ours, None, stall_s=10).send_all(bytes(1 << 20))
        assert trio.current_time() == pytest.approx(10 + 65_536 / 16_384)

    trio.run(main, clock=trio.testing.MockClock(autojump_threshold=0))


@pytest.mark.parametrize(("bytes_per_s", "given_up_at"), [(20_000, None), (1024, 10 + 10 * 1024 / 16_384)])
def test_a_slow_link_gets_through_and_a_trickle_does_not(bytes_per_s, given_up_at):
    async def receive():
        await trio.sleep(1)
        return {"type": "http.request", "body": bytes(bytes_per_s), "more_body": trio.current_time() < 60}

    async def main():
        request = Request({"type": "http", "headers": [(b"content-type", b"application/msgpack")]}, receive)
        try:
            assert len(await read_body(request, Limits())) == 60 * bytes_per_s
        except Refusal:
            return trio.current_time()

    assert trio.run(main, clock=trio.testing.MockClock(autojump_threshold=0)) == given_up_at


def test_a_flood_of_forgeries_does_not_use_up_the_member_it_names(guarded):
    # Five requests at once, and next to none after that.
    with guarded(member_rate=0.005, address_rate=0.005, burst_s=1000) as (web, honest):
        flooder = web.node()
        forged = signed(honest.number, 1, b"", flooder.identity.keys)
        assert [web.call("upload", forged).status_code for _ in range(8)] == [403] + [429] * 7
        assert refusal(web.get("/v1/health")) == (429, "too_fast")
        signed_upload(flooder, 1.0)
        answers = [web.call("upload", signed_again(flooder)) for _ in range(7)]
        assert [answer.status_code for answer in answers] == [200] * 5 + [429] * 2
        assert 0 < int(answers[-1].headers["Retry-After"]) <= 200


def test_a_rate_limit_refills_at_its_rate_and_forgets_the_quiet():
    limiter, passed = RateLimiter(2.0, 3.0, "x"), 0
    for tick in range(1001):
        try:
            limiter.charge("a", tick / 100)
            passed += 1
        except Refusal:
            pass
    assert passed == 6 + 20
    for caller in range(5000):
        limiter.charge(caller, 20.0 + caller)
    assert len(limiter._full_at) < 1100
    assert address_key("2001:db8::1") == address_key("2001:db8::2") != address_key("2001:db8:0:1::1")
    assert address_key("::ffff:127.0.0.2") == address_key("127.0.0.2") != address_key("127.0.0.1")


@pytest.mark.parametrize("limit", ["max_connections", "address_connections"])
def test_connections_past_the_limit_are_told_to_come_back(tmp_path, limit):
    async def main(url, first):
        async with ServerClient(url, patience_s=0) as hasty:
            with pytest.raises(ServerError) as raised:
                await hasty.health()
        assert (raised.value.status, raised.value.error, raised.value.retry) == (503, "too_many_connections", True)

        async def leave():
            await trio.sleep(0.3)
            first.close()

        async with ServerClient(url, patience_s=30) as patient, trio.open_nursery() as nursery:
            nursery.start_soon(leave)
            assert (await patient.health())["status"] == "ok"

    with serving(tmp_path, stall_s=120, **{limit: 1}) as url, Web(url) as first:
        first.totals()
        trio.run(main, url, first)


def test_a_body_cut_short_is_not_taken(guarded):
    with guarded() as (web, _):
        keys = encode(SUITE.new_keys().public)
        with connect(web) as connection:
            head = HEAD.replace(b"upload", b"register") + b"Content-Length: %d\r\n\r\n" % (len(keys) + 1)
            connection.sendall(head + keys)
            connection.shutdown(socket.SHUT_WR)
            assert last_words(connection) == (400, "malformed")
        assert web.totals()["members"] == 1
