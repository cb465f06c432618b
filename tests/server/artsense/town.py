"""An ARTSense server and a few phones, driven by hand."""

from functools import cache

import numpy as np

from p2p.apps import Host
from p2p.apps.artsense import messages as wire
from p2p.crypto import suite_named
from p2p.identity import Identity
from p2p.messages import encode
from p2p.triplet import Reading
from server.grid import MetreGrid
from server.members import Members
from server.scorers.artsense.scorer import ArtSense
from server.scorers.artsense.settings import ArtSenseSettings
from server.scorers.interface import Readings
from server.setup import Authority, Setup

HOUR = 3600.0


@cache
def secret_store(crypto):
    """Return an `Authority.secret` that all tests share, since RSA keys are slow to make."""
    secrets = {}
    return lambda name, make: secrets[name] if name in secrets else secrets.setdefault(name, make())


class Town:
    """An ARTSense scorer and its phones' apps, which register for one task at a time.

    Whatever is scored has 20 good readings of 60 dB beside it.
    """

    def __init__(self, phones=2, crypto="real", reputations=(), **settings):
        suite = suite_named(crypto)
        keys = suite.new_keys()
        self.setup = Setup(
            MetreGrid(250), 1800, np.random.default_rng(0), Authority(suite, keys, crypto, secret_store(crypto))
        )
        self.settings = ArtSenseSettings(**{"key_bits": 1024, "ahead_s": 0.0} | settings)
        self.scorer = ArtSense(self.setup, self.settings)
        self.registry = self.scorer.server.registry
        self.notices, self.calls, self.apps = {}, [], []
        for node, reputation in enumerate(reputations):
            self.scorer.database.add(node, reputation - 0.5)
        members = Members(suite, keys)
        for node in range(phones):
            own = suite.new_keys()
            identity = Identity(own, members.register(own.public), keys.public)
            self.apps.append(self.scorer.app(Host(identity, suite, crypto, np.random.default_rng(node))))
            self.visit(node, 0.0)

    def visit(self, node, now):
        app = self.apps[node]
        app.read(self.notices, now)
        while call := app.next_call(now):
            asked = (None if call.anonymous else node, call.body, now)
            reply = self.scorer.serve(*asked)
            self.calls.append((asked, reply))
            app.answer(reply, now)

    def sense(self, node, value=60.0, now=10.0):
        return self.apps[node].annotate(Reading(bytes(16), now, 40.0, 70.0, value))

    def score(self, readings, now=HOUR):
        rows = [*readings, *[Reading(b"", readings[0].time, 40.0, 70.0, 60.0)] * 20]
        columns = np.array([(r.time, r.x, r.y, r.value) for r in rows]).T
        batch = Readings.of(self.setup, np.zeros(len(rows), dtype=np.int64), *columns)
        batch.attachments.update({row: r.attachment for row, r in enumerate(rows) if r.attachment})
        scores = self.scorer.score(batch, now)
        self.notices.update(scores.notices)
        return scores.trust[: len(readings)].tolist()

    def collect(self, node, task=0, now=HOUR):
        """Take the unblinded coupon out of the app's hands."""
        self.apps[node].read(self.notices, now)
        return self.apps[node].state.held.pop(task).redemption

    def ask(self, node, question, now=HOUR):
        return wire.decode_answer(self.scorer.serve(node, encode(wire.Question(question)), now)).body

    def redeem(self, node, redemption, now=HOUR):
        return self.ask(node, wire.Business([redemption], []), now).outcomes[0].outcome

    def reputation(self, node):
        return self.scorer.reputations([node])[0]

    def snapshot(self):
        return repr((self.registry.tasks, self.registry.tally, self.scorer.reputations(range(len(self.apps)))))
