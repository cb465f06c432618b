"""A user's files that have the names of our packages. Each test needs an interpreter of its own."""

import subprocess
import sys
from pathlib import Path

import pytest

PACKAGES = ("experiments", "mobility", "p2p", "server")
SMALL = "nodes=4, hours=1, scorers='none', mobility='random-waypoint'"


@pytest.fixture(autouse=True)
def among_files_that_must_not_run(tmp_path, monkeypatch):
    """Two of the user's modules are files and two are packages. One that runs leaves a mark, in any process."""
    monkeypatch.chdir(tmp_path)
    for path in map(Path, ("experiments/__init__.py", "mobility.py", "p2p/__init__.py", "server.py")):
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\nWalk = 1\n")


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=120)


def script(text, name="script.py"):
    Path(name).write_text(text)
    return python(name)


def assert_ran_without_them(done):
    assert done.returncode == 0, done.stderr
    assert not Path("ran").exists()


def test_a_script_runs_even_if_it_has_such_a_name_itself():
    text = f"import trustmeter\nprint(trustmeter.run({SMALL}, crypto='modelled').summary['nodes'])"
    assert_ran_without_them(done := script(text, "server.py"))
    assert done.stdout == "4\n"


def test_the_workers_of_a_sweep_run():
    text = f"import trustmeter\nprint(trustmeter.sweep({SMALL}, out='out', seeds=1, jobs=1, report=False).failures)"
    assert_ran_without_them(done := script(text))
    assert done.stdout == "[]\n"


def test_the_second_core_worker_runs():
    """7,200 readings with real ciphers are enough to start it, and it reports its own end on standard error."""
    flags = "nodes=10, hours=1, scorers='none', settings={'sensing.interval_s': 5}"
    assert_ran_without_them(done := script(f"import trustmeter\ntrustmeter.run({flags})"))
    assert done.stderr == ""


def test_live_nodes_and_their_server_run():
    assert_ran_without_them(script(f"import trustmeter\ntrustmeter.live({SMALL}, speed=1e6, jobs=1)"))


def test_the_command_runs_as_a_module():
    assert_ran_without_them(done := python("-m", "trustmeter", "settings"))
    assert "[mobility]" in done.stdout


@pytest.mark.parametrize(("name", "place"), [("server", "server.py"), ("experiments", "experiments")])
def test_a_module_that_is_already_imported_is_named(name, place):
    message = script(f"import {name}\nimport trustmeter").stderr.splitlines()[-1]
    assert message.startswith(f"ImportError: {name} is already imported. {Path(place).resolve()} has the name of")
    assert f"Rename yours, for example to my_{place}," in message


@pytest.mark.parametrize(
    ("use", "place"),
    [
        ("import mobility\nmobility.Walk", "mobility.py"),
        ("from mobility import Walk", "mobility.py"),
        ("import experiments.mine", "experiments"),
    ],
)
def test_a_module_that_is_imported_afterwards_is_named(use, place):
    message = script(f"import trustmeter\n{use}").stderr.splitlines()[-1]
    assert f"{Path(place).resolve()} has the name of TrustMeter's package" in message


def test_our_packages_may_be_imported_before_trustmeter():
    assert_ran_without_them(python("-P", "-c", f"import {', '.join(PACKAGES)}, trustmeter"))
