"""A run that cannot fit the memory is refused with its estimate."""

import numpy as np
import pytest

import trustmeter
from experiments.engine import memory
from experiments.scenario.errors import InputError
from mobility.detection.solve import expected_contacts
from mobility.paths import Paths, Track

MACHINE = {"proc/meminfo": "MemTotal: 9000 kB\nSwapTotal: 1000 kB\n", "proc/self/status": "Name: x\nVmRSS:\t 100 kB\n"}
VERSION_2 = {"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/b/memory.max": "max\n"}
VERSION_1 = {"proc/self/cgroup": "5:cpu:/other\n4:memory:/a\n"}


@pytest.mark.parametrize(
    ("files", "limit"),
    [
        (VERSION_2, 10_000 * 1024),
        (VERSION_2 | {"sys/fs/cgroup/a/memory.max": "500000\n"}, 500_000),
        (VERSION_1 | {"sys/fs/cgroup/memory/memory.limit_in_bytes": "700000\n"}, 700_000),
    ],
)
def test_the_room_is_the_tightest_limit_less_what_is_in_use(tmp_path, files, limit):
    for name, text in (MACHINE | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.memory_room(tmp_path) == limit - 100 * 1024


def test_a_crowd_within_range_is_expected_to_have_a_contact_for_each_pair():
    tracks = tuple(Track(np.array([0.0, 10.0]), np.full(2, node / 100), np.zeros(2)) for node in range(600))
    assert expected_contacts(Paths(tracks, None), 10.0) == (600 * 599 // 2,) * 2


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"nodes": 5000}, "for about 2,880,000 readings, and"),
        ({"nodes": 600, "hours": 0.1, "range": 100_000}, "for about 1,200 readings and 179,700 contacts"),
        ({"nodes": 100, "hours": 24, "range": 100_000}, "to find its contacts"),
    ],
)
def test_a_run_that_is_too_large_gets_its_estimate(monkeypatch, flags, words):
    monkeypatch.setattr(memory, "memory_room", lambda: 10e6)
    with pytest.raises(InputError, match=rf"needs at least [\d.]+ GB of memory {words}.* 0\.01 GB can be had"):
        trustmeter.run(crypto="modelled", **flags)


def test_memory_that_runs_out_all_the_same_is_an_error_with_a_remedy():
    def greedy(event):
        raise MemoryError

    with pytest.raises(InputError, match=r"the memory has run out\. Lower --nodes"):
        trustmeter.run(nodes=3, hours=1, droppers=0, scorers="none", observers=[greedy])
