"""Which node plays which part. Neither nodes nor server ever see this."""

from typing import Any

import msgspec

from experiments.errors import InputError
from experiments.plugins import build, resolve
from experiments.scenario.schema import Scenario
from experiments.streams import stream
from p2p import behaviours, strategies
from p2p.behaviours import Behaviour
from p2p.strategies import Strategy

DEFAULT_DROPPERS = 10


class Part(msgspec.Struct, frozen=True):
    behaviour: Behaviour
    strategy: Strategy
    strategy_name: str
    group: str = ""


def with_attacker_counts(scenario: Scenario, nodes: int) -> Scenario:
    """Ten droppers if no count is named, but never more than half of a small swarm."""
    attackers = scenario.attackers
    droppers, spammers = attackers.droppers, attackers.spammers
    if droppers is None and spammers is None:
        droppers = min(DEFAULT_DROPPERS, nodes // 2)
    attackers = msgspec.structs.replace(attackers, droppers=droppers or 0, spammers=spammers or 0)
    return msgspec.structs.replace(scenario, attackers=attackers)


def cast_parts(scenario: Scenario, nodes: int) -> list[Part]:
    attackers, seed = scenario.attackers, scenario.run.seed
    droppers, spammers = attackers.droppers or 0, attackers.spammers or 0
    if droppers + spammers > nodes:
        raise InputError(
            f"attackers: {droppers} droppers and {spammers} spammers do not fit into {nodes} nodes. "
            "Lower --droppers or --spammers, or raise --nodes."
        )
    wanted: list[tuple[str, dict[str, Any]]] = [
        *[("dropper", {"rate": attackers.drop_rate})] * droppers,
        *[("spammer", {"rate": attackers.spam_rate, "error_db": attackers.spam_error_db})] * spammers,
        *[("honest", {})] * (nodes - droppers - spammers),
    ]
    classes = {
        name: resolve(name, behaviours.BUILT_IN, Behaviour, "behaviour") for name in {name for name, _ in wanted}
    }
    exchange = scenario.exchange
    strategy = resolve(exchange.strategy, strategies.BUILT_IN, Strategy, "exchange.strategy")
    strategy_options = {"probability": exchange.probability} if exchange.strategy == "realistic" else {}
    parts = []
    # One order for every count, so that the ten attackers of one run are among the twenty of the next.
    for node, place in enumerate(stream(seed, "roles").permutation(nodes).tolist()):
        name, options = wanted[place]
        parts.append(
            Part(
                build(classes[name], "behaviour", stream(seed, "behaviour", node), **options),
                build(strategy, "exchange.options", **strategy_options | exchange.options),
                exchange.strategy,
            )
        )
    return parts
