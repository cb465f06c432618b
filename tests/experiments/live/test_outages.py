"""What a node says while its server fails."""

import httpx
import trio
import trio.testing

from experiments.live.serving.client import ServerClient
from experiments.live.uplink import Uplink
from server.web.refusal import Refusal


def test_a_server_that_keeps_failing_is_reported_at_once_and_then_at_intervals(monkeypatch):
    said = []

    async def answer(*arguments, **options):
        if trio.current_time() >= 70:
            return httpx.Response(200, content=bytes(4))
        refusal = Refusal("store_failed", "the disk is full", wait_s=5).response()
        return httpx.Response(refusal.status_code, headers=refusal.raw_headers, content=refusal.body)

    async def main():
        async with ServerClient("http://127.0.0.1:1") as client:
            return await Uplink(client, said.append).count_members()

    monkeypatch.setattr(httpx.AsyncClient, "request", answer)
    assert trio.run(main, clock=trio.testing.MockClock(autojump_threshold=0)) == 4
    assert said == [
        "Waiting for the server: 503 store_failed: the disk is full",
        "The server has kept failing for 30 s: 503 store_failed: the disk is full",
        "The server has kept failing for 60 s: 503 store_failed: the disk is full",
        "The server answers again.",
    ]
