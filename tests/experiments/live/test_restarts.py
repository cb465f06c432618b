"""Phones that are thrown away and read back from their stores, all in this process."""

import sqlite3
from collections import defaultdict, deque
from contextlib import closing
from itertools import count

import msgspec
import numpy as np
import pytest
import trio

from experiments.engine.run import build_swarm
from experiments.live.plan import plan_for
from experiments.live.serving.client import ServerClient
from experiments.live.shared_directory import SharedDirectory
from experiments.live.snapshot import restore, snapshot
from experiments.live.store import NodeStore, PhoneState
from experiments.live.turns import turns_of
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from experiments.scenario.plugins import resolve
from p2p import behaviours
from p2p.messages import Statement
from tests.experiments.live.rig import CROWDED, host_for, measure, server_for, tables_of
from tests.rig import run_swarm


class Killed(Exception):
    pass


@pytest.fixture(autouse=True)
def classes_resolved_once(monkeypatch):
    """Each turn builds fresh roles for all phones. Only finding their classes by name is not done again each time."""
    found = {}

    def resolve_once(name, built_in, protocol, setting):
        if (name, protocol) not in found:
            found[name, protocol] = resolve(name, built_in, protocol, setting)
        return found[name, protocol]

    for module in ("experiments.engine.roles", "experiments.scenario.schema"):
        monkeypatch.setattr(f"{module}.resolve", resolve_once)


def play(scenario, folder):
    """Every turn is taken by phones that are fresh from their stores."""
    plan, directory = plan_for(scenario), SharedDirectory(folder / "nodes", scratch=True)
    # The claim is the same in every turn, and writes out the whole scenario.
    directory.claim(plan.scenario)
    directory.claim = lambda scenario: None

    async def take(turn, url):
        async with host_for(plan, directory, url, turn.phones) as host:
            if turn.partner in host.phones:
                host.phones[turn.partner].begin_turn(turn)
            try:
                assert await host.take_turn(turn)
            except Killed:
                return False
            if turn.partner in host.phones:
                await host.radio.wait_for_caller(turn)
                host.phones[turn.partner].finish_turn(turn)
            return True

    async def main():
        async with server_for(plan.scenario, folder / "server") as url:
            for turn in turns_of(plan.scenario, plan.movement):
                while not await take(turn, url):
                    pass

    trio.run(main)
    return measure(plan, directory, folder / "server")


def test_every_behaviour_carries_on_after_a_restart_as_if_there_had_been_none(tmp_path):
    groups = [{"behaviour": name, "count": 2 if name == "ring" else 1} for name in behaviours.BUILT_IN]
    settings = CROWDED | {
        "nodes": len(groups) + 1,
        "hours": 0.5,
        "scorers": "none",
        "mobility.width_m": 1600,
        "sensing.interval_s": 60,
        "upload.interval_s": 300,
        "exchange.timeout_s": 300,
        "run.sample_s": 300,
        "trust.untrusted_below": 45,
        "link.loss": 0.1,
        "link.setup_s": 3,
        "offline.share": 0.3,
        "offline.online_s": 600,
        "offline.offline_s": 200,
    }
    scenario = load_scenario({"groups": groups}, settings)
    live, emulated = play(scenario, tmp_path), run_swarm(build_swarm(scenario))
    assert min(emulated.summary["cut_swaps"], emulated.summary["refused_contacts"]) > 0
    assert max(emulated.nodes["names"]) > 1
    assert tables_of(live) == tables_of(emulated)
    assert live.summary == emulated.summary


def test_forged_receipts_and_bait_fare_as_in_the_emulator_and_only_forgers_share_their_keys(tmp_path):
    groups = [{"behaviour": name, "count": 2} for name in ("scapegoat", "hoarder")]
    groups[1]["options"] = {"sleepers": 1, "sleep_s": 900}
    groups += [{"behaviour": name, "count": 1} for name in ("baiter", "take-and-run")]
    settings = CROWDED | {
        "scheme": "custody",
        "nodes": 8,
        "hours": 1,
        "scorers": "none",
        "mobility.width_m": 400,
        "sensing.interval_s": 60,
        "upload.interval_s": 400,
        "upload.max_hold_s": 400,
        "exchange.timeout_s": 800,
        "custody.case_interval_s": 0,
    }
    scenario = load_scenario({"groups": groups}, settings)
    live, emulated = play(scenario, tmp_path), run_swarm(build_swarm(scenario))
    assert emulated.summary["custody"]["losses_proved"] > 0
    assert tables_of(live) == tables_of(emulated)
    assert live.summary == emulated.summary
    shared = list(tmp_path.glob("nodes/keys/*/*"))
    assert {path.parent.name for path in shared} == {"0", "1", "2", "3"}
    assert {path.stat().st_mode & 0o777 for path in shared} == {0o600}


@pytest.fixture
def kills_around_requests(monkeypatch):
    post, calls = ServerClient.post, count()

    async def post_and_die(*arguments):
        fate = next(calls) % 4
        answer = None if fate == 0 else await post(*arguments)
        if fate < 2:
            raise Killed
        return answer

    monkeypatch.setattr(ServerClient, "post", post_and_die)


def test_receipts_and_cases_survive_kills(tmp_path, kills_around_requests):
    settings = CROWDED | {"nodes": 5, "hours": 2, "scorers": "none", "scheme": "custody", "droppers": 1, "spammers": 1}
    settings |= {"upload.interval_s": 600, "upload.max_hold_s": 900, "exchange.timeout_s": 1500, "link.loss": 0.1}
    settings |= {"sensing.interval_s": 60, "custody.traces_per_day": 100, "range": 5}
    scenario = load_scenario(None, settings)
    live, emulated = play(scenario, tmp_path), run_swarm(build_swarm(scenario))
    assert emulated.summary["ever_untrusted"]["dropper"] == 1
    assert emulated.summary["custody"]["authors_found"] > 0
    assert tables_of(live) == tables_of(emulated)
    assert live.summary.pop("traffic_bytes")["exchanges"] == emulated.summary.pop("traffic_bytes")["exchanges"]
    assert live.summary == emulated.summary


def test_a_kill_before_or_after_any_request_changes_only_the_bytes_sent(tmp_path, kills_around_requests):
    settings = CROWDED | {"nodes": 3, "hours": 2, "scorers": "artsense,shield", "artsense.key_bits": 1024}
    settings |= {"scoring.grace_s": 0, "upload.interval_s": 1800, "shield.pseudonym_s": 3600, "range": 4}
    scenario = load_scenario({"groups": [{"behaviour": "sybil", "count": 1, "options": {"names": 2}}]}, settings)
    live, emulated = play(scenario, tmp_path), run_swarm(build_swarm(scenario))
    assert tables_of(live) == tables_of(emulated)
    assert live.summary.pop("traffic_bytes")["uploads"] > emulated.summary.pop("traffic_bytes")["uploads"]
    assert live.summary == emulated.summary


class Inner:
    def __init__(self):
        self.rng = np.random.default_rng(1)


class Plugin:
    def __init__(self):
        self.inner, self.by_pair, self.latest, self.call = Inner(), defaultdict(list), deque(maxlen=2), print


def test_a_plug_ins_plain_attributes_come_back_with_their_types():
    old, new = Plugin(), Plugin()
    old.inner.rng.random()
    old.by_pair[1, 2.5].append({b"id", 1 << 100})
    old.latest += [Statement(1, 2.0, 3, 4), None]
    old.added = ("list", np.float64(0.5))
    restore(new, msgspec.msgpack.decode(msgspec.msgpack.encode(snapshot(old))))
    assert new.inner.rng.random() == old.inner.rng.random()
    assert vars(new) | {"inner": None} == vars(old) | {"inner": None}
    assert (new.by_pair["unseen"], new.latest.maxlen) == ([], 2)


def test_a_store_is_private_and_has_one_user(tmp_path):
    with closing(NodeStore(tmp_path / "0.sqlite")) as store:
        store.save(PhoneState(last_turn=7), [(0, b"nonce", 1.5)])
        assert [path.stat().st_mode & 0o777 for path in tmp_path.iterdir()] == [0o600, 0o600]
        with pytest.raises(InputError, match="that node is running"):
            NodeStore(store.path)
    with closing(NodeStore(store.path)) as again:
        assert (again.load().last_turn, again.sensed()) == (7, [(0, b"nonce", 1.5)])


def test_a_newer_or_damaged_store_is_refused_and_left_alone(tmp_path):
    newer, damaged = tmp_path / "0.sqlite", tmp_path / "1.sqlite"
    with closing(sqlite3.connect(newer)) as db:
        db.execute("PRAGMA user_version = 2")
    damaged.write_bytes(b"not a database" * 100)
    for path, words in ((newer, "format version 2.*Upgrade"), (damaged, "1.sqlite.*Restore")):
        before = path.read_bytes()
        with pytest.raises(InputError, match=words):
            NodeStore(path)
        assert path.read_bytes() == before
