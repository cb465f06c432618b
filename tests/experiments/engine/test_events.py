"""The events tell the same story as the tables, in every form of a run."""

from collections import Counter, defaultdict
from unittest.mock import patch

import pytest
from click.testing import CliRunner

import trustmeter
from experiments.engine.events import LevelChanged, Swap, Uploaded
from p2p.behaviours.honest import Honest
from p2p.meeting import Caller
from trustmeter.cli import main

SMALL = {
    "mobility.model": "random-waypoint",
    "mobility.width_m": 250,
    "mobility.height_m": 250,
    "run.nodes": 10,
    "run.hours": 9,
    "sensing.interval_s": 600,
    "scoring.scorers": "none",
    "spam_check.name": "oracle",
    "attackers.droppers": 2,
    "attackers.spammers": 1,
}


def run(crypto="modelled", settings=None, **arguments):
    return trustmeter.run(crypto=crypto, settings=SMALL | (settings or {}), **arguments)


@pytest.fixture(scope="module")
def troubled():
    return run(settings={"link.loss": 0.2}, events=True)


def test_the_events_add_up_to_the_summary(troubled):
    rows, summary = troubled.rows("events"), troubled.summary
    counts = Counter((row["event"], row["detail"]) for row in rows)
    readings = summary["readings"]
    assert counts["swap", ""] == summary["exchanges"]
    assert counts["sensed", "falsified"] == readings["falsified"] > 0
    assert counts["sensed", ""] == readings["generated"] - readings["falsified"]
    assert counts["uploaded", "spam"] == readings["flagged_as_spam"] > 0
    assert counts["uploaded", "ok"] == readings["delivered"] - readings["flagged_as_spam"]
    assert counts["dropped", "link"] > 0
    assert [row["time_s"] for row in rows] == sorted(row["time_s"] for row in rows)
    levels = {row["node"]: row["level"] for row in rows if row["event"] == "level_changed"}
    nodes = troubled.rows("nodes")
    assert [levels.get(node["node"], "indefinite") for node in nodes] == [node["level"] for node in nodes]
    droppers = {node["node"] for node in nodes if node["role"] == "dropper"}
    assert {row["node"] for row in rows if row["detail"] == "discarded"} == droppers


def test_each_reading_moves_on_from_where_it_is():
    journeys = defaultdict(list)
    for row in run(settings={"exchange.timeout_s": 1e6, "link.loss": 0.2}, events=True).rows("events"):
        if row["reading"] is not None:
            journeys[row["reading"]].append(row)
    for first, *steps in journeys.values():
        assert first["event"] == "sensed"
        holder = first["node"]
        for step in steps:
            assert step["node"] == holder
            holder = step["partner"] if step["event"] == "handed" else None
    assert max(map(len, journeys.values())) > 4


def test_a_settlement_counts_what_was_handed_and_arrived_in_time():
    rows = run(events=True).rows("events")
    handed = Counter((row["node"], row["partner"], row["time_s"]) for row in rows if row["event"] == "handed")
    settled = [row for row in rows if row["event"] == "settled"]
    assert any(0 < row["delivered"] < row["given"] for row in settled)
    for row in settled:
        assert row["given"] == row["received"] == handed[row["node"], row["partner"], row["swap_time_s"]]


def test_real_ciphers_give_the_same_events_and_listening_changes_no_table(troubled):
    real = run("real", {"link.loss": 0.2}, events=True)
    assert real.rows("events") == troubled.rows("events")
    unheard = run(settings={"link.loss": 0.2})
    assert unheard.summary == troubled.summary
    assert all(unheard.rows(name) == troubled.rows(name) for name in unheard.tables)


def test_an_observer_gets_the_kinds_that_it_asks_for():
    class Listener(list):
        kinds = (Swap, LevelChanged)
        __call__ = list.append

    with patch("experiments.engine.record.Sensed", side_effect=AssertionError("nobody wants this event")):
        result = run(observers=[heard := Listener()])
    assert {type(event) for event in heard} == {Swap, LevelChanged}
    assert sum(isinstance(event, Swap) for event in heard) == result.summary["exchanges"]


@pytest.mark.parametrize(
    "observers", [print, [3], [Swap], [type("Wrong", (), {"kinds": ["swap"], "__call__": print})()]]
)
def test_a_wrong_observer_is_refused(observers):
    with pytest.raises(trustmeter.InputError, match="observers"):
        run(observers=observers)


def test_a_skipped_visit_uploads_nothing_and_loses_nothing():
    class Sleeper(Honest):
        def skip_visit(self, now):
            return now < 5 * 3600

    heard = []
    result = run(settings={"groups": [{"count": 2, "behaviour": Sleeper}]}, observers=[heard.append])
    uploads = [event for event in heard if isinstance(event, Uploaded)]
    assert Counter(upload.node for upload in uploads) == {0: 4, 1: 4} | dict.fromkeys(range(2, 10), 9)
    assert all(node["generated"] == node["delivered"] + node["pending"] for node in result.rows("nodes"))


@pytest.mark.parametrize("crypto", ["real", "modelled"])
def test_an_edit_to_the_meeting_shows_in_every_run(crypto):
    with patch.object(Caller, "_make_offer", return_value=None):
        assert run(crypto, {"run.hours": 1}).summary["exchanges"] == 0
    assert run(crypto, {"run.hours": 1}).summary["exchanges"] > 0


def test_the_flag_writes_a_table_that_loads_again(tmp_path):
    flags = [f"--set={key}={value}" for key, value in SMALL.items()]
    command = ["run", *flags, "--crypto=modelled", "--events", "--no-report", f"--out={tmp_path}"]
    assert CliRunner().invoke(main, command).exit_code == 0
    assert (tmp_path / "events.csv").read_text().startswith("time_s,event,node,partner,reading,")
    stored = trustmeter.load(tmp_path)
    assert stored.table("events")["event"].count("swap") == stored.summary["exchanges"]


def test_a_plug_in_scheme_shows_only_thresholds_that_it_declares(tmp_path):
    from server.schemes import Standing

    class Lenient:
        def observe(self, evidence):
            return ()

        def standing(self, node):
            return Standing(100, 100, 2)

    class Declaring(Lenient):
        thresholds = (10, 20)

    run(scheme=Lenient, out=tmp_path, report=False)
    assert trustmeter.load(tmp_path).summary["thresholds"] is None
    assert run(scheme=Declaring).summary["thresholds"] == {"untrusted": 10, "trusted": 20}
