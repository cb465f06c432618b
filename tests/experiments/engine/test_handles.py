"""A run on handles must end like one on real ciphers, which sends every frame and request."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments.engine.run import build_swarm
from experiments.scenario.load import load_scenario
from p2p.behaviours import BUILT_IN
from p2p.behaviours.honest import Honest
from p2p.handles import accepts_handles
from p2p.strategies import RandomFair
from tests.rig import run_swarm

SMALL = {
    "mobility.model": "random-waypoint",
    "mobility.width_m": 250,
    "mobility.height_m": 250,
    "nodes": 8,
    "hours": 7,
    "sensing.interval_s": 400,
    "exchange.timeout_s": 3000,
    "crypto": "modelled",
    "scorers": "none",
}
ATTACKS = [{"behaviour": name} for name in BUILT_IN] + [
    {"behaviour": "replayer", "options": {"via": "swaps", "copies": 2}},
    {"behaviour": "slanderer", "options": {"overstate": 1.0}},
    {"behaviour": "sybil", "options": {"attack": "spam"}},
]


def like_real(scenario):
    """Its result, once that is known to be the same as with real ciphers."""
    modelled = run_swarm(build_swarm(scenario))
    real = run_swarm(build_swarm(load_scenario(scenario, {"crypto": "real"})), plain=True)
    assert modelled.summary == real.summary
    assert {name: modelled.rows(name) for name in modelled.tables} == {name: real.rows(name) for name in real.tables}
    return modelled


def uses_handles(scenario):
    return build_swarm(scenario).truth.nonces_are_rows


def both_ways(flags):
    scenario = load_scenario(None, SMALL | flags)
    assert uses_handles(scenario)
    return like_real(scenario)


@pytest.mark.parametrize("attack", ATTACKS, ids=str)
def test_every_built_in_behaviour_fares_the_same(attack):
    flags = {"groups": [{"count": 3} | attack], "trust.max_copies": 1, "upload.interval_s": 1800}
    scenario = load_scenario(None, SMALL | flags)
    # The baiter alone makes bytes of its own.
    assert uses_handles(scenario) == (attack["behaviour"] != "baiter")
    result = like_real(scenario)
    assert result.summary["exchanges"] > 50


@settings(max_examples=20)
@given(
    st.fixed_dictionaries(
        {
            "seed": st.integers(0, 1000),
            "strategy": st.sampled_from(["realistic", "random-fair", "random-unfair"]),
            "spam_check": st.sampled_from(["oracle", "watchdog"]),
            "scheme": st.sampled_from(["trustmeter", "flow"]),
            "droppers": st.integers(0, 2),
            "spammers": st.integers(0, 2),
            "spam_rate": st.just(0.5),
            # msgpack's header grows where a triplet reaches 256 bytes.
            "sensing.reading_bytes": st.sampled_from([150, 175, 176]),
        },
        optional={
            "link.loss": st.just(0.3),
            "link.bit_rate": st.just(3000),
            "offline.share": st.just(0.5),
            "upload.min_jumbling": st.just(0.5),
            "privacy.curious_server": st.just(True),
            "spam_check.miss_rate": st.just(0.2),
        },
    )
)
def test_any_setting_ends_the_same(flags):
    both_ways(flags)


@pytest.mark.parametrize(
    "scoring",
    [
        {"scorers": "artsense,gompertz,dtsrs,beta,robust"},
        {"scorers": "artsense", "artsense.cloak_readings": True, "artsense.cloaking": 2},
        {"scorers": "shield,artsense", "sensing.reading_bytes": 60},
    ],
    ids=str,
)
def test_scorers_get_the_same_readings_and_attachments_weigh_the_same(scoring):
    groups = [{"count": 1, "behaviour": name} for name in ("padder", "replayer", "sybil", "spammer")]
    result = both_ways(scoring | {"groups": groups, "link.bit_rate": 3000})
    assert result.summary["traffic_bytes"]["scorers"] > 0
    assert result.summary["readings"]["retransmitted"] > 0


def test_shields_check_sees_the_same_readings():
    assert both_ways({"spam_check": "shield", "spammers": 2, "hours": 12}).summary["readings"]["flagged_as_spam"]


def test_days_away_and_packed_ids_end_the_same():
    away = {"offline.share": 0.5, "offline.offline_s": 90_000, "offline.online_s": 30_000, "exchange.timeout_s": 50_000}
    groups = [{"count": 2, "behaviour": name} for name in ("replayer", "padder")]
    slow = {"hours": 100, "sensing.interval_s": 3000, "mobility.width_m": 900, "trust.quarantine": False}
    readings = both_ways(away | slow | {"groups": groups}).summary["readings"]
    assert readings["duplicates"] > 0
    assert readings["retransmitted"] > 0


def test_an_upload_of_over_64_kb_is_counted_the_same():
    result = both_ways({"nodes": 3, "hours": 2, "sensing.interval_s": 8, "droppers": 0, "spam_check": "oracle"})
    assert result.summary["traffic_bytes"]["uploads"] > 6 * 65_536


@pytest.mark.parametrize(
    "absurd",
    [
        {"field.mean_db": 1e200},
        {"spammers": 2, "attackers.spam_error_db": [1, 1e200]},
        {"groups": [{"count": 2, "behaviour": "offset", "options": {"offset_db": -1e200}}]},
    ],
    ids=str,
)
def test_absurd_values_are_refused_as_with_real_ciphers(absurd):
    readings = like_real(load_scenario(None, SMALL | {"hours": 3} | absurd)).summary["readings"]
    assert readings["delivered"] + readings["pending"] < readings["generated"]


PLUGINS = """
from hashlib import sha256
import numpy as np
from p2p.behaviours.honest import Honest

class Vandal(Honest):
    role = "vandal"

    def __init__(self, rng, at, mend_id):
        self.at, self.mend_id = at, mend_id

    def keep(self, triplets, now):
        seals = [bytearray(triplet[32:]) for triplet in triplets]
        for seal in seals:
            seal[self.at] = (seal[self.at] + 1) % 256
        ids = [sha256(seal).digest() if self.mend_id else triplet[:32] for seal, triplet in zip(seals, triplets)]
        return [id_ + seal for id_, seal in zip(ids, seals)]

class ByNonce:
    def __init__(self, setup):
        pass

    def judge(self, readings, uploader, now):
        return np.array([len(reading.nonce) == 16 for reading in readings.copy()])
"""


@pytest.fixture
def plugins(tmp_path):
    (path := tmp_path / "plugins.py").write_text(PLUGINS)
    return path


@pytest.mark.parametrize("mend_id", [False, True])
@pytest.mark.parametrize("at", [0, 20, 90, -1])
def test_a_users_behaviour_gets_bytes_and_its_tampering_shows_as_with_real_ciphers(plugins, at, mend_id):
    groups = [{"count": 2, "behaviour": f"{plugins}:Vandal", "options": {"at": at, "mend_id": mend_id}}]
    scenario = load_scenario(None, SMALL | {"groups": groups, "hours": 3})
    assert not uses_handles(scenario)
    assert like_real(scenario).summary["readings"]["retransmitted"] > 0


def test_a_users_spam_check_still_gets_a_list_and_may_answer_with_an_array(plugins):
    result = run_swarm(build_swarm(load_scenario(None, SMALL | {"spam_check": f"{plugins}:ByNonce"})))
    assert result.summary["readings"]["flagged_as_spam"] == result.summary["readings"]["delivered"] > 0


def test_a_subclass_of_a_built_in_gets_bytes_even_if_it_is_listed_as_built_in(plugins, monkeypatch):
    monkeypatch.syspath_prepend(plugins.parent)
    monkeypatch.setitem(BUILT_IN, "vandal", "plugins:Vandal")
    groups = [{"count": 2, "behaviour": "vandal", "options": {"at": 0, "mend_id": False}}]
    result = run_swarm(build_swarm(load_scenario(None, SMALL | {"groups": groups, "hours": 3})))
    assert result.summary["readings"]["retransmitted"] > 0


def test_a_plug_in_that_accepts_handles_gets_them_and_fares_the_same():
    @accepts_handles
    class Halver(Honest):
        role = "halver"

        def keep(self, triplets, now):
            return triplets[::2]

    assert both_ways({"groups": [{"count": 2, "behaviour": Halver}]}).summary["readings"]["retransmitted"] > 0


def test_a_strategy_that_chooses_triplets_gets_bytes():
    class BySize(RandomFair):
        def choose_triplets(self, triplets, count):
            return [triplet for triplet in triplets if len(triplet) == 230][:count]

    assert like_real(load_scenario(None, SMALL | {"strategy": BySize, "hours": 2})).summary["exchanges"] > 10
