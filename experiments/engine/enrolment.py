"""Makes a scenario's nodes, whichever driver carries their messages."""

from collections.abc import Callable, Mapping

from numpy.random import Generator

from experiments.engine.roles import NodeRole
from experiments.scenario.schema import Scenario
from experiments.scenario.streams import stream
from p2p.apps import Host
from p2p.behaviours import Place
from p2p.crypto import Suite
from p2p.identity import Identity
from p2p.node import Node
from p2p.settings import Rules
from server.scorers.interface import Service


def rules_of(scenario: Scenario) -> Rules:
    return Rules(scenario.sensing, scenario.exchange, scenario.trust.quarantine, scenario.upload)


def build_node(
    scenario: Scenario,
    index: int,
    part: NodeRole,
    identity: Identity,
    suite: Suite,
    services: Mapping[str, Service],
    earlier_names: int = 0,
    streams: Callable[[int, str, int], Generator] = stream,
) -> Node:
    """The node of phone `index`. `services` lend it their apps."""
    seed, again = scenario.run.seed, f" name {earlier_names}" if earlier_names else ""
    rng = streams(seed, f"node{again}", index)
    node = Node(identity, rules_of(scenario), suite, part.strategy, part.behaviour, rng)
    for name, service in services.items():
        rng = streams(seed, f"app {name}{again}", index)
        node.apps[name] = service.app(Host(identity, suite, scenario.run.crypto, rng))
    if not earlier_names:
        part.behaviour.join(Place(node.number, part.accomplices, node.copy_delivered))
    return node
