"""A custody server with real signatures, and hand-driven phones."""

import numpy as np

from p2p.behaviours.honest import Honest
from p2p.compact_ids import decode_compact
from p2p.crypto import suite_named
from p2p.identity import Identity
from p2p.settings import CustodySettings, ExchangeSettings, Rules, UploadSettings
from p2p.strategies import Realistic
from p2p.visit import encode_request, visit
from server.campaign import Campaign
from server.opener import SuiteOpener
from server.schemes.custody.scheme import Custody
from tests.rig import LoudIsSpam, build_node

HOLD_S = 3600


class World:
    def __init__(self, **custody):
        self.suite = suite_named("real")
        self.rules = Rules(
            exchange=ExchangeSettings(timeout_s=HOLD_S),
            upload=UploadSettings(interval_s=600, handovers=3, max_hold_s=HOLD_S),
            custody=CustodySettings(**{"case_interval_s": 0, "traces_per_day": 1e6} | custody),
        )
        self.scheme = Custody(self.rules.custody, self.rules, np.random.default_rng(0))
        self.findings = []
        self.scheme.on_finding.append(self.findings.append)
        keys = self.suite.new_keys()
        self.campaign = Campaign(self.suite, keys, SuiteOpener(self.suite, keys), self.scheme, LoudIsSpam())

    def node(self, strategy=None):
        keys = self.suite.new_keys()
        identity = Identity(keys, self.campaign.register(keys.public), self.campaign.public_keys)
        rng = np.random.default_rng(identity.certificate.node)
        return build_node(identity, self.suite, strategy or Realistic(1.0), Honest(rng), rng, self.rules)

    def send(self, trip, now):
        request = encode_request(trip)
        if trip.route == "upload":
            pages_seen = self.campaign.upload(request, now)
            trip.answer = decode_compact(self.campaign.encoded_id_list(trip.node.number, pages_seen))
        else:
            trip.answer = self.campaign.report(request, now)

    def visit(self, node, now):
        for trip in visit(node, now):
            self.send(trip, now)
