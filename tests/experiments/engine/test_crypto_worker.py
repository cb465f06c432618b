import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import pytest
from msgspec.structs import astuple
from nacl.public import PrivateKey, SealedBox

import trustmeter
from experiments.engine import crypto_worker as ahead
from experiments.engine.crypto_worker.frames import Unframer, frame
from experiments.engine.crypto_worker.process import Worker
from experiments.engine.crypto_worker.suites import BlindRsaAhead, SuiteAhead
from p2p.crypto import suite_named
from p2p.crypto.blind_rsa import BlindRsa
from p2p.crypto.real import RealSuite

pytestmark = pytest.mark.skipif(os.name != "posix", reason="there is no worker on Windows")

TEXTS = [b"reading %d" % number for number in range(50)]


@pytest.fixture
def worker():
    with closing(Worker()) as worker:
        yield worker


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr("experiments.sweep.local.usable_cores", lambda: 2)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def settle(worker):
    wait_until(lambda: worker.exchange() or not worker.backlog)


def stocked(worker):
    suite = SuiteAhead(worker)
    keys = suite.new_keys()
    settle(worker)
    return suite, keys


def opened(seals, keys):
    return list(map(SealedBox(PrivateKey(keys.box)).decrypt, seals))


def forbid(monkeypatch, name):
    monkeypatch.setattr(name, lambda *_: pytest.fail(f"{name} was left to this process"))


def test_the_worker_makes_standard_seals_with_a_key_each_and_opens_them(worker, monkeypatch):
    suite, keys = stocked(worker)
    forbid(monkeypatch, "nacl.bindings.crypto_box_seal")
    seals = suite.seal(TEXTS, keys.public) + suite.seal(TEXTS, keys.public)
    assert opened(seals, keys) == TEXTS * 2
    assert len({seal[:32] for seal in seals}) == 100
    settle(worker)
    assert suite.unseal(seals[:1], suite.new_keys()) == [None]
    assert suite.unseal([seals[0], seals[1][:-1] + bytes([seals[1][-1] ^ 1]), seals[0]], keys) == [
        TEXTS[0],
        None,
        TEXTS[0],
    ]
    forbid(monkeypatch, "nacl.bindings.crypto_box_seal_open")
    assert suite.unseal(seals[50:], keys) == TEXTS


def test_opened_seals_that_nobody_asks_for_are_forgotten_oldest_first(worker, monkeypatch):
    monkeypatch.setattr("experiments.engine.crypto_worker.suites._MOST_KEPT", 120)
    suite, keys = stocked(worker)
    batches = [suite.seal(TEXTS[:20], keys.public) for _ in range(20)]
    settle(worker)
    assert len(suite._opened[keys]) <= 120
    assert suite.unseal(batches[0], keys) == TEXTS[:20]
    forbid(monkeypatch, "nacl.bindings.crypto_box_seal_open")
    assert suite.unseal(batches[-1], keys) == TEXTS[:20]
    suite.seal(TEXTS * 10, keys.public)
    settle(worker)
    assert len(suite._opened[keys]) <= 120


def test_a_signature_made_ahead_is_given_only_for_its_own_key_and_series(worker, monkeypatch):
    suite, plain = BlindRsaAhead(worker), BlindRsa()
    secret, other = suite.new_key(1024), suite.new_key(1024)
    public = suite.public_key(secret)
    request, unblinder = astuple(suite.blind(b"token", public, 5))
    settle(worker)
    assert suite.sign(request, secret, 6) == plain.sign(request, secret, 6)
    assert suite.sign(request, other, 5) == plain.sign(request, other, 5)
    expected = plain.sign(request, secret, 5)
    signature = plain.finalize(b"token", expected, unblinder, public, 5)
    for message, key, series in ((b"other", public, 5), (b"token", plain.public_key(other), 5), (b"token", public, 6)):
        assert suite.finalize(message, expected, unblinder, key, series) is None
        assert not suite.verify(message, signature, key, series)
    assert suite.finalize(b"token", request, unblinder, public, 5) is None
    assert not suite.verify(b"token", bytes(len(signature)), public, 5)
    forbid(monkeypatch, "p2p.crypto.blind_rsa._roots")
    forbid(monkeypatch, "p2p.crypto.blind_rsa._verifier")
    assert suite.sign(request, secret, 5) == expected
    assert suite.finalize(b"token", expected, unblinder, public, 5) == signature
    assert suite.verify(b"token", signature, public, 5)


@pytest.mark.parametrize("blow", ["SIGKILL", "SIGSTOP"])
def test_a_dead_or_stalled_worker_holds_nothing_up(worker, blow):
    suite = SuiteAhead(worker)
    keys, texts = suite.new_keys(), [bytes(1900)] * 20
    worker.process.send_signal(getattr(signal, blow))
    # More than the pipe holds.
    for _ in range(40):
        assert suite.unseal(suite.seal(texts, keys.public), keys) == texts


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_copy_shares_no_ephemeral_key(worker):
    suite, keys = stocked(worker)
    from_child, to_parent = os.pipe()
    if not (child := os.fork()):
        try:
            os.write(to_parent, suite.seal([b"child"], keys.public)[0])
            worker.close()
        finally:
            os._exit(0)
    os.close(to_parent)
    with os.fdopen(from_child, "rb") as pipe:
        theirs = pipe.read()
    os.waitpid(child, 0)
    assert opened([theirs], keys) == [b"child"]
    assert theirs[:32] not in {seal[:32] for seal in suite.seal(TEXTS, keys.public)}
    settle(worker)


def test_the_worker_ends_when_its_pipe_closes(worker):
    worker.process.stdin.close()
    assert worker.process.wait(120) == 0
    worker.process.stdout.close()


@pytest.mark.parametrize("step", [1, 7, 1000])
def test_frames_survive_any_cut(step):
    messages = [(0, b""), (7, b"abc" * 20), (2**40, b"\0")]
    data, unframer = b"".join(frame(*message) for message in messages), Unframer()
    assert [got for at in range(0, len(data), step) for got in unframer.feed(data[at : at + step])] == messages


def test_the_suites_are_replaced_only_inside(two_cores):
    with ahead.second_core("real", 1e6, False) as worker:
        assert isinstance(suite_named("real"), SuiteAhead)
    assert type(suite_named("real")) is RealSuite
    assert worker.process.poll() is not None


@pytest.mark.parametrize(
    ("name", "value"), [("experiments.sweep.local.usable_cores", lambda: 1), ("sys.executable", "/no/python")]
)
def test_no_worker_without_a_core_or_an_interpreter(two_cores, monkeypatch, name, value):
    monkeypatch.setattr(name, value)
    with ahead.second_core("real", 1e6, True) as worker:
        assert worker is None
        assert type(suite_named("real")) is RealSuite


def test_a_run_with_the_worker_writes_the_same_files(two_cores, monkeypatch, tmp_path):
    flags = {"nodes": 12, "hours": 5, "droppers": 2, "report": False, "settings": {"artsense.key_bits": 1024}}
    trustmeter.run(out=tmp_path / "alone", **flags)
    monkeypatch.setattr(ahead, "_FEWEST_READINGS", 0)
    trustmeter.run(out=tmp_path / "helped", **flags)
    for path in (tmp_path / "alone").iterdir():
        assert (tmp_path / "helped" / path.name).read_bytes() == path.read_bytes()


# In a process of its own, because the worker draws only for a caller who has not loaded matplotlib.
DRAW = """
import time
import trustmeter
from experiments.engine.crypto_worker.drawing import Drawing
from experiments.engine.crypto_worker.process import Worker

result = trustmeter.run(nodes=12, hours=3, spammers=2, crypto="modelled")
drawing = Drawing(worker := Worker())
drawing.begin(result)
from experiments.report.page import SECTIONS, render_page

page = render_page(result)
while not drawing.ready(len(SECTIONS) - 1):
    time.sleep(0.01)
assert render_page(result, drawing.ready) == page
worker.close()
"""


def test_the_workers_sections_make_the_same_page():
    subprocess.run([sys.executable, "-c", DRAW], check=True, timeout=300)
