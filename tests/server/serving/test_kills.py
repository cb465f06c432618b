"""kill -9 at random moments, against the same requests given to a campaign that was never killed."""

import random
import sqlite3
import threading
from collections import deque
from contextlib import closing
from itertools import count

import httpx

from experiments.live.serving.stored import replay_store
from p2p.messages import decode_request, decode_upload
from tests.server.serving.rig import Web, process, signed, state_of, transcript

KILLS = 25  # twenty of them at random moments, five after an answer that is thrown away
TOWN = {
    "nodes": 10,
    "hours": 8,
    "range": 400,
    "droppers": 2,
    "scorers": "artsense",
    "sensing.interval_s": 1200,
    "scoring.grace_s": 1800,
    "artsense.delay_s": 600,
}
FLAGS = ("--driven-clock", "--member-rate", "inf", "--address-rate", "inf")


def stored_uploads(folder):
    with closing(sqlite3.connect(f"file:{folder}/campaign.sqlite3?mode=ro", uri=True)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return database.execute("SELECT node, visit FROM uploads ORDER BY request").fetchall()


def test_twenty_kills_lose_nothing_and_count_nothing_twice(tmp_path):
    swarm, said = transcript(tmp_path, TOWN)
    keys = {phone.node.number: phone.node.identity.keys for phone in swarm.phones}
    rng, counters, waiting, acknowledged = random.Random(7), count(1), deque(said), []
    share, unheard = len(said) // (KILLS + 2), ["upload", "errand", "upload", "report", "errand"]

    def send(web, is_heard=True):
        route, body, now, answer = waiting[0]
        if route not in ("register", "anonymous"):
            request = decode_request(body)
            body = signed(request.node, next(counters), request.body, keys[request.node])
        response = web.call(route, body, now)
        assert response.status_code == 200, response.text
        if route == "errand":
            # A receipt that is asked for again says that its coupons are spent.
            assert response.content == answer or is_retry
        else:
            assert response.content == answer
        if not is_heard:
            return None
        if route == "upload":
            acknowledged.append((request.node, decode_upload(request.body).visit))
        waiting.popleft()
        return response.elapsed.total_seconds()

    for life in range(KILLS + 1):
        with process(tmp_path, *FLAGS) as (child, url), Web(url) as web:
            is_retry = life > 0
            took_s = [send(web)]
            is_retry = False
            took_s += [send(web) for _ in range(len(waiting) if life == KILLS else rng.randrange(1, share))]
            if life % 5 == 4:
                # Chance seldom hits the moment between the write and the answer, so here an answer is thrown away.
                while waiting[0][0] != unheard[life // 5]:
                    send(web)
                send(web, is_heard=False)
                child.kill()
            elif life < KILLS:
                killer = threading.Timer(rng.uniform(0, 2 * min(took_s)), child.kill)
                killer.start()
                try:
                    for _ in range(3):
                        send(web)
                except httpx.TransportError:
                    pass
                killer.join()
            assert life == KILLS or child.wait() == -9
        stored = stored_uploads(tmp_path)
        assert stored[: len(acknowledged)] == acknowledged
        assert len(stored) - len(acknowledged) <= 1

    assert len(set(stored)) == len(stored) == sum(route == "upload" for route, *_ in said)
    with replay_store(tmp_path) as replay:
        for entry in replay.entries():
            replay.apply(entry)
        rebuilt, original = replay.campaign, swarm.campaign
        rebuilt.score(8 * 3600.0, final=True)
        assert replay.differing == 0
    for part in ("scheme", "ledger", "intake", "scorers"):
        assert state_of(getattr(rebuilt, part)) == state_of(getattr(original, part))
    assert rebuilt.scorers["artsense"].server.registry.tally["redeemed"] > 20
    assert len(set(rebuilt.scorers["artsense"].reputations(range(10)))) > 1
    with closing(sqlite3.connect(tmp_path / "campaign.sqlite3")) as database:
        readings = database.execute("SELECT count(*), count(DISTINCT nonce) FROM readings").fetchone()
    assert readings == (len(swarm.record().uploads.delivered.rows),) * 2
