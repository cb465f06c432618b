"""What a start says about the store that it finds."""

import sqlite3
from contextlib import closing

import pytest
import trio

from experiments.engine.campaign import server_classes
from experiments.live.serving.access import Access
from experiments.live.serving.service import serve_campaign
from experiments.live.serving.stored import open_campaign, replay_store
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from server.web.limits import Limits
from tests.rig import sense, signed_upload
from tests.server.serving.rig import joined
from tests.server.serving.test_store import PLAIN, opened, sql

CHECK = """
class Check:
    rules_version = 1
    def __init__(self, setup): ...
    def judge(self, readings, uploader, now): ...
"""


@pytest.fixture
def used(tmp_path):
    """The database of a store with two members and an upload."""
    with open_campaign(tmp_path, PLAIN) as (_, persistent):
        joined(persistent)
        sense(node := joined(persistent), 3)
        persistent.submit("upload", signed_upload(node, 9.0), 9.0)
    return tmp_path / "campaign.sqlite3"


def test_a_start_says_whether_it_began_or_resumed(used, tmp_path):
    said = []

    async def start_and_stop(folder):
        stop = trio.Event()
        await serve_campaign(folder, None, Access(port=0), Limits(), 1.0, lambda url: stop.set(), stop, said.append)

    opened(tmp_path / "new", PLAIN)
    for folder in (tmp_path / "new", tmp_path / "new", tmp_path):
        trio.run(start_and_stop, folder)
    assert said == [
        f"Began a new campaign in {tmp_path / 'new'}.",
        f"Resumed the campaign in {tmp_path / 'new'} (members: 0, readings: 0).",
        f"Resumed the campaign in {tmp_path} (members: 2, readings: 3).",
    ]


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda data: b"", "is empty"),
        (lambda data: data[:1], "not a TrustMeter store|Restore"),
        (lambda data: data[: len(data) // 2], "Restore"),
        (lambda data: data[:-4096] + bytes(4096), "Restore"),
    ],
    ids=["emptied", "one byte", "cut", "a blank page"],
)
def test_an_emptied_or_torn_file_is_not_taken_for_a_new_store(used, harm, message):
    used.write_bytes(before := harm(used.read_bytes()))
    with pytest.raises(InputError, match=message):
        opened(used.parent, PLAIN)
    assert used.read_bytes() == before


@pytest.mark.parametrize("serial", [1, 3])
def test_a_log_that_lacks_a_request_is_refused(used, serial):
    sql(used.parent, f"DELETE FROM requests WHERE serial = {serial}")
    with pytest.raises(InputError, match="requests are missing"):
        opened(used.parent)


def test_a_first_start_that_was_killed_leaves_the_folder_usable(tmp_path):
    (tmp_path / "campaign.sqlite3.new").write_bytes(b"half")
    assert opened(tmp_path, PLAIN)[0] == PLAIN


@pytest.mark.parametrize(("first", "second"), [("trustmeter", "custody"), ("custody", "flow")])
def test_a_refusal_names_the_changed_keys_and_not_what_follows_from_them(tmp_path, first, second):
    opened(tmp_path, load_scenario(None, {"scorers": "none", "scheme": first}))
    with pytest.raises(InputError) as raised:
        opened(tmp_path, load_scenario(None, {"scorers": "none", "scheme": second, "seed": 7}))
    assert f"settings: run.seed is 1 there, and 7 here; trust.scheme is {first} there, and {second} here. " in str(
        raised.value
    )


def test_a_store_of_the_first_release_says_at_every_start_what_is_rescored(tmp_path, request, caplog):
    with closing(sqlite3.connect(tmp_path / "campaign.sqlite3")) as database:
        database.executescript(request.path.with_name("store_v1.sql").read_text())
    for _ in range(2):
        with open_campaign(tmp_path, None) as (_, persistent):
            joined(persistent)
    with replay_store(tmp_path):
        pass
    assert len(caplog.messages) == 3
    assert all("under version 1 of the spam check watchdog, and is rescored" in line for line in caplog.messages)


def test_rules_that_change_after_a_request_draw_a_warning(tmp_path, caplog, monkeypatch):
    (tmp_path / "mine.py").write_text(CHECK)
    folder = tmp_path / "store"
    with open_campaign(folder, load_scenario(PLAIN, {"spam_check": f"{tmp_path}/mine.py:Check"})) as (_, persistent):
        joined(persistent)
    check = server_classes(opened(folder)[0])[0]
    assert not caplog.messages
    monkeypatch.setattr(check, "rules_version", 2)
    opened(folder)
    (warning,) = caplog.messages
    assert "version 1 of the spam check" in warning
    assert "rescored under version 2" in warning
