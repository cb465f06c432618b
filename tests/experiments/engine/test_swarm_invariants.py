"""What must hold in any scenario, checked on small crowded swarms."""

from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments.engine.events import Uploaded
from experiments.engine.run import build_swarm
from experiments.engine.schedule import MEET, schedule
from experiments.results.folder import save
from experiments.scenario.load import load_scenario
from p2p.channel import EncryptedChannel
from p2p.messages import decode_report, decode_request, decode_upload
from p2p.triplet import unpack
from tests.rig import run_swarm

CROWDED = {"mobility.model": "random-waypoint", "mobility.width_m": 250, "mobility.height_m": 250}

scenarios = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 1000),
        "nodes": st.integers(6, 12),
        "hours": st.sampled_from([0.01, 2.5, 6]),
        "strategy": st.sampled_from(["realistic", "random-fair", "random-unfair"]),
        "droppers": st.integers(0, 3),
        "drop_rate": st.sampled_from([0.3, 1.0]),
        "spammers": st.integers(0, 3),
        "spam_rate": st.sampled_from([0.3, 1.0]),
        "exchange.timeout_s": st.sampled_from([300, 7200]),
        "upload.interval_s": st.sampled_from([900, 3600]),
        "upload.staggered": st.booleans(),
    }
).map(lambda chosen: load_scenario(None, CROWDED | chosen | {"crypto": "modelled"}))


@settings(max_examples=30)
@given(scenarios)
def test_no_reading_is_lost_or_counted_twice(scenario):
    swarm = build_swarm(scenario)
    result = run_swarm(swarm)
    expected = int(scenario.run.hours * 3600 // 150)
    for node in result.rows("nodes"):
        assert node["generated"] == expected == node["delivered"] + node["pending"]
        assert node["mismatches"] == 0
    rows = swarm.record().uploads.delivered.rows
    assert len(set(rows)) == len(rows) == result.summary["readings"]["delivered"]


@settings(max_examples=30)
@given(scenarios)
def test_swaps_obey_the_trust_table_and_the_strategy(scenario):
    swarm = build_swarm(scenario)
    for event in schedule(swarm.scenario, swarm.movement):
        if event.kind != MEET:
            swarm.handle_step(event)
            continue
        one, other = (swarm.phones[index].node for index in (event.owner, event.partner))
        barred = one.state.table[other.number :][:1] == b"\0" or other.state.table[one.number :][:1] == b"\0"
        before = len(one.state.journal.unreported)
        swarm.handle_step(event)
        for statement in one.state.journal.unreported[before:]:
            assert not barred
            assert scenario.exchange.strategy != "random-fair" or statement.given == statement.received


@settings(max_examples=4)
@given(scenarios)
def test_nothing_that_the_server_receives_names_an_author(scenario):
    swarm = build_swarm(load_scenario(scenario, {"crypto": "real", "hours": 3, "scorers": "none"}))
    campaign, uploads, reports = swarm.campaign, [], []
    upload, report = campaign.upload, campaign.report
    campaign.upload = lambda data, now: (uploads.append(data), upload(data, now))[1]
    campaign.report = lambda data, now: (reports.append(data), report(data, now))[1]
    run_swarm(swarm)
    triplets = [triplet for data in uploads for triplet in decode_upload(decode_request(data).body).triplets]
    opener = campaign.intake._opener
    plaintexts = opener._suite.unseal([triplet[32:] for triplet in triplets], opener._keys)
    assert len({len(triplet) for triplet in triplets}) == 1
    assert len({triplet[32:64] for triplet in triplets}) == len(triplets), "an ephemeral key links two triplets"
    nonces = {}
    for plaintext in plaintexts:
        (reading,) = unpack([plaintext])
        assert not any(plaintext[48:]), "there is more than nonce, time, place and value"
        assert reading.time % 150 == 0, "a phase would mark the author"
        nonces[reading.nonce] = reading
    assert len({nonce[:8] for nonce in nonces}) == len({nonce[8:] for nonce in nonces}) == len(nonces)
    said = b"".join(reports)
    assert any(decode_report(decode_request(data).body).statements for data in reports)
    assert not any(triplet[:8] in said for triplet in triplets)


def test_an_upload_does_not_put_the_uploaders_own_readings_last():
    events = []
    flags = CROWDED | {"nodes": 10, "hours": 12, "droppers": 0, "crypto": "modelled"}
    swarm = build_swarm(load_scenario(None, flags), observers=[events.append])
    run_swarm(swarm)
    authors = swarm.truth.samples.authors()
    places = [
        (at + 0.5) / len(upload.readings)
        for upload in events
        if isinstance(upload, Uploaded)
        for at, row in enumerate(upload.readings)
        if authors[row] == upload.node
    ]
    assert sum(places) / len(places) == pytest.approx(0.5, abs=4 / (12 * len(places)) ** 0.5)


def test_one_seed_gives_the_same_bytes_twice_and_in_both_crypto_modes(tmp_path):
    def files(name, **flags):
        flags = CROWDED | {"nodes": 12, "hours": 6, "droppers": 2, "spammers": 2, "seed": 5} | flags
        save(run_swarm(build_swarm(load_scenario(None, flags))), tmp_path / name, False)
        return {path.name: path.read_bytes() for path in (tmp_path / name).iterdir() if path.suffix != ".toml"}

    real = files("real")
    assert real == files("again") == files("modelled", crypto="modelled")
    assert real["nodes.csv"] != files("other", crypto="modelled", seed=6)["nodes.csv"]


links = st.fixed_dictionaries({}, optional={"link.loss": st.just(0.3), "link.bit_rate": st.sampled_from([300, 3000])})


@settings(max_examples=25)
@given(scenarios, links, st.sampled_from([[], [{"count": 2, "behaviour": "replayer", "options": {"via": "swaps"}}]]))
def test_a_meeting_without_frames_ends_like_one_with_them(scenario, link, groups):
    scenario = load_scenario(scenario, link | {"hours": 5, "nodes": 10, "scorers": "none", "groups": groups})
    with patch("experiments.engine.swarm.can_use_handles", return_value=False):
        direct = build_swarm(scenario)
        with patch("experiments.engine.swarm.CountingChannel", EncryptedChannel):
            framed = build_swarm(scenario)
    one, other = run_swarm(direct), run_swarm(framed)
    assert one.summary == other.summary
    assert [one.rows(name) for name in one.tables] == [other.rows(name) for name in other.tables]


def test_traffic_classes_add_up_to_the_bytes_that_were_sent():
    swarm = build_swarm(load_scenario(None, CROWDED | {"nodes": 8, "hours": 6, "droppers": 3}))
    sent = []
    encrypt, upload = swarm._suite.encrypt, swarm.campaign.upload
    swarm._suite.encrypt = lambda text, key, nonce: (
        sent.append((len(text) + 16) * any(nonce)),
        encrypt(text, key, nonce),
    )[1]
    swarm.campaign.upload = lambda data, now: (sent.append(len(data)), upload(data, now))[1]
    traffic = run_swarm(swarm).summary["traffic_bytes"]
    assert traffic["retransmissions"] > 0
    assert traffic["exchanges"] + traffic["uploads"] + traffic["retransmissions"] == sum(sent)
