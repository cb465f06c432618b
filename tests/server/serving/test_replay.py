"""A campaign rebuilt from its store is the campaign that never stopped."""

import random
from types import SimpleNamespace

import pytest

from experiments.live.serving.stored import open_campaign, replay_store
from p2p.errors import PeerError
from p2p.messages import decode_request
from server import schemes, scorers
from server.errors import Replayed
from server.storage.replay import apply_request
from tests.server.serving.rig import signed, state_of, transcript

TOWN = {
    "nodes": 8,
    "hours": 4,
    "range": 400,
    "droppers": 1,
    "spammers": 1,
    "sensing.interval_s": 600,
    "exchange.timeout_s": 3600,
    "scoring.grace_s": 1800,
    "scoring.cell_m": 5000,
    "artsense.delay_s": 600,
    "shield.pseudonym_s": 5400,
}
KINDS = [
    {"scorers": ",".join(scorers.BUILT_IN), "spam_check": "shield"},
    *({"scheme": scheme, "scorers": "none", "spam_check": "watchdog"} for scheme in schemes.BUILT_IN),
]


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.get("scheme", "all scorers"))
def test_restarts_and_onlookers_change_no_answer_and_no_state(tmp_path, monkeypatch, kind):
    # Each compact id list is hashed under a fresh key. With one key for all, equal lists have equal bytes.
    monkeypatch.setattr("p2p.compact_ids.os", SimpleNamespace(urandom=bytes))
    swarm, said = transcript(tmp_path, TOWN | kind)
    for part in (said[: len(said) // 2], said[len(said) // 2 :]):
        with open_campaign(tmp_path, None) as (_, persistent):
            assert persistent.differing == 0
            for route, body, now, answer in part:
                assert persistent.submit(route, body, now) == answer
                # As the status page does.
                for node in range(len(persistent.campaign.members)):
                    persistent.campaign.scheme.standing(node)

    with replay_store(tmp_path) as replay:
        deliveries = []
        replay.campaign.on_delivery.append(deliveries.append)
        for entry, (route, body, now, _) in zip(replay.entries(), said, strict=True):
            assert (entry.route, entry.body, entry.time) == (route, body, now)
            replay.apply(entry)
        replay.campaign.score(4 * 3600.0, final=True)
        assert replay.differing == 0
        assert len(deliveries) == sum(route == "upload" for route, *_ in said) > 24
        rebuilt, original = replay.campaign, swarm.campaign
        for node in range(8):
            assert state_of(rebuilt.scheme.standing(node)) == state_of(original.scheme.standing(node))
        assert state_of(rebuilt) == state_of(original)
    if "artsense" in original.scorers:
        assert original.scorers["artsense"].server.registry.tally["redeemed"] > 0
        assert {phone.node.apps["shield"].state.period for phone in swarm.phones} >= {2}


def test_a_refused_errand_changes_nothing(tmp_path):
    """Each real errand is first sent damaged, early, late and in another's name, all properly signed."""
    swarm, said = transcript(tmp_path, TOWN | {"nodes": 3, "hours": 3, "scorers": "artsense,shield"})
    keys = {phone.node.number: phone.node.identity.keys for phone in swarm.phones}
    rng, refused = random.Random(1), 0

    def variants(route, body, now):
        inner = decode_request(body).body if route == "errand" else body
        yield "anonymous", inner, 0.0
        for _ in range(6):
            damaged = bytearray(inner)
            damaged[rng.randrange(len(inner))] ^= 1 << rng.randrange(8)
            yield route, bytes(damaged), now
        yield "errand", inner, now + 7200

    # A variant that is accepted moves the campaign on, so later real errands are refused too, for deeper reasons.
    with replay_store(tmp_path) as replay:
        campaign, counter = replay.campaign, 0
        for route, body, now, _ in said:
            if route == "register":
                apply_request(campaign, route, body, now)
                continue
            node = 0 if route == "anonymous" else decode_request(body).node
            real = (route, body if route == "anonymous" else decode_request(body).body, now)
            is_errand = route in ("errand", "anonymous")
            for way, inner, time in [real, *variants(route, body, now)] if is_errand else [real]:
                counter += 1
                before = state_of([campaign.scorers, campaign.members])
                try:
                    request = inner if way == "anonymous" else signed(node, counter, inner, keys[node])
                    apply_request(campaign, way, request, time)
                except PeerError:
                    refused += 1
                    assert state_of([campaign.scorers, campaign.members]) == before
    assert refused > 100


def test_after_a_restart_an_eavesdropper_gains_nothing_by_repeating_requests(tmp_path):
    _, said = transcript(tmp_path, TOWN | {"nodes": 3, "hours": 3, "scorers": "artsense,shield"})
    with open_campaign(tmp_path, None) as (_, persistent):
        for route, body, now, _ in said:
            persistent.submit(route, body, now)
    with open_campaign(tmp_path, None) as (_, persistent):
        before = state_of(persistent.campaign)
        for route, body, now, answer in said:
            if route in ("register", "anonymous"):
                assert persistent.submit(route, body, now) == answer
            else:
                with pytest.raises(Replayed):
                    persistent.submit(route, body, now)
        assert state_of(persistent.campaign) == before
