"""Real servers on loopback, and the transcript of an emulated swarm to play to them."""

import subprocess
import sys
import threading
from collections import deque
from concurrent.futures import Future
from contextlib import contextmanager
from copy import copy
from functools import partial
from unittest.mock import patch

import httpx
import msgspec
import numpy as np
import trio

from experiments.engine.run import build_swarm
from experiments.engine.schedule import schedule
from experiments.live.serving.access import Access
from experiments.live.serving.service import serve_campaign
from experiments.live.serving.stored import GuardedScorer, open_campaign
from experiments.scenario.load import load_scenario
from p2p.behaviours.honest import Honest
from p2p.crypto import Keys, PublicKeys, suite_named
from p2p.id_list import decode_id_list
from p2p.identity import Certificate, Identity
from p2p.messages import Decoder, Request, decode_request, encode, signed_part
from p2p.strategies import Realistic
from server.campaign import Campaign
from server.setup import Authority
from server.web.limits import Limits
from tests.rig import build_node, signed_report, signed_upload

SUITE = suite_named("real")
MSGPACK = {"Content-Type": "application/msgpack"}
UNLIMITED = {"member_rate": float("inf"), "address_rate": float("inf")}
SMALL_KEYS = {"artsense.key_bits": 1024, "shield.key_bits": 1024}
_NOT_STATE = ("on_", "_published", "_blind", "_public", "_secret", "_complete")
SERVE = [sys.executable, "-c", "from trustmeter.cli.serve import serve; serve()"]


@contextmanager
def serving(folder, settings=None, access=None, speed=None, **limits):
    """The URL of a server in a thread of this process."""
    scenario = load_scenario(None, {"scorers": "none"} | (settings or {}))
    started = Future()

    async def main():
        stop, token = trio.Event(), trio.lowlevel.current_trio_token()
        halt = partial(token.run_sync_soon, stop.set)
        given = (access or Access(port=0), Limits(**limits), speed)
        try:
            await serve_campaign(folder, scenario, *given, lambda url: started.set_result((url, halt)), stop)
        except Exception as error:
            started.set_exception(error)

    thread = threading.Thread(target=trio.run, args=(main,), daemon=True)
    thread.start()
    url, halt = started.result(120)
    try:
        yield url
    finally:
        halt()
        thread.join(120)
        assert not thread.is_alive()


@contextmanager
def process(folder, *flags, **options):
    """A server process and its URL."""
    command = [*SERVE, "--store", str(folder), "--port", "0", "--exit-with-stdin", *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, **options) as child:
        try:
            yield child, child.stdout.readline().removeprefix("Serving on ").strip()
        finally:
            child.kill()


class Web(httpx.Client):
    def __init__(self, url):
        super().__init__(base_url=url, trust_env=False, timeout=120, verify=False)

    def call(self, route, body, now=None, **headers):
        timed = {} if now is None else {"TrustMeter-Time": str(now)}
        return self.post(f"/v1/{route}", content=body, headers=MSGPACK | timed | headers)

    def node(self):
        keys = SUITE.new_keys()
        certificate = Decoder(Certificate)(self.call("register", encode(keys.public)).content)
        server = msgspec.json.decode(msgspec.json.encode(self.get("/v1/campaign").json()["keys"]), type=PublicKeys)
        return node_of(Identity(keys, certificate, server))

    def visit(self, node, now):
        delivered = decode_id_list(self.call("upload", signed_upload(node, now), now).raise_for_status().content)
        node.finish_visit(self.call("report", signed_report(node, delivered, now), now).raise_for_status().content)

    def totals(self):
        return self.get("/v1/health").raise_for_status().json()


def node_of(identity):
    rng = np.random.default_rng(identity.certificate.node)
    return build_node(identity, SUITE, Realistic(1.0), Honest(rng), rng)


def joined(persistent):
    keys = SUITE.new_keys()
    certificate = Decoder(Certificate)(persistent.submit("register", encode(keys.public), 0.0))
    return node_of(Identity(keys, certificate, persistent.campaign.public_keys))


def signed(node, counter, body, keys):
    return encode(Request(node, counter, body, SUITE.sign(signed_part(node, counter, body), keys)))


def refusal(response):
    assert response.json()["message"]
    return response.status_code, response.json()["error"]


def transcript(folder, settings):
    """An emulated swarm under the keys of a new store, and (route, body, time, answer) for all that it asked.

    The swarm's campaign never sees the store, so it shows what a server must answer and become.
    """
    scenario, said = load_scenario(None, SMALL_KEYS | settings), []

    class RecordingCampaign(Campaign):
        def register(self, keys):
            said.append(("register", encode(keys), 0.0, encode(certificate := super().register(keys))))
            return certificate

        def upload(self, data, now):
            page = super().upload(data, now)
            said.append(("upload", data, now, self.encoded_id_list(decode_request(data).node, page)))
            return page

        def report(self, data, now):
            said.append(("report", data, now, table := super().report(data, now)))
            return table

        def scorer_request(self, data, anonymous, now):
            reply = super().scorer_request(data, anonymous, now)
            said.append(("anonymous" if anonymous else "errand", data, now, reply))
            return reply

    with open_campaign(folder, scenario) as (_, persistent):
        secret = persistent.store.secret
        authority = Authority(SUITE, Decoder(Keys)(secret("campaign", bytes)), "real", secret)
        with (
            patch("experiments.engine.swarm.fresh_authority", lambda crypto: authority),
            patch("experiments.engine.campaign.Campaign", RecordingCampaign),
        ):
            swarm = build_swarm(scenario)
        # An emulator frees the pages that all its phones have seen. A server must keep them for any reader.
        with patch("server.delivered.DeliveredLog.release"):
            for event in schedule(swarm.scenario, swarm.movement):
                swarm.handle_step(event)
    return swarm, said


def state_of(value):
    """All that an object holds, by path. Functions, observers and what is made on first use are left out."""
    return dict(_leaves(value, (), ()))


def _leaves(value, path, above):
    if isinstance(value, GuardedScorer):
        value = value._scorer
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, int | float | str | bytes | bytearray | set | frozenset):
        yield path, repr(value) if isinstance(value, float) else copy(value)
    elif not callable(value) and id(value) not in above:
        for name, part in _parts(value):
            yield from _leaves(part, (*path, name), (*above, id(value)))


def _parts(value):
    if isinstance(value, dict):
        return value.items()
    if isinstance(value, list | tuple | deque):
        return enumerate(value)
    if isinstance(value, msgspec.Struct):
        return msgspec.structs.asdict(value).items()
    if isinstance(value, np.random.Generator):
        return value.bit_generator.state.items()
    if hasattr(value, "__dict__"):
        return [(name, part) for name, part in vars(value).items() if not name.startswith(_NOT_STATE)]
    return _parts(value.__getstate__() or {})
