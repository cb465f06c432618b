"""A server and a few hand-driven nodes, for tests that script every step."""

import numpy as np

from p2p.behaviours.honest import Honest
from p2p.crypto import suite_named
from p2p.id_list import decode_id_list
from p2p.identity import Identity
from p2p.meeting import Answerer, Caller
from p2p.node import Node
from p2p.settings import Rules
from p2p.strategies.realistic import Realistic
from p2p.triplet import Reading
from server.campaign import Campaign
from server.schemes.trustmeter import TrustMeter
from server.settings import TrustSettings


class LoudIsSpam:
    def judge(self, readings, uploader, now):
        return [reading.value > 100 for reading in readings]


class Rig:
    def __init__(self, crypto="real", **trust):
        self.suite = suite_named(crypto)
        self.keys = self.suite.new_keys()
        self.campaign = Campaign(self.suite, self.keys, TrustMeter(TrustSettings(**trust)), LoudIsSpam())
        self.deliveries, self.evidence = [], []
        self.campaign.on_delivery.append(self.deliveries.append)
        self.campaign.on_evidence.append(self.evidence.append)

    def node(self, behaviour=Honest, strategy=None, readings=0, value=60.0):
        keys = self.suite.new_keys()
        identity = Identity(keys, self.campaign.register(keys.public), self.campaign.public_keys)
        rng = np.random.default_rng(identity.certificate.node)
        node = Node(identity, Rules(), self.suite, strategy or Realistic(1.0), behaviour(rng), rng)
        sense(node, readings, value)
        return node

    def visit(self, node, now):
        seen = self.campaign.upload(node.upload(now), now)
        delivered = decode_id_list(self.campaign.intake.log.encoded_since(seen))
        node.finish_visit(self.campaign.report(node.report(delivered, now), now))
        return self.deliveries[-1]

    def standing(self, node):
        return self.campaign.scheme.standing(node.number)


def sense(node, count, value=60.0, now=0.0):
    nonces, recorded, triplets = node.seal_readings([now] * count, [1.0] * count, [2.0] * count, [value] * count)
    node.state.buffer += triplets
    return [Reading(nonce, now, 1.0, 2.0, value) for nonce, value in zip(nonces, recorded, strict=True)]


def meet(one, other, now, frames=4):
    """Carry up to `frames` frames between two nodes, and give all that were sent."""
    sides = [Caller(one, now), Answerer(other, now)]
    sent = [sides[0].start()]
    while len(sent) <= frames and (answer := sides[len(sent) % 2].receive(sent[-1])) is not None:
        sent.append(answer)
    return sent
