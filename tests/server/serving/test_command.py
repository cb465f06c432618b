"""`trustmeter serve` as an operator meets it, and the client against it."""

import datetime
import ipaddress
import re
import resource
import shlex
import shutil
import signal
import ssl
import stat
import subprocess
from subprocess import DEVNULL

import httpx
import pytest
import trio
from click.testing import CliRunner
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from experiments.live.serving.access import Access, read_token
from experiments.live.serving.client import ServerClient, ServerError
from experiments.scenario.errors import InputError
from p2p.identity import Identity
from tests.rig import sense, signed_report, signed_upload
from tests.server.serving.rig import SMALL_KEYS, SUITE, Web, node_of, process, refusal, serving
from trustmeter.cli.serve import serve

EVERYWHERE = ["--host", "0.0.0.0"]
TLS = ["--tls-cert", "cert.pem", "--tls-key", "key.pem"]


def write_certificate(folder):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=campaign"), datetime.timedelta(1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    pem = serialization.Encoding.PEM
    certificate = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    (folder / "cert.pem").write_bytes(certificate.public_bytes(pem))
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "key.pem").write_bytes(secret)
    return folder / "cert.pem", folder / "key.pem"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (EVERYWHERE, "needs TLS and an enrolment token"),
        (["--host", ""], "needs TLS and an enrolment token"),
        (["--host", "::", *TLS], "needs TLS and an enrolment token"),
        (["--host", "campaign.invalid", "--token-file", "token"], "needs TLS and an enrolment token"),
        ([*EVERYWHERE, *TLS, "--token-file", "token", "--driven-clock"], "for loopback"),
        ([*EVERYWHERE, *TLS, "--token-file", "token", "--crypto", "modelled"], "protect nothing"),
        (["--tls-key", "key.pem"], "needs its certificate"),
        (TLS, "cannot be used for TLS"),
        (["--token-file", "notes.txt"], "must hold one token"),
        (["--address-file", "notes.txt"], "holds no server's address"),
        (["--speed", "nan"], "--speed must be above 0"),
        (["--speed", "2", "--driven-clock"], "Keep one"),
        (["--stall-s", "inf"], "--stall-s must be"),
        (["--member-rate", "0"], "--member-rate must be"),
    ],
)
def test_unsafe_or_mistaken_flags_are_refused_before_anything_is_bound(tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr(trio, "open_tcp_listeners")
    (tmp_path / "notes.txt").write_text("my notes")
    with pytest.raises(InputError, match=message):
        CliRunner().invoke(serve, ["--store", "store", *flags], catch_exceptions=False)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_port_in_use_is_named_and_leaves_no_store(tmp_path):
    with serving(tmp_path / "one") as url:
        taken = Access(port=int(url.rpartition(":")[2]))
        with pytest.raises(InputError, match="Cannot listen"), serving(tmp_path / "two", access=taken):
            pass
    assert not (tmp_path / "two").exists()


def test_the_store_is_the_folder_campaign_unless_one_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with serving(tmp_path / "campaign"), pytest.raises(InputError, match=r"^campaign is in use"):
        CliRunner().invoke(serve, ["--port", "0"], catch_exceptions=False)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_token_is_read_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "token").write_bytes(" correct-horse-battery\r\n\r\n".encode(encoding))
    assert read_token(tmp_path / "token") == "correct-horse-battery"


def test_a_visit_over_tls_with_a_token(tmp_path, monkeypatch):
    certificate, key = write_certificate(tmp_path)
    access = Access("127.0.0.1", 0, certificate, key, tmp_path / "token")

    async def failure(url, *given):
        async with ServerClient(url, *given) as client:
            with pytest.raises(ServerError) as raised:
                await client.register(SUITE.new_keys().public)
        return raised.value.status, raised.value.error, raised.value.retry

    async def main(url, token):
        assert await failure(url, token) == (None, "untrusted", False)
        assert await failure(url, None, certificate) == (401, "bad_token", False)
        assert await failure(url, token[:-1], certificate) == (401, "bad_token", False)
        assert await failure(url.replace("https", "http")) == (None, "unreachable", True)
        async with ServerClient(url, token, certificate) as client:
            keys, campaign = SUITE.new_keys(), await client.describe()
            node = node_of(Identity(keys, await client.register(keys.public), campaign.keys))
            sense(node, 2)
            delivered = await client.send("upload", signed_upload(node, 1.0))
            assert await client.send("report", signed_report(node, delivered, 1.0)) == b"\x01"
            assert (node.number, node.state.unconfirmed) == (0, {})
            with pytest.raises(ServerError, match="413 too_large"):
                await client.send("upload", bytes(1 << 20))
        assert (campaign.services, campaign.rules.upload.interval_s) == (["artsense"], 3600)
        assert set(campaign.settings) == {"scoring", "artsense"}

    settings = SMALL_KEYS | {"scorers": "artsense"}
    with serving(tmp_path / "store", settings, access, speed=1.0, max_body_bytes=9000) as url:
        # If the client heeded these, it would ask the server to be its proxy, and fail.
        for name in ("HTTPS_PROXY", "ALL_PROXY"):
            monkeypatch.setenv(name, url.replace("https", "http"))
        for name in ("NO_PROXY", "no_proxy", "https_proxy", "all_proxy"):
            monkeypatch.delenv(name, raising=False)
        assert stat.S_IMODE((tmp_path / "token").stat().st_mode) == 0o600
        trio.run(main, url, read_token(tmp_path / "token"))


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs the openssl command")
def test_the_documented_certificate_passes_strict_verification(tmp_path, pytestconfig):
    page = (pytestconfig.rootpath / "docs" / "server.md").read_text(encoding="utf-8")
    recipe = re.search(r"^openssl req [^`]*", page, re.MULTILINE)[0].replace("\\\n", " ")
    subprocess.run(shlex.split(recipe), cwd=tmp_path, check=True, capture_output=True)
    strict = ssl.create_default_context(cafile=tmp_path / "cert.pem")
    strict.verify_flags |= ssl.VERIFY_X509_STRICT
    access = Access("127.0.0.1", 0, tmp_path / "cert.pem", tmp_path / "key.pem")
    with serving(tmp_path / "store", access=access) as url:
        assert httpx.get(f"{url}/v1/health", verify=strict, trust_env=False, timeout=120).json()["status"] == "ok"


@pytest.mark.parametrize("url", ["127.0.0.1:8470", "ftp://localhost", "http://", "http://campaign.invalid"])
def test_the_client_refuses_an_address_that_is_none_or_unprotected(url):
    with pytest.raises(InputError, match="Write it"):
        ServerClient(url)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, None], ids=["SIGINT", "SIGTERM", "stdin"])
def test_it_tells_its_address_and_stops_cleanly(tmp_path, capfd, ending):
    flags = ("--scorers", "none", "--address-file", str(tmp_path / "address"))
    with process(tmp_path / "store", *flags) as (child, url), Web(url) as web:
        assert (tmp_path / "address").read_text() == url + "\n"
        assert child.stdout.readline() == f"Began a new campaign in {tmp_path / 'store'}.\n"
        assert web.node().number == 0
        child.send_signal(ending) if ending else child.stdin.close()
        assert child.wait(120) == 0
    assert capfd.readouterr().err == ""
    assert sorted(path.name for path in (tmp_path / "store").iterdir()) == ["campaign.sqlite3", "lock"]


@pytest.mark.skipif(
    not hasattr(resource, "prlimit"), reason="needs Linux, to limit the size of another process's files"
)
def test_a_disk_that_takes_no_more_gives_503_until_it_does(tmp_path):
    with process(tmp_path, "--scorers", "none", "--driven-clock", stderr=DEVNULL) as (child, url), Web(url) as web:
        node = web.node()
        sense(node, 500)
        before = resource.prlimit(child.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(child.pid, resource.RLIMIT_FSIZE, (100_000, before[1]))
        assert refusal(web.call("upload", upload := signed_upload(node, 1.0))) == (503, "store_failed")
        assert refusal(web.get("/v1/health")) == (503, "store_failed")
        assert web.get("/v1/trust.json").json()["uploads"] == 0
        resource.prlimit(child.pid, resource.RLIMIT_FSIZE, before)
        assert web.call("upload", upload).status_code == 200
        assert web.totals().items() >= {"uploads": 1, "readings": 500, "spam": 0}.items()


def test_a_token_that_others_can_read_draws_a_warning(tmp_path, caplog):
    (token := tmp_path / "token").write_text("correct-horse-battery")
    token.chmod(0o644)
    with serving(tmp_path / "store", access=Access(port=0, token_file=token)):
        assert f"Other users can read {token}" in caplog.text
