"""Real processes, and real harm done to them. The tables must come out as if nothing had happened."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

import trustmeter
from tests.experiments.sweep.rig import SMALL, WATCHED, as_flags, environment, stalled_worker, stored, wait_for

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
TABLES = ("results.csv", "runs.csv", "means.csv", "final.csv", "summary.json")


def sweep(out, model, **more):
    grid = {"vary": {"droppers": [1, 3]}, "seeds": 4, "jobs": 1}
    return trustmeter.sweep(out=out, mobility=model, settings=SMALL, report=False, **grid | more)


@contextmanager
def started(out, model, watch, jobs=1, first=""):
    """The same sweep by its command, after the Python statements `first`."""
    flags = ["--vary", "droppers=1,3", "--seeds", "4", "--jobs", str(jobs), "--mobility", model, *as_flags(SMALL)]
    # A test runner in the background hands SIGINT down as ignored.
    code = f"import signal; signal.signal(2, signal.default_int_handler)\n{first}\nimport trustmeter.cli as c; c.main()"
    with subprocess.Popen(
        [sys.executable, "-B", "-c", code, "sweep", *flags, "--no-report", "--out", out],
        env=environment(WATCH=watch, PYTHONDONTWRITEBYTECODE=1),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def contents(out):
    return [(out / name).read_bytes() for name in TABLES]


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "watched.py"
    path.write_text(WATCHED)
    return f"{path}:Watched"


@pytest.fixture(scope="module")
def calm(tmp_path_factory, model):
    return sweep(tmp_path_factory.mktemp("calm"), model).folder


def test_two_workers_give_the_same_bytes_and_move_each_seed_once(tmp_path, model, calm, monkeypatch):
    monkeypatch.setenv("WATCH", str(tmp_path))
    assert contents(sweep(tmp_path / "out", model, jobs=2).folder) == contents(calm)
    movers = (tmp_path / "movements").read_text().split()
    assert (len(movers), len(set(movers))) == (4, 2)


@pytest.mark.parametrize("harm", ["Ctrl-C", "kill -9"])
def test_a_stopped_sweep_leaves_no_worker_and_goes_on_where_it_was(harm, tmp_path, model, calm):
    out = tmp_path / "out"
    (tmp_path / "hold").touch()
    with started(out, model, tmp_path) as process:
        worker = stalled_worker(tmp_path)
        if harm == "Ctrl-C":
            os.killpg(process.pid, signal.SIGINT)
            message = process.communicate(timeout=120)[1]
            assert process.returncode == 130
            assert "Finished runs are kept" in message
            assert "Traceback" not in message
        else:
            with pytest.raises(trustmeter.InputError, match="Another sweep is running"):
                sweep(out, model)
            process.kill()
        wait_for(lambda: has_ended(worker))
    result = sweep(out, model)
    assert (result.reused, result.computed) == (4, 4)
    assert contents(out) == contents(calm)


def test_a_killed_worker_is_replaced(tmp_path, model, calm):
    (tmp_path / "hold").touch()
    with started(tmp_path / "out", model, tmp_path) as process:
        os.kill(stalled_worker(tmp_path), signal.SIGKILL)
        (tmp_path / "hold").unlink()
        output = process.communicate(timeout=120)[0]
    assert "8 computed, 0 reused, 0 failed" in output
    assert "a plug-in may print" not in output
    assert contents(tmp_path / "out") == contents(calm)


@pytest.mark.parametrize("lost", [1, 0], ids=["storing a run", "writing the tables"])
def test_a_disk_that_takes_no_more_loses_nothing(lost, tmp_path, model, calm):
    out = shutil.copytree(calm, tmp_path / "out")
    for path in stored(out)[:lost]:
        path.unlink()
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    with started(out, model, tmp_path, first=limit) as process:
        message = process.communicate(timeout=120)[1]
    assert process.returncode == 2
    assert "Make room" in message
    assert "Traceback" not in message
    assert contents(out) == contents(calm)
    assert not list(out.rglob(".unfinished-*"))
    assert sweep(out, model).computed == lost
    assert contents(out) == contents(calm)


def test_damaged_runs_are_redone(tmp_path, model, calm):
    out = shutil.copytree(calm, tmp_path / "out")
    torn, emptied, swapped, other, *_ = stored(out)
    torn.write_bytes(torn.read_bytes()[:-5])
    emptied.write_bytes(b"")
    shutil.copy(other, swapped)
    (torn.parent / ".unfinished-0").touch()
    assert sweep(out, model).computed == 3
    assert contents(out) == contents(calm)
    assert not list(out.rglob(".unfinished-*"))


def test_more_seeds_and_values_reuse_what_is_there_and_no_result_is_lost(tmp_path, model, calm):
    out = shutil.copytree(calm, tmp_path / "out")
    more = sweep(out, model, seeds=5, vary={"droppers": [3, 2, 1]})
    assert (more.reused, more.computed, more.earlier) == (8, 7, None)
    larger = contents(out)
    fewer = sweep(out, model)
    assert (fewer.computed, fewer.earlier) == (0, out / "earlier" / "1")
    assert (contents(out), contents(fewer.earlier)) == (contents(calm), larger)
    assert sweep(out, model, seeds=1, overwrite=True).earlier is None


def test_a_script_needs_no_main_guard(tmp_path):
    call = f"trustmeter.sweep(out='out', seeds=1, report=False, settings={SMALL})"
    (tmp_path / "script.py").write_text(f"import trustmeter\nprint({call}.computed)\n")
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("1\n", "")


def test_files_beside_an_interrupted_sweep_are_moved_and_not_replaced(tmp_path, model, calm):
    out = shutil.copytree(calm, tmp_path / "out", ignore=shutil.ignore_patterns("*.csv", "summary.json", "mcc.*"))
    (out / "scenario.toml").write_text("# mine")
    assert (sweep(out, model).earlier / "scenario.toml").read_text() == "# mine"
