"""A real Dask scheduler and two worker processes on loopback, each in a folder of its own."""

import importlib
import json
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

import trustmeter
from experiments.sweep import cluster, plan
from tests.experiments.sweep.rig import TRACE, environment, wait_for

distributed = pytest.importorskip("distributed")

ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
OWN = """
import os
from pathlib import Path
from p2p.strategies import RandomFair

class Own(RandomFair):
    def __init__(self):
        if "ON_CLUSTER" in os.environ:
            Path("worked").touch()
"""


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    root = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:

        def start(name, command, *flags):
            (root / name).mkdir()
            process = subprocess.Popen(
                [sys.executable, "-m", f"distributed.cli.dask_{command}", *ON_LOOPBACK, *flags],
                cwd=root / name,
                env=environment(ON_CLUSTER=1, TMPDIR=root / name),
                stderr=subprocess.DEVNULL,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        def address():
            try:
                return json.loads((root / "scheduler.json").read_text())["address"]
            except (OSError, ValueError):
                return None

        scheduler = start("scheduler", "scheduler", "--port", "0", "--scheduler-file", root / "scheduler.json")
        workers = [start(name, "worker", wait_for(address), "--nthreads", "1", "--no-nanny") for name in "ab"]
        with distributed.Client(address(), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(address=address(), root=root, scheduler=scheduler, workers=workers)


@pytest.mark.parametrize("world", [{"trace": "in/t.csv"}, {"map": "in/m.wkt", "nodes": 6, "hours": 4}], ids=str)
def test_files_travel_and_the_tables_are_those_of_local_workers(world, dask, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for name, text in {"t.csv": TRACE, "m.wkt": "LINESTRING (0 0, 90 0, 90 40, 0 0)", "own.py": OWN}.items():
        (tmp_path / "in" / name).write_text(text)
    grid = {"vary": {"droppers": [1, 2]}, "seeds": 3, "strategy": "in/own.py:Own", "report": False, **world}
    trustmeter.sweep(out="local", jobs=1, **grid)
    # The files are gone before the first task leaves, so no worker can have read them here.
    result = trustmeter.sweep(
        out="far", scheduler=dask.address, progress=lambda _: shutil.rmtree("in", ignore_errors=True), **grid
    )
    assert (result.computed, result.failures) == (6, [])
    assert list(dask.root.glob("*/worked"))
    for name in ("results.csv", "runs.csv", "summary.json"):
        assert (tmp_path / "far" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()


def test_a_class_travels_with_the_users_module_that_it_builds_on(dask, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text(OWN)
    monkeypatch.syspath_prepend(tmp_path)
    base = importlib.import_module("only_here").Own

    class Silent(base):
        def offer(self, held, first, rng):
            return None

    grid = {"vary": {"strategy": [base, Silent]}, "seeds": 1, "nodes": 10, "hours": 3, "report": False}
    result = trustmeter.sweep(out=tmp_path / "out", scheduler=dask.address, **grid)
    del sys.modules["only_here"]
    swapped = {row["strategy"]: row["exchanges"] > 0 for row in result.rows("runs")}
    assert swapped == {"Own": True, "Silent": False}


def test_workers_with_other_code_are_refused(dask, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "code_version", lambda: "ours")
    with pytest.raises(trustmeter.InputError, match=r"The worker tcp://.* runs the code version \w+, and this sweep"):
        trustmeter.sweep(out=tmp_path, scheduler=dask.address, nodes=5, hours=1)


def test_the_sweep_outlives_one_worker_and_says_so_when_none_is_left(dask, tmp_path, monkeypatch):
    grid = {"out": tmp_path, "scheduler": dask.address, "nodes": 5, "hours": 1, "report": False}
    result = trustmeter.sweep(**grid, seeds=8, progress=lambda done: done and dask.workers[0].kill())
    assert (result.computed, result.failures) == (8, [])
    monkeypatch.setattr(cluster, "WITHOUT_WORKERS_S", 0)
    with pytest.raises(trustmeter.InputError, match="has had no worker"):
        trustmeter.sweep(**grid, seeds=9, progress=lambda _: dask.workers[1].kill())


def test_a_lost_scheduler_stops_the_sweep(dask, tmp_path, monkeypatch):
    submit = cluster.ClusterWorkers.submit

    def submit_and_lose(*arguments):
        submit(*arguments)
        dask.scheduler.kill()

    monkeypatch.setattr(cluster.ClusterWorkers, "submit", submit_and_lose)
    with pytest.raises(trustmeter.InputError, match="no longer answers"):
        trustmeter.sweep(out=tmp_path, scheduler=dask.address, nodes=5, hours=1)


def test_an_address_where_nothing_listens(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(trustmeter.InputError, match="no Dask scheduler answers"):
            trustmeter.sweep(out=tmp_path, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}", nodes=5, hours=1)
