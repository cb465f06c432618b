"""The store's files, its refusals, its clock, and a disk that fills up."""

import shutil
import sqlite3
import stat
import time
from contextlib import closing

import pytest

from experiments.live.serving.stored import open_campaign, replay_store
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from p2p.id_list import decode_id_list
from p2p.messages import encode
from server.mgrs_grid import MgrsGrid
from server.storage.errors import WriteFailed
from server.web.clock import Clock
from tests.rig import sense, signed_report, signed_upload
from tests.server.serving.rig import SUITE, Web, joined, refusal, serving, state_of

PLAIN = load_scenario(None, {"scorers": "none"})
PLUGIN = """
import os
from server.scorers.interface import Scores

class Check:
    def __init__(self, setup): ...
    def judge(self, readings, uploader, now):
        if readings[0].value == 13:
            raise ValueError("unlucky")
        return [False] * len(readings)

class Fragile:
    suspect_below = 0
    def __init__(self, setup): ...
    def score(self, readings, now):
        if 13 in readings.value:
            raise ValueError("unlucky")
        return Scores([2 if 14 in readings.value else 1] * len(readings), [1] * len(readings))
    def reputations(self, participants): ...

class Dice:
    suspect_below = 0
    def __init__(self, setup): ...
    def score(self, readings, now): ...
    def reputations(self, participants): ...
    def app(self, host): ...
    def serve(self, node, body, now):
        return os.urandom(16)
"""


def sql(folder, statement):
    with closing(sqlite3.connect(folder / "campaign.sqlite3")) as database, database:
        return database.execute(statement).fetchall()


def opened(folder, scenario=None):
    with open_campaign(folder, scenario) as (stored, persistent):
        return stored, persistent


def test_the_files_are_private_and_the_tables_plain(tmp_path):
    folder = tmp_path / "a ?#% store"
    with open_campaign(folder, PLAIN) as (_, persistent):
        node = joined(persistent)
        (reading,) = sense(node, 1, value=61.5, now=3.0)
        persistent.submit("upload", signed_upload(node, 9.0), 9.0)
        assert {stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()} == {0o600}
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        assert persistent.store._database.execute("PRAGMA synchronous").fetchone() == (2,)
        with replay_store(folder) as replay:
            joined(persistent)
            assert [entry.route for entry in replay.entries()] == ["register", "upload"]
    assert sql(folder, "PRAGMA journal_mode") == [("wal",)]
    assert sql(folder, "SELECT sign_key FROM members WHERE node = 0") == [(node.identity.keys.public.sign,)]
    assert sql(folder, "SELECT * FROM uploads") == [(2, 0, 1, 9.0, 1, 1, 0, 0, 0, 0)]
    assert sql(folder, "SELECT * FROM readings") == [(2, reading.nonce, 3.0, 1.0, 2.0, 61.5, 0)]


def test_one_server_to_a_store_and_one_scenario(tmp_path):
    with open_campaign(tmp_path, PLAIN), pytest.raises(InputError, match="in use by another server"):
        opened(tmp_path)
    with pytest.raises(InputError, match=r"trust\.alpha is 0\.25 there"):
        opened(tmp_path, load_scenario(PLAIN, {"trust.alpha": 0.5}))
    assert opened(tmp_path)[0] == opened(tmp_path, PLAIN)[0] == PLAIN


def test_a_scenario_that_cannot_be_served_leaves_the_folder_free(tmp_path):
    with pytest.raises(InputError, match="cannot see the ground truth"):
        opened(tmp_path, load_scenario(PLAIN, {"spam_check": "oracle", "crypto": "modelled"}))
    with open_campaign(tmp_path, PLAIN) as (_, persistent):
        assert joined(persistent).number == 0


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        ("PRAGMA user_version = 2", "schema version 2.*Upgrade"),
        ("PRAGMA application_id = 5", "not a TrustMeter store"),
        ("UPDATE requests SET body = x'00'", "logged request 1 is now refused"),
        ("UPDATE requests SET time_s = 'noon'", "cannot be read"),
        ("UPDATE requests SET body = 'text'", "cannot be read"),
        ("UPDATE requests SET route = 'detour'", "cannot be read"),
        ("DROP TABLE requests", "cannot be read"),
        ("UPDATE facts SET value = '[ru' WHERE name = 'scenario'", "its scenario cannot be read"),
        ("UPDATE facts SET value = 'later = 1' WHERE name = 'scenario'", "its scenario cannot be read"),
        ("DELETE FROM facts WHERE name = 'projection'", "its map projection cannot be read"),
        ("UPDATE secrets SET value = x'00'", "its keys cannot be read"),
        ("DELETE FROM secrets", "has lost its keys"),
        ("DELETE FROM facts WHERE name = 'scenario'", "has lost its scenario"),
        ("UPDATE facts SET value = '[1]' WHERE name = 'rules'", "its rules cannot be read"),
        (None, "cannot be opened as a store"),
    ],
)
def test_a_newer_foreign_or_damaged_store_is_refused_and_left_alone(tmp_path, harm, message):
    with open_campaign(tmp_path, PLAIN) as (_, persistent):
        joined(persistent)
    path = tmp_path / "campaign.sqlite3"
    sql(tmp_path, harm) if harm else path.write_text("not a database " * 100)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        opened(tmp_path)
    with pytest.raises(InputError, match=message), replay_store(tmp_path) as replay:
        list(map(replay.apply, replay.entries()))
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["clock_unix_s", "clock_time_s", "clock_speed"])
@pytest.mark.parametrize("value", ["'noon'", "x'00'", "-1", "9e999"])
def test_a_damaged_clock_is_refused_by_name(tmp_path, name, value):
    with open_campaign(tmp_path, PLAIN) as (_, persistent):
        Clock(persistent, 2.0)
    sql(tmp_path, f"UPDATE facts SET value = {value} WHERE name = '{name}'")
    with pytest.raises(InputError, match=f"its {name} cannot be"), open_campaign(tmp_path, None) as (_, persistent):
        Clock(persistent, 2.0)


def test_a_store_of_schema_version_1_still_opens(tmp_path, request):
    """Written by the first release: two members, of whom the first uploaded three readings. Never write it anew."""
    with closing(sqlite3.connect(tmp_path / "campaign.sqlite3")) as database:
        database.executescript(request.path.with_name("store_v1.sql").read_text())
    with open_campaign(tmp_path, None) as (scenario, persistent):
        assert (scenario.trust.alpha, persistent.differing) == (0.5, 0)
        assert (len(persistent.campaign.members), persistent.totals["readings"]) == (2, 3)
        # One clean upload moves R(2) half of the way from 50 to 100.
        assert persistent.campaign.scheme.standing(0).details["r2"] == 75
        assert joined(persistent).number == 2


def test_a_trace_in_degrees_keeps_its_cells_after_the_file_has_gone(tmp_path):
    (traces := tmp_path / "traces").mkdir()
    rows = [f"{who},{time},{48.85 + time / 1e6},2.35" for who in "ab" for time in (0, 60, 120)]
    (traces / "walk.csv").write_text("\n".join(["id,time,lat,lon", *rows]))
    opened(tmp_path / "store", load_scenario(PLAIN, {"trace": str(traces / "walk.csv")}))
    shutil.rmtree(traces)
    with replay_store(tmp_path / "store") as replay:
        assert isinstance(replay.grid, MgrsGrid)


def test_memory_never_runs_ahead_of_a_full_disk(tmp_path):
    with open_campaign(tmp_path, PLAIN) as (_, persistent):
        node, database = joined(persistent), persistent.store._database
        sense(node, 200)
        before = state_of(persistent.campaign)
        database.execute("PRAGMA max_page_count = 1")
        with pytest.raises(WriteFailed, match="full"):
            persistent.submit("upload", upload := signed_upload(node, 5.0), 5.0)
        rebuilt = persistent.campaign
        assert (state_of(rebuilt), persistent.time, persistent.totals["uploads"]) == (before, 0, 0)
        with pytest.raises(WriteFailed):
            persistent.submit("upload", upload, 5.0)
        assert persistent.campaign is rebuilt
        database.execute("PRAGMA max_page_count = 100000")
        assert len(decode_id_list(persistent.submit("upload", upload, 6.0)).arrivals) == 200
    assert sql(tmp_path, "SELECT count(*), sum(readings) FROM uploads") == [(1, 200)]


def test_a_plug_in_that_fails_half_way_leaves_no_trace(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    with serving(tmp_path / "store", {"spam_check": f"{tmp_path}/mine.py:Check"}) as url, Web(url) as web:
        unlucky, lucky = web.node(), web.node()
        sense(unlucky, 1, value=13)
        sense(lucky, 2)
        assert refusal(web.call("upload", signed_upload(unlucky, 1.0))) == (500, "internal")
        web.visit(lucky, 2.0)
        assert len(decode_id_list(web.get("/v1/delivered").content).arrivals) == 2


def test_a_scorer_that_fails_on_an_epoch_blocks_no_upload(tmp_path, caplog):
    (tmp_path / "mine.py").write_text(PLUGIN)
    settings = {"scorers": f"{tmp_path}/mine.py:Fragile,raw", "scoring.epoch_s": 100, "scoring.grace_s": 0}
    with open_campaign(tmp_path, load_scenario(None, settings)) as (_, persistent):
        node = joined(persistent)
        for now, value in ((50.0, 13), (150.0, 14), (250.0, 60), (350.0, 60)):
            sense(node, 1, value=value, now=now)
            delivered = decode_id_list(persistent.submit("upload", signed_upload(node, now), now))
            node.finish_visit(persistent.submit("report", signed_report(node, delivered, now), now))
    assert "The scorer fragile failed on an epoch at 150 s: ValueError('unlucky')" in caplog.text
    with replay_store(tmp_path) as replay:
        replay.campaign.epochs.on_scored.append((rounds := []).append)
        list(map(replay.apply, replay.entries()))
    assert (len(replay.scorer_failures), replay.differing) == (2, 0)
    assert [one.scores["fragile"].weight.tolist() for one in rounds] == [[0], [0], [1]]
    assert all(one.scores["raw"].weight.all() for one in rounds)


def test_a_plug_in_that_does_not_replay_is_noticed(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    with open_campaign(tmp_path, load_scenario(None, {"scorers": f"{tmp_path}/mine.py:Dice"})) as (_, persistent):
        persistent.submit("anonymous", encode([3, "dice", b""]), 0.0)
    assert opened(tmp_path)[1].differing == 1


def test_the_clock_runs_on_while_the_server_is_down_and_never_backwards(tmp_path, monkeypatch):
    def restart_at(wall_s, speed, lasting_s):
        with open_campaign(tmp_path, PLAIN) as (_, persistent), monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda: wall_s)
            patch.setattr(time, "monotonic", iter([0.0, lasting_s]).__next__)
            now = Clock(persistent, speed).time_of(None)
            persistent.submit("register", encode(SUITE.new_keys().public), now)
            return now

    assert restart_at(1000.0, 60.0, 2.0) == 120
    assert restart_at(1010.0, 1.0, 5.0) == 605
    assert restart_at(0.0, 1.0, 1.0) == 606


def test_a_restart_with_another_clock_draws_a_warning(tmp_path, caplog):
    for speed in (60.0, 60.0, None, 1.0):
        with serving(tmp_path, speed=speed):
            pass
    assert [record.args for record in caplog.records] == [("--speed 60",), ("--driven-clock",)]


def test_only_a_driven_clock_takes_the_time_from_requests(tmp_path):
    with serving(tmp_path / "driven") as url, Web(url) as web:
        for time_s in (50, 20):
            web.call("register", encode(SUITE.new_keys().public), time_s).raise_for_status()
        assert web.call("register", b"", 900).status_code == 400
        assert web.get("/v1/campaign").json()["clock"] == {"time_s": 50, "speed": None}
    assert sql(tmp_path / "driven", "SELECT time_s FROM requests") == [(50,), (50,)]
    with serving(tmp_path / "own", speed=1.0) as url, Web(url) as web:
        assert "keeps its own time" in web.call("register", encode(SUITE.new_keys().public), 5).json()["message"]
