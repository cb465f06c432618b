"""A server and a few hand-driven nodes, for tests that script every step."""

import numpy as np

from experiments.engine.enrolment import node_class
from experiments.engine.run import simulate
from experiments.metrics.tables import result_of
from p2p.behaviours.honest import Honest
from p2p.channel import EncryptedChannel
from p2p.crypto import suite_named
from p2p.id_list import decode_id_list
from p2p.identity import Identity
from p2p.meeting import Answerer, Caller
from p2p.messages import encode
from p2p.sealer import SuiteSealer
from p2p.settings import Rules
from p2p.strategies import Realistic
from p2p.triplet import Reading
from p2p.visit import encode_request, sign_request, visit
from server.campaign import Campaign
from server.opener import SuiteOpener
from server.schemes.trustmeter import TrustMeter
from server.settings import TrustSettings


class LoudIsSpam:
    def judge(self, readings, uploader, now):
        return [reading.value > 100 for reading in readings]


class Rig:
    def __init__(self, crypto="real", **trust):
        self.suite = suite_named(crypto)
        self.keys = self.suite.new_keys()
        self.campaign = Campaign(
            self.suite, self.keys, SuiteOpener(self.suite, self.keys), TrustMeter(TrustSettings(**trust)), LoudIsSpam()
        )
        self.deliveries, self.evidence = [], []
        self.campaign.on_delivery.append(self.deliveries.append)
        self.campaign.on_evidence.append(self.evidence.append)

    def node(self, behaviour=Honest, strategy=None, readings=0, value=60.0):
        keys = self.suite.new_keys()
        identity = Identity(keys, self.campaign.register(keys.public), self.campaign.public_keys)
        rng = np.random.default_rng(identity.certificate.node)
        node = build_node(identity, self.suite, strategy or Realistic(1.0), behaviour(rng), rng)
        sense(node, readings, value)
        return node

    def visit(self, node, now):
        campaign = self.campaign
        for trip in visit(node, now):
            if trip.route == "upload":
                trip.answer = decode_id_list(
                    campaign.intake.log.encoded_since(campaign.upload(encode_request(trip), now))
                )
            else:
                trip.answer = campaign.report(encode_request(trip), now)
        return self.deliveries[-1]

    def standing(self, node):
        return self.campaign.scheme.standing(node.number)


def build_node(identity, suite, strategy, behaviour, rng, rules=None):
    rules = rules or Rules()
    sealer = SuiteSealer(suite, identity.server, rules.sensing.reading_bytes)
    return node_class(rules)(identity, rules, suite, sealer, strategy, behaviour, rng)


def sense(node, count, value=60.0, now=0.0):
    new = node.seal_readings([now] * count, [1.0] * count, [2.0] * count, [value] * count)
    node.state.buffer += new.triplets
    return [Reading(nonce, now, 1.0, 2.0, value) for nonce, value in zip(new.nonces, new.values, strict=True)]


def signed_upload(node, now):
    """Begin a visit, and give its first request."""
    return sign_request(node, encode(node.prepare_upload(now)))


def signed_report(node, delivered, now):
    return sign_request(node, encode(node.prepare_report(delivered, now)))


def signed_again(node):
    """The unanswered request, under a new counter."""
    return sign_request(node, encode(node.state.outgoing))


def caller(node, now):
    return Caller(EncryptedChannel(node, now))


def answerer(node, now):
    return Answerer(EncryptedChannel(node, now))


def run_swarm(swarm, plain=None):
    return result_of(simulate(swarm, plain=plain))


def meet(one, other, now, frames=4, channel=EncryptedChannel):
    """Carry up to `frames` frames between two nodes, and give all that were sent."""
    sides = [Caller(channel(one, now)), Answerer(channel(other, now))]
    sent = [sides[0].start()]
    while len(sent) <= frames and (answer := sides[len(sent) % 2].receive(sent[-1])) is not None:
        sent.append(answer)
    return sent
