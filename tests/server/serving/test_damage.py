"""Damaged bytes at every decoder of the server, and absurd readings inside sound seals."""

from itertools import count

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments.live.serving.stored import open_campaign, replay_store
from experiments.scenario.load import load_scenario
from p2p.messages import (
    Report,
    ScorerRequest,
    Settlement,
    Statement,
    Upload,
    decode_request,
    decode_scorer_request,
    encode,
)
from p2p.sealer import SuiteSealer
from p2p.triplet import Reading, join_attachments, pack
from server import schemes, scorers
from server.storage.replay import apply_request
from tests.server.serving.rig import SMALL_KEYS, SUITE, UNLIMITED, Web, joined, serving, signed, transcript

SETTINGS = {"nodes": 3, "hours": 3, "droppers": 0, "sensing.interval_s": 1200, "scorers": "artsense,shield"}
SETTINGS |= {"shield.pseudonym_s": 3600, "scoring.grace_s": 0, "artsense.delay_s": 0}

anything = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.binary(max_size=40) | st.text(),
    lambda inner: st.lists(inner, max_size=5),
    max_leaves=8,
)


@st.composite
def damaged(draw, sound):
    """Cut, flipped, spliced, nested without end, or with one field replaced."""
    at = draw(st.integers(0, max(len(sound) - 1, 0)))
    way = draw(st.sampled_from(["cut", "flip", "splice", "deep", "field", "noise"]))
    if way == "field":
        holder = parent = [msgspec.msgpack.decode(sound)]
        index = 0
        while isinstance(parent[index], list) and parent[index] and draw(st.integers(0, 5)):
            parent = parent[index]
            index = draw(st.integers(0, len(parent) - 1))
        parent[index] = draw(anything)
        return encode(holder[0])
    if way == "flip":
        return sound[:at] + bytes([sound[at] ^ draw(st.integers(1, 255))]) + sound[at + 1 :]
    middle = b"\x91" * 20_000 if way == "deep" else draw(st.binary(min_size=1, max_size=30))
    return {"cut": sound[:at], "noise": middle}.get(way, sound[:at] + middle + sound[at:])


def test_damage_at_any_depth_is_refused_or_taken_and_never_breaks_the_server(tmp_path):
    swarm, said = transcript(tmp_path, SETTINGS)
    keys = {phone.node.number: phone.node.identity.keys for phone in swarm.phones}
    counters, seen = count(10**6), set()
    by_route = {route: [each for each in said if each[0] == route] for route, *_ in said}
    with serving(tmp_path, SMALL_KEYS | SETTINGS, **UNLIMITED) as url, Web(url) as web:
        for route, body, now, _ in said[: len(said) // 2]:
            web.call(route, body, now).raise_for_status()

        @settings(max_examples=400)
        @given(st.data(), st.sampled_from(sorted(by_route)), st.integers(0, 2))
        def check(data, route, depth):
            body = data.draw(st.sampled_from(by_route[route]))[1]
            request = None if route in ("register", "anonymous") else decode_request(body)
            inner = request.body if request and depth else body
            if depth == 2 and route in ("errand", "anonymous"):
                errand = decode_scorer_request(inner)
                inner = encode(ScorerRequest(errand.scorer, data.draw(damaged(errand.body))))
            else:
                inner = data.draw(damaged(inner))
            if request and depth:
                inner = signed(request.node, next(counters), inner, keys[request.node])
            status = web.call(route, inner).status_code
            assert status in (200, 400, 403, 409)
            seen.add(status)

        check()
        assert seen == {200, 400, 403, 409}
        logged = web.totals()["requests"]
    with open_campaign(tmp_path, None) as (_, persistent):
        assert (persistent.totals["requests"], persistent.differing) == (logged, 0)


numbers = st.sampled_from([0.0, 60.0, -1.0, 1e-320, 1e19, -1e19, 1e153, -1e153]) | st.floats()
attachments = st.binary(max_size=20) | st.sampled_from([b"\x81\xa1a" + b"\x91" * 20_000, b"\x81\xa1\xff\xc4\x00"])
attachments |= st.builds(lambda part: join_attachments({"artsense": part, "shield": part}), st.binary(max_size=120))
counts, times = st.sampled_from([0, 1, 7, 2**31 - 1]), st.sampled_from([0.0, 1.0, 4000.0, 1e12])
visits = st.tuples(
    st.lists(st.tuples(numbers, numbers, numbers, numbers, attachments), max_size=5),
    st.lists(st.tuples(st.integers(1, 3), times, counts, counts), max_size=3),
    times,
)


@pytest.mark.parametrize(("scheme", "spam_check"), list(zip(schemes.BUILT_IN, ("watchdog", "shield"), strict=False)))
def test_no_member_can_poison_the_campaign(tmp_path, scheme, spam_check):
    """A reading is scored long after it was taken in, so one that broke a scorer would block all later uploads."""
    given_settings = {"scheme": scheme, "spam_check": spam_check, "scorers": ",".join(scorers.BUILT_IN)}
    scenario = load_scenario(None, SMALL_KEYS | given_settings | {"scoring.grace_s": 0, "shield.trees": 1})
    with open_campaign(tmp_path, scenario) as (_, persistent):
        members = [joined(persistent).identity for _ in range(4)]

    @settings(max_examples=25)
    @given(st.lists(visits, min_size=4, max_size=8))
    def check(script):
        nonces = count()
        with replay_store(tmp_path) as replay:
            campaign = replay.campaign
            for entry in replay.entries():
                replay.apply(entry)
            for step, (odd, exchanges, until) in enumerate(script):
                node, visit, now = step % 4, step // 4 + 1, 1000.0 * step
                rows = [*odd, *[(now, 1.0, 2.0, 60.0 + n, b"") for n in range(4)]]
                rows += [(now, 1.0, 2.0, row[3], b"") for row in odd]
                readings = [Reading(next(nonces).to_bytes(16), *row) for row in rows]
                triplets = SuiteSealer(SUITE, campaign.public_keys, 50).seal(pack(readings, 50)).triplets
                statements = [Statement((node + offset) % 4, *rest) for offset, *rest in exchanges]
                settlements = [Settlement(each.partner, each.time, each.received) for each in statements]
                messages = {
                    "upload": Upload(visit, triplets, 0),
                    "report": Report(visit, until, statements, settlements),
                }
                for counter, (route, message) in enumerate(messages.items(), 2 * visit):
                    apply_request(campaign, route, signed(node, counter, encode(message), members[node].keys), now)
            campaign.score(now, final=True)
            assert all(0 <= campaign.scheme.standing(node).r <= 100 for node in range(4))

    check()
