"""Makes a scenario's nodes, whichever driver carries their messages."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.random import Generator

from experiments.engine.roles import NodeRole
from experiments.scenario.schema import Scenario
from experiments.scenario.streams import stream
from p2p.apps import Host
from p2p.behaviours import Place
from p2p.crypto import Suite
from p2p.custody import CustodyNode
from p2p.forgery import Forger, Keyring
from p2p.handles import T
from p2p.identity import Identity
from p2p.mixing import MixingNode
from p2p.node import Node
from p2p.sealer import Sealer
from p2p.settings import Rules
from server.scorers.interface import Service


def node_class(rules: Rules) -> type[Node[Any]]:
    """Return the kind of node that follows these rules."""
    if rules.custody:
        return CustodyNode
    return MixingNode if rules.upload.handovers else Node


def build_node(
    scenario: Scenario,
    rules: Rules,
    index: int,
    role: NodeRole,
    identity: Identity,
    suite: Suite,
    sealer: Sealer[T],
    services: Mapping[str, Service],
    earlier_identities: int = 0,
    streams: Callable[[int, str, int], Generator] = stream,
    keyring: Keyring | None = None,
) -> Node[T]:
    """Build the node for a new identity of the phone `index`, with an app from each of the scorers in `services`."""
    seed = scenario.run.seed
    suffix = f" name {earlier_identities}" if earlier_identities else ""
    rng = streams(seed, f"node{suffix}", index)
    node = node_class(rules)(identity, rules, suite, sealer, role.strategy, role.behaviour, rng)
    for name, service in services.items():
        rng = streams(seed, f"app {name}{suffix}", index)
        node.apps[name] = service.app(Host(identity, suite, scenario.run.crypto, rng))
    forger = None
    if keyring is not None and getattr(role.behaviour, "shares_keys", False):
        keyring.share(index, identity)
        forger = Forger(keyring, suite, node.sealer)
    if not earlier_identities:
        role.behaviour.join(Place(node.number, role.accomplices, node.copy_delivered, node.are_own, forger))
    return node
