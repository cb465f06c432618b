"""The status page, in a real browser."""

import json
import os
import shutil
import subprocess
import time
from contextlib import ExitStack, contextmanager
from itertools import count

import pytest

from p2p.id_list import decode_id_list
from tests.rig import sense
from tests.server.serving.rig import Web, serving

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
MARKUP = "<img src=x onerror=alert(1)>"
SCHEME = f"""
from p2p.trust_table import Level
from server.schemes import Standing

class Strict:
    def __init__(self, settings):
        self.seen = set()

    def observe(self, evidence):
        self.seen.add(evidence.node)
        return [evidence.node]

    def standing(self, node):
        if node in self.seen:
            return Standing(12.5, 80, Level.UNTRUSTED, {{{MARKUP!r}: 0.875}})
        return Standing(50, 50, Level.INDEFINITE, {{{MARKUP!r}: float("nan")}})
"""
CELLS = "[...document.querySelectorAll('tr')].map(row => [...row.cells].map(cell => cell.textContent))"


@contextmanager
def browser(url, profile):
    """A function that waits until an expression has a value in the page. It talks to Chromium over two pipes."""
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--no-first-run"]
    flags += ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    command = [CHROMIUM, *flags, "--remote-debugging-pipe", f"--user-data-dir={profile}", "about:blank"]
    shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
    with subprocess.Popen([*shell, *command], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        numbers, session = count(1), {}

        def ask(method, **params):
            number, unread = next(numbers), b""
            os.write(
                child.stdin.fileno(),
                json.dumps({"id": number, "method": method, "params": params} | session).encode() + b"\0",
            )
            while letter := child.stdout.read(1):
                if letter != b"\0":
                    unread += letter
                elif (message := json.loads(unread)).get("id") == number:
                    return message.get("result", {})
                else:
                    unread = b""
            pytest.fail("Chromium has gone")

        def wait_for(expression, expected):
            deadline = time.monotonic() + 120
            while True:
                value = (
                    ask("Runtime.evaluate", expression=expression, returnByValue=True).get("result", {}).get("value")
                )
                if value == expected or time.monotonic() > deadline:
                    return value
                time.sleep(0.2)

        try:
            target = ask("Target.createTarget", url=url)
            session.update(ask("Target.attachToTarget", flatten=True, **target))
            yield wait_for
        finally:
            child.terminate()


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_the_page_follows_the_campaign_and_shows_markup_as_text(tmp_path):
    (tmp_path / "mine.py").write_text(SCHEME)
    head, fresh = ["Node", "Level", "R", "R′", MARKUP], ["indefinite", "50.0", "50.0", "–"]
    with ExitStack() as server:
        url = server.enter_context(serving(tmp_path / "store", {"scheme": f"{tmp_path}/mine.py:Strict"}))
        with browser(url, tmp_path / "profile") as wait_for:
            with Web(url) as web:
                web.node()
                node = web.node()
                before = [head, ["0", *fresh], ["1", *fresh]]
                assert wait_for(CELLS, before) == before
            with Web(url) as web:
                sense(node, 3)
                web.visit(node, 5400.0)
            after = [head, ["0", *fresh], ["1", "untrusted", "12.5", "80.0", "0.88"]]
            assert wait_for(CELLS, after) == after
            totals = ["1 h 30 min", "2", "1", "3"]
            assert wait_for("[...document.querySelectorAll('dd')].slice(0, 4).map(d => d.innerText)", totals) == totals
            assert wait_for("document.images.length", 0) == 0
            assert wait_for("getComputedStyle(document.querySelector('#bar .untrusted')).flexGrow", "1") == "1"
            server.close()
            assert wait_for("document.getElementById('state').className", "lost") == "lost"


def test_the_read_only_routes(tmp_path):
    with serving(tmp_path) as url, Web(url) as web:
        node = web.node()
        sense(node, 2)
        web.visit(node, 7.0)
        assert web.get("/").headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
        assert web.get("/v1/trust").content == b"\x01"
        assert list(decode_id_list(web.get("/v1/delivered").content).arrivals.values()) == [7.0, 7.0]
        assert decode_id_list(web.get("/v1/delivered?since=1").content).arrivals == {}
        # A clean upload moves R(2) and R(3) a quarter of the way from 50 to 100.
        standing = {"node": 0, "level": "indefinite", "r": 50, "r_prime": 62.5}
        assert web.get("/v1/trust.json").json()["nodes"] == [standing | {"details": {"r1": 50, "r2": 62.5, "r3": 62.5}}]
        assert web.get("/v1/trust.json?start=1").json().items() >= {"nodes": [], "next": None}.items()
