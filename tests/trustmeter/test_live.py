"""`trustmeter live` and `trustmeter node`, as real processes."""

import json
import os
import re
import shlex
import signal
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import trio

import trustmeter
from experiments.live.plan import plan_for
from experiments.live.serving.client import ServerClient
from experiments.live.shared_directory import SharedDirectory
from experiments.live.standalone import StandaloneNodes, chosen_phones
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from tests.experiments.live.rig import (
    CROWDED,
    PATIENCE_S,
    as_flags,
    assert_no_reading_is_lost,
    is_gone,
    measure,
    read_until,
    server_for,
    started,
    wait_for,
)
from tests.trustmeter.rig import call, in_empty_folder  # noqa: F401

SMALL = CROWDED | {"nodes": 4, "droppers": 1, "hours": 2, "scorers": "none", "upload.interval_s": 600}
PAGE = (Path(__file__).parents[2] / "docs" / "live.md").read_text(encoding="utf-8")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


def status_page(process):
    return read_until(process.stderr, "Status page").split()[-1]


def uploads_at(url):
    try:
        return httpx.get(f"{url.rstrip('/')}/v1/health", trust_env=False).json()["uploads"]
    except httpx.TransportError:
        return 0


def files_in(folder):
    files = {path.name: path.read_bytes() for path in Path(folder).iterdir()}
    return files, json.loads(files.pop("summary.json"))


def test_twenty_nodes_with_four_droppers_end_as_in_run(scratch):
    flags = as_flags({"nodes": 20, "droppers": 4, "hours": 12, "artsense.key_bits": 1024})
    with started("live", *flags, "--speed", 1e9, "--out", "live", "--no-report") as process:
        status_page(process)
        children = process.children()
        assert call("run", *flags, "--out", "run", "--no-report").exit_code == 0
        out, err = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 0, err
    (live, live_summary), (run, run_summary) = files_in("live"), files_in("run")
    held = live_summary.pop("live")
    assert (live, live_summary) == (run, run_summary)
    assert run_summary["confusion"]["tp"] > 0
    assert ("cannot keep up" in err) == (held["slowed_s"] > 0)
    assert f"{held['speed_held']:,.0f}× held" in out
    assert len(children) == held["processes"] + 1
    assert all(map(is_gone, children))
    assert not list(scratch.iterdir())


def test_killed_servers_and_nodes_come_back_and_no_reading_is_lost():
    with started("live", *as_flags(SMALL), "--speed", 900, "--processes", "--out", "live", "--no-report") as process:
        url = status_page(process)
        assert len(process.children()) == 5
        for victim, uploads in (("serve", 3), ("experiments.live.worker_main", 10), ("serve", 17)):
            wait_for(lambda uploads=uploads: uploads_at(url) >= uploads)
            for child in process.children():
                if victim in child.cmdline():
                    child.kill()
        err = process.communicate(timeout=PATIENCE_S)[1]
    assert process.returncode == 0, err
    live, run = trustmeter.load("live"), trustmeter.run(settings=SMALL)
    assert live.summary["live"]["restarts"] == err.count("Starting it again") == 6
    assert_no_reading_is_lost(live)
    assert live.nodes["names"] == [1] * 4
    # A kill in mid-swap cuts that swap, and only then may the runs role ways.
    assert live.summary["cut_swaps"] or live.nodes["level"] == run.nodes["level"]


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_nothing_is_left_when_the_parent_is_stopped(number, status, scratch):
    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    flags = [*as_flags(SMALL), "--speed", 10, "--jobs", 1, "--out", "live"]
    with started("live", *flags, preexec_fn=as_in_a_terminal) as process:
        status_page(process)
        children = process.children()
        process.send_signal(number)
        err = process.communicate(timeout=PATIENCE_S)[1]
    assert (process.returncode, len(children)) == (status, 2)
    assert "Traceback" not in err
    wait_for(lambda: all(map(is_gone, children)))
    assert not list(scratch.iterdir())
    assert not Path("live").exists()


def test_a_plug_in_that_breaks_the_protocol_ends_the_run_and_its_processes():
    Path("greedy.py").write_text(
        "import os\n"
        "class Greedy:\n"
        "    def offer(self, held, first, rng): return held\n"
        "    def give(self, own, other):\n"
        "        open('pid', 'w').write(str(os.getpid()))\n"
        "        return own + 1\n"
    )
    result = call("live", *as_flags(SMALL), "--strategy", "greedy.py:Greedy", "--jobs", 1, "--out", "live")
    assert result.exit_code == 2
    assert "a plug-in broke the protocol: the strategy gives" in result.stderr
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("pid").read_text()), 0)


def test_a_scorer_that_fails_is_named_and_gives_no_tables():
    Path("broken.py").write_text(
        "class Broken:\n"
        "    suspect_below = 0\n"
        "    def __init__(self, setup): ...\n"
        "    def score(self, readings, now): raise KeyError('oops')\n"
        "    def reputations(self, participants): return [1] * len(participants)\n"
    )
    settings = SMALL | {"hours": 0.5, "scorers": "broken.py:Broken", "scoring.epoch_s": 600, "scoring.grace_s": 0}
    with pytest.raises(InputError, match=r"The scorer broken failed on an epoch .*oops"):
        trustmeter.live(settings=settings, speed=1e6, jobs=1)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--spam-check oracle", "cannot see the ground truth"),
        ("--crypto modelled", "real ciphers"),
        ("--speed 0", "--speed must be"),
        ("--speed nan", "--speed must be"),
        ("--jobs 0", "--jobs must be"),
        ("--jobs 2 --processes", "Keep one"),
        ("--trace /dev/stdin", "cannot be a stream"),
        ("--spammers 9", "do not fit"),
    ],
)
def test_what_cannot_run_live_is_refused(flags, words):
    result = call("live", *as_flags(SMALL), *flags.split(), "--out", "live")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert words in result.stderr


def test_the_three_terminals_of_the_manual_work_and_a_killed_node_carries_on():
    Path("street.toml").write_text(re.search(r"file: street.toml -->\n```toml\n(.*?)```", PAGE, re.DOTALL)[1])
    serve, *nodes = (shlex.split(line) for line in re.findall(r"^trustmeter ((?:serve|node) street.*)", PAGE, re.M))
    with ExitStack() as stack:
        server = stack.enter_context(started(*serve, "--port", 0))
        url = read_until(server.stdout, "Serving on").split()[-1]
        first, second = (stack.enter_context(started(*words, "--server", url)) for words in nodes)
        wait_for(lambda: uploads_at(url) >= 9)
        second.kill()
        second.wait()
        again = stack.enter_context(started(*nodes[1], "--server", url))
        outputs = [process.communicate(timeout=PATIENCE_S) for process in (first, again)]
        assert (first.returncode, again.returncode) == (0, 0), outputs
    assert sorted(re.findall(r"member (\d+)", outputs[0][0] + outputs[1][0])) == list("012345")
    result = measure(plan_for(load_scenario("street.toml")), SharedDirectory(Path("swarm")), Path("campaign"))
    assert_no_reading_is_lost(result)
    assert any(int(row["a"]) < 3 <= int(row["b"]) for row in result.rows("pairs"))


def by_hand(settings, *shares, server_speed=None, server_settings=None, speed=1e6, start_now=False):
    plan = plan_for(load_scenario(None, settings))
    hosts = [StandaloneNodes(plan, only, Path("swarm"), print) for only in shares]

    async def main():
        served = load_scenario(None, server_settings or settings)
        async with server_for(served, Path("campaign"), server_speed) as url, trio.open_nursery() as nursery:
            for host in hosts:
                nursery.start_soon(host.run, ServerClient(url), speed, start_now)

    trio.run(main)
    return plan, hosts


def test_nodes_by_hand_miss_no_contact_however_far_behind_they_are():
    settings = SMALL | {"hours": 1, "trust.quarantine": False, "strategy": "realistic", "exchange.probability": 1}
    plan, hosts = by_hand(settings, "0,3", "1-2")
    assert [(host.unanswered, host.slept_through) for host in hosts] == [(0, 0), (0, 0)]
    result = measure(plan, SharedDirectory(Path("swarm")), Path("campaign"))
    assert result.summary["exchanges"] > result.summary["contacts"] / 2
    assert_no_reading_is_lost(result)


def test_nodes_follow_a_server_that_keeps_the_time_and_do_without_absent_peers():
    plan, (host,) = by_hand(SMALL | {"hours": 1}, "0-1", server_speed=1200, speed=None)
    contacts = plan.movement.contacts
    to_absent = int(((contacts.a < 2) & (contacts.b >= 2)).sum())
    assert to_absent - host.slept_through <= host.unanswered <= to_absent


def test_nodes_refuse_another_campaign_or_scenario():
    short = SMALL | {"hours": 0.01}

    def refused(words, *arguments, **options):
        with pytest.raises(BaseExceptionGroup) as raised:
            by_hand(*arguments, **options)
        assert raised.group_contains(InputError, match=words)

    by_hand(short, "0", start_now=True)
    refused("runs at speed", short, "0", speed=5)
    refused("another scenario", short | {"seed": 2}, "0", server_settings=short)
    Path("campaign").rename("first")
    refused("members of another campaign", short, "0")
    Path("campaign").rename("second")
    refused("other rules", short, "0", server_settings=short | {"sensing.interval_s": 10})


def test_only_takes_ids_and_ranges():
    assert chosen_phones("7, 2-3,bus-1", ["2", "3", "5", "7", "bus-1"]) == [0, 1, 3, 4]
    for wrong in ("", "4", "2-9", "2,,3"):
        with pytest.raises(InputError, match="has no node"):
            chosen_phones(wrong, ["2", "3"])
