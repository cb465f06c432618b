import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import trustmeter
from trustmeter.cli import main

SMALL = ["--nodes", "12", "--hours", "2", "--droppers", "2", "--crypto", "modelled"]
# Three people and two contacts: 1 and 2 are seen in two adjoining 20 s slots.
TRACE = "20 1 2\n40 1 2\n200 2 3\n"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


@pytest.mark.parametrize("command", [[], ["run"], ["trace", "info"], ["trace", "convert"], ["settings"]])
def test_help_imports_nothing_heavy(command):
    code = "import sys; from trustmeter.cli import main; main(standalone_mode=False); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", code, *command, "--help"], text=True).split()
    assert "Usage:" in words
    assert not {"numpy", "scipy", "matplotlib", "networkx", "trio", "nacl", "msgspec", "rich", "jinja2"} & set(words)


def test_version():
    assert call("--version").stdout == f"trustmeter {trustmeter.__version__}\n"


def test_run_writes_the_contract_and_its_scenario_repeats_it(monkeypatch):
    result = call("run", *SMALL, "--set", "run.seed=3", "--out", "[bold]a")
    assert result.exit_code == 0
    first = Path("[bold]a").resolve()
    names = {"mcc.csv", "nodes.csv", "summary.json", "scenario.toml", "mcc.png", "report.html"}
    assert names <= {path.name for path in first.iterdir()}
    assert "seed = 3\n" in (first / "scenario.toml").read_text()
    for text in ("12 (honest: 10, dropper: 2)", "Final MCC", "watchdog", "[bold]a/report.html"):
        assert text in result.stdout
    assert "100%" in result.stderr
    assert "100%" not in result.stdout

    monkeypatch.chdir(first)
    assert call("run", "scenario.toml", "--no-report", "--out", "again").exit_code == 0
    assert not Path("again/report.html").exists()
    for name in ("mcc.csv", "nodes.csv", "scenario.toml"):
        assert Path("again", name).read_bytes() == Path(name).read_bytes()


def test_overwrite_must_be_asked_for():
    arguments = ["run", *SMALL, "--no-report", "--out", "a"]
    assert call(*arguments).exit_code == 0
    assert call(*arguments, "--nodes", "13").exit_code == 2
    assert trustmeter.load("a").summary["nodes"] == 12
    assert call(*arguments, "--nodes", "13", "--overwrite").exit_code == 0
    assert trustmeter.load("a").summary["nodes"] == 13


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--nodes", "many"], "--nodes: run.nodes cannot be the text 'many'"),
        (["--hours", "nan"], "--hours: run.hours cannot be nan"),
        (["--set", "run.hours"], "section.key=value"),
        (["--set", "run.huors=1"], "Did you mean run.hours?"),
        ([*SMALL, "--strategy", "realistc"], "Did you mean 'realistic'?"),
        (["--trace", "absent.dat"], "absent.dat"),
        (["absent\x1b[2J.toml"], r"absent\x1b[2J.toml: cannot read"),
        (["--out", ""], "--out is empty"),
    ],
)
def test_bad_input_exits_2_with_one_line(arguments, expected):
    result = call("run", "--out", "a", *arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert expected in result.stderr
    assert not Path("a").exists()


def test_ctrl_c_leaves_no_traceback_and_no_result():
    command = [sys.executable, "-m", "trustmeter", "run", "--nodes", "20", "--hours", "12", "--out", "a"]
    # A shell's background job inherits an ignored SIGINT.
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=restore) as process:
        assert "Running the swarm" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == "Interrupted.\n"
        assert process.wait() == 130
    assert not Path("a").exists()


def test_trace_info():
    Path("t.dat").write_text(TRACE)
    facts = json.loads(call("trace", "info", "t.dat", "--json").stdout)
    assert (facts["nodes"], facts["contacts"], facts["pairs"]) == (3, 2, 2)
    assert facts == trustmeter.trace_info(Path("t.dat"))
    assert ["contacts", "2"] in [line.split() for line in call("trace", "info", "t.dat").stdout.splitlines()]


@pytest.mark.parametrize("arguments", [["absent.dat"], ["t.dat", "--format", "nonsense"], ["t.dat", "--range", "-1"]])
def test_trace_info_refuses_bad_input(arguments):
    Path("t.dat").write_text(TRACE)
    result = call("trace", "info", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert arguments[-1] in result.stderr


LOGGING_STRATEGY = """
from p2p.strategies import RandomFair

LOG = open("loaded.txt", "a")
LOG.write("once")

class Logging(RandomFair):
    def __init__(self):
        self.log = open("built.txt", "a")
        self.log.write("x")
"""


def test_a_file_that_a_plug_in_leaves_open_is_written_out_when_the_command_ends():
    Path("own.py").write_text(LOGGING_STRATEGY)
    flags = "--strategy own.py:Logging --nodes 7 --hours 1 --crypto modelled --scorers none --no-report --out out"
    subprocess.run([sys.executable, "-m", "trustmeter", "run", *flags.split()], check=True, capture_output=True)
    assert (Path("loaded.txt").read_text(), Path("built.txt").read_text()) == ("once", "x" * 7)
