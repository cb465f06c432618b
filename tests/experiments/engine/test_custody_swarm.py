"""The custody scheme in whole runs."""

import tomllib
from collections import Counter

import pytest

import trustmeter
from experiments.engine.events import Handed, Sensed, Uploaded
from experiments.scenario.load import load_scenario

TOWN = {
    "mobility.model": "random-waypoint",
    "mobility.width_m": 300,
    "mobility.height_m": 300,
    "nodes": 16,
    "hours": 14,
    "sensing.interval_s": 600,
    "scorers": "none",
    "spam-check": "oracle",
    "crypto": "modelled",
    "scheme": "custody",
}
TROUBLE = {"link.loss": 0.25, "offline.share": 0.5, "offline.offline_s": 14_400}


def run(settings=None, **arguments):
    return trustmeter.run(settings=TOWN | (settings or {}), **arguments)


def protocol_of(scenario):
    return scenario.exchange.strategy, scenario.upload.handovers, scenario.rules.custody is not None


@pytest.mark.parametrize(
    ("source", "overrides", "expected"),
    [
        (None, {"scheme": "custody"}, ("mix", 3, True)),
        ({"trust": {"scheme": "custody"}}, {}, ("mix", 3, True)),
        (None, {"scheme": "custody", "strategy": "random-fair", "upload.handovers": 0}, ("random-fair", 0, True)),
        ({"trust": {"scheme": "custody"}, "upload": {"handovers": 0}}, {}, ("mix", 0, True)),
        (trustmeter.Scenario(), {"scheme": "custody"}, ("mix", 3, True)),
        ({"exchange": {"strategy": "realistic"}}, {"scheme": "custody"}, ("realistic", 3, True)),
        ({"trust": {"scheme": "custody"}}, {"scheme": "flow"}, ("random-fair", 0, False)),
        (None, {"strategy": "mix", "upload.handovers": 2}, ("mix", 2, False)),
    ],
)
def test_the_flag_selects_the_whole_protocol_and_the_users_settings_win(source, overrides, expected):
    scenario = load_scenario(source, overrides)
    assert protocol_of(scenario) == expected
    assert load_scenario(scenario) == scenario


def test_droppers_and_spammers_are_convicted_and_nobody_else():
    result = run({"droppers": 2, "drop-rate": 0.3, "spammers": 2, "spam-rate": 0.5, "hours": 24})
    assert result.final_mcc == 1
    for node in result.rows("nodes"):
        assert (node["losses_proved"] > 0) == (node["role"] == "dropper")
        assert (node["spam_traced"] > 0) == (node["role"] == "spammer")
        assert node["generated"] == node["delivered"] + node["pending"]


@pytest.mark.parametrize("scheme", ["custody", "trustmeter"])
def test_a_reading_is_handed_on_at_least_three_times_and_never_uploaded_by_its_author(scheme):
    events = []
    mixing = {"strategy": "mix", "upload.handovers": 3, "trust.quarantine": False}
    # No deadline cuts a journey short.
    mixing |= {"upload.max_hold_s": 50_000, "exchange.timeout_s": 60_000}
    run(mixing | {"scheme": scheme, "droppers": 0, "hours": 8}, observers=[events.append])
    author = {reading: event.node for event in events if isinstance(event, Sensed) for reading in event.readings}
    hops = Counter(reading for event in events if isinstance(event, Handed) for reading in event.readings)
    uploader = {reading: event.node for event in events if isinstance(event, Uploaded) for reading in event.readings}
    assert len(uploader) > 500
    assert all(node != author[reading] and hops[reading] >= 3 for reading, node in uploader.items())
    assert 3.3 < sum(hops[reading] for reading in uploader) / len(uploader) < 4


def test_a_phone_that_meets_nobody_uploads_its_own_readings_after_the_longest_hold():
    result = run({"nodes": 1, "droppers": 0})
    assert result.summary["privacy"]["jumbling"] == 0
    assert 3 * 3600 <= result.summary["latency_s"]["mean"] <= 4 * 3600
    assert result.nodes["level"] == ["trusted"]


def test_a_healthy_swarm_discloses_no_swap():
    assert set(run({"droppers": 0}).summary["custody"].values()) == {0}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "protocol", [{}, {"upload.handovers": 0}, {"upload.min_exchanges": 9, "strategy": "realistic"}]
)
def test_outages_and_a_bad_link_prove_nothing_against_anybody(seed, protocol):
    result = run(TROUBLE | protocol | {"droppers": 0, "seed": seed, "hours": 30, "custody.case_interval_s": 0})
    assert result.summary["cut_swaps"] > 50
    assert result.summary["custody"]["losses_proved"] == 0
    assert all(node["generated"] == node["delivered"] + node["pending"] for node in result.rows("nodes"))


def test_real_signatures_give_the_same_tables_and_events():
    settings = TROUBLE | {"droppers": 2, "spammers": 2, "nodes": 10, "hours": 10, "scorers": "artsense"}
    real, modelled = (run(settings | {"crypto": crypto}, events=True) for crypto in ("real", "modelled"))
    assert real.summary == modelled.summary
    assert real.summary["custody"]["losses_proved"] > 0 < real.summary["custody"]["authors_found"]
    assert {name: real.rows(name) for name in real.tables} == {name: modelled.rows(name) for name in modelled.tables}
    again = trustmeter.run(tomllib.loads(modelled.scenario_toml))
    assert again.summary == modelled.summary
