import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from msgspec import msgpack
from msgspec.structs import astuple
from nacl.public import PrivateKey, SealedBox

import trustmeter
from experiments.engine import accelerators
from experiments.engine.accelerators.jobs import BlindSign, Call
from experiments.engine.accelerators.openssl import OpenSslBlindRsa
from experiments.engine.accelerators.worker import FrameReader, Worker, frame
from experiments.engine.accelerators.worker_suites import WorkerBlindRsa, WorkerSuite
from experiments.scenario.errors import InputError
from p2p.crypto import provider, suite_named
from p2p.crypto.blind import Blinded, blind_suite_named
from p2p.crypto.blind_rsa import BlindRsa
from p2p.crypto.real import RealSuite

pytestmark = pytest.mark.skipif(os.name != "posix", reason="there is no worker on Windows")

TEXTS = [b"reading %d" % number for number in range(50)]


@pytest.fixture
def worker():
    with closing(Worker()) as worker:
        yield worker


@pytest.fixture(autouse=True)
def nothing_installed(monkeypatch):
    monkeypatch.delenv(accelerators.SWITCH, raising=False)
    monkeypatch.setattr(provider, "_provider", provider.Provider())


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr("experiments.engine.accelerators.usable_cores", lambda: 2)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def settle(worker):
    wait_until(lambda: worker.poll() or not worker.backlog)


def stocked(worker):
    suite = WorkerSuite(worker)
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
    monkeypatch.setattr("experiments.engine.accelerators.worker_suites._MOST_KEPT", 120)
    suite, keys = stocked(worker)
    batches = [suite.seal(TEXTS[:20], keys.public) for _ in range(20)]
    settle(worker)
    assert len(suite._plaintexts[keys]) <= 120
    assert suite.unseal(batches[0], keys) == TEXTS[:20]
    forbid(monkeypatch, "nacl.bindings.crypto_box_seal_open")
    assert suite.unseal(batches[-1], keys) == TEXTS[:20]
    suite.seal(TEXTS * 10, keys.public)
    settle(worker)
    assert len(suite._plaintexts[keys]) <= 120


def test_a_signature_made_ahead_is_given_only_for_its_own_key_and_series(worker, monkeypatch):
    suite, plain = WorkerBlindRsa(worker), BlindRsa()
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
    forbid(monkeypatch, "p2p.crypto.raw_rsa.RsaPrivateKey.root")
    forbid(monkeypatch, "p2p.crypto.blind_rsa._verifier")
    assert suite.sign(request, secret, 5) == expected
    assert suite.finalize(b"token", expected, unblinder, public, 5) == signature
    assert suite.verify(b"token", signature, public, 5)


@pytest.mark.parametrize("blow", ["SIGKILL", "SIGSTOP"])
def test_a_dead_or_stalled_worker_holds_nothing_up(worker, blow):
    suite = WorkerSuite(worker)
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


def test_a_job_that_fails_is_shown_with_its_cause(worker, caplog):
    worker.submit(BlindSign(b"token", Blinded(b"", b""), b"", b"", series=-1), pytest.fail)
    worker.poll()
    worker.process.wait(120)
    worker.close()
    assert "ended with status 1" in caplog.text
    assert "a series must be from 0" in caplog.text


def test_a_killed_worker_is_shown_once_as_soon_as_a_job_finds_it_gone(worker, caplog):
    worker.process.kill()
    worker.process.wait()
    WorkerSuite(worker)
    assert "killed by signal 9" in caplog.text
    worker.close()
    assert len(caplog.records) == 1


def test_what_a_job_prints_is_shown_and_spoils_no_answer(caplog, tmp_path, monkeypatch):
    (tmp_path / "chatty.py").write_text("def echo(text):\n    print('a remark', flush=True)\n    yield text\n")
    monkeypatch.syspath_prepend(tmp_path)
    answers = []
    with closing(Worker()) as worker:
        worker.submit(Call("chatty", "echo", (b"text",)), answers.append)
        settle(worker)
    assert answers == [msgpack.encode(b"text")]
    assert caplog.messages == ["The second-core worker wrote:\na remark"]


def test_a_busy_worker_that_is_interrupted_says_nothing(two_cores, caplog, capfd):
    with pytest.raises(KeyboardInterrupt), accelerators.second_core("real", 1e6, False) as worker:  # noqa: PT012
        ordered = worker.backlog
        wait_until(lambda: worker.poll() or worker.backlog < ordered)
        raise KeyboardInterrupt
    assert worker.process.poll() is not None
    assert (caplog.text, capfd.readouterr().err) == ("", "")


@pytest.mark.parametrize("step", [1, 7, 1000])
def test_frames_survive_any_cut(step):
    messages = [(0, b""), (7, b"abc" * 20), (2**40, b"\0")]
    data, reader = b"".join(frame(*message) for message in messages), FrameReader()
    assert [got for at in range(0, len(data), step) for got in reader.feed(data[at : at + step])] == messages


def test_the_suites_are_replaced_only_inside(two_cores):
    with accelerators.second_core("real", 1e6, False) as worker:
        assert isinstance(suite_named("real"), WorkerSuite)
        assert isinstance(blind_suite_named("real"), WorkerBlindRsa)
        with ThreadPoolExecutor() as other_thread:
            assert type(other_thread.submit(suite_named, "real").result()) is RealSuite
    assert type(suite_named("real")) is RealSuite
    assert type(blind_suite_named("real")) is OpenSslBlindRsa
    assert worker.process.poll() is not None


def test_the_switch_turns_off_both_the_worker_and_openssl(two_cores, monkeypatch):
    accelerators.install()
    assert type(blind_suite_named("real")) is OpenSslBlindRsa
    monkeypatch.setenv("TRUSTMETER_ACCELERATORS", "off")
    with accelerators.second_core("real", 1e6, True) as worker:
        assert worker is None
        assert (type(suite_named("real")), type(blind_suite_named("real"))) == (RealSuite, BlindRsa)


def test_a_misspelt_switch_is_refused(monkeypatch):
    monkeypatch.setenv("TRUSTMETER_ACCELERATORS", "of")
    with pytest.raises(InputError, match=r"TRUSTMETER_ACCELERATORS is 'of'\. Set it to on or off"):
        trustmeter.run(nodes=3, hours=1, droppers=0)


@pytest.mark.parametrize(
    ("name", "value"), [("experiments.engine.accelerators.usable_cores", lambda: 1), ("sys.executable", "/no/python")]
)
def test_no_worker_without_a_core_or_an_interpreter(two_cores, monkeypatch, name, value):
    monkeypatch.setattr(name, value)
    with accelerators.second_core("real", 1e6, True) as worker:
        assert worker is None
        assert type(suite_named("real")) is RealSuite


def test_a_run_with_the_accelerators_writes_the_same_files(two_cores, monkeypatch, tmp_path):
    flags = {"nodes": 12, "hours": 5, "droppers": 2, "report": False, "settings": {"artsense.key_bits": 1024}}
    monkeypatch.setattr(accelerators, "_FEWEST_READINGS", 0)
    trustmeter.run(out=tmp_path / "helped", **flags)
    monkeypatch.setenv("TRUSTMETER_ACCELERATORS", "off")
    trustmeter.run(out=tmp_path / "alone", **flags)
    for path in (tmp_path / "alone").iterdir():
        assert (tmp_path / "helped" / path.name).read_bytes() == path.read_bytes()


# In a process of its own, because the worker draws only for a caller who has not loaded matplotlib.
DRAW = """
import time
import trustmeter
from experiments.engine.accelerators.worker import Worker
from experiments.report.worker_drawing import WorkerDrawing

result = trustmeter.run(nodes=12, hours=3, spammers=2, crypto="modelled")
drawing = WorkerDrawing(worker := Worker())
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
