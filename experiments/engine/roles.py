"""Which node plays which part. Neither nodes nor server ever see this."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any

import msgspec

from experiments.scenario.errors import InputError
from experiments.scenario.plugins import build, resolve
from experiments.scenario.schema import GroupSettings, Scenario
from experiments.scenario.streams import stream
from p2p import behaviours, strategies
from p2p.behaviours import Behaviour
from p2p.strategies import Strategy

DEFAULT_DROPPERS = 10


class NodeRole(msgspec.Struct, frozen=True):
    behaviour: Behaviour
    strategy: Strategy
    strategy_name: str
    group: str
    accomplices: Sequence[int] = ()


def with_attacker_counts(scenario: Scenario, nodes: int) -> Scenario:
    """Ten droppers if no attacker is named, but never more than half of a small swarm."""
    attackers = scenario.attackers
    droppers, spammers = attackers.droppers, attackers.spammers
    if droppers is None and spammers is None and all(group.behaviour is None for group in scenario.groups):
        droppers = min(DEFAULT_DROPPERS, nodes // 2)
    attackers = msgspec.structs.replace(attackers, droppers=droppers or 0, spammers=spammers or 0)
    return msgspec.structs.replace(scenario, attackers=attackers)


def assign_roles(scenario: Scenario, ids: Sequence[str]) -> list[NodeRole]:
    seed, exchange, attackers = scenario.run.seed, scenario.exchange, scenario.attackers
    # One order for every count, so that the ten attackers of one run are among the twenty of the next.
    order: list[int] = stream(seed, "roles").permutation(len(ids)).argsort().tolist()
    membership = _membership(scenario, ids, order)
    counted = _counted_attackers(scenario, membership, order)
    defaults: dict[str, dict[str, Any]] = {
        "dropper": {"rate": attackers.drop_rate},
        "spammer": {"rate": attackers.spam_rate, "error_db": attackers.spam_error_db},
        "ring": {"timeout_s": exchange.timeout_s},
    }
    find_behaviour = cache(lambda name, key: resolve(name, behaviours.BUILT_IN, Behaviour, key))
    find_strategy = cache(lambda name, key: resolve(name, strategies.BUILT_IN, Strategy, key))
    no_group = GroupSettings(count=0)
    members: defaultdict[int | None, list[int]] = defaultdict(list)
    for node in sorted(membership):
        members[membership[node]].append(node)
    parts = []
    for node in range(len(ids)):
        number = membership.get(node)
        group, key = no_group if number is None else scenario.groups[number], f"groups.{number}"
        name = group.behaviour or counted.get(node, "honest")
        options = defaults.get(name, {}) | group.options
        kind = find_behaviour(name, f"{key}.behaviour")
        behaviour = build(kind, f"{key}.options", stream(seed, "behaviour", node), **options)
        if not isinstance(getattr(behaviour, "role", None), str):
            raise InputError(f'{key}.behaviour: {name} has no role. Give the class one, such as role = "cheat".')

        name = group.strategy or exchange.strategy
        options = {"probability": exchange.probability} if name == "realistic" else {}
        options |= exchange.options if name == exchange.strategy else {}
        kind = find_strategy(name, f"{key}.strategy" if group.strategy else "exchange.strategy")
        label = group.name or ("" if number is None else f"group {number}")
        parts.append(NodeRole(behaviour, build(kind, "exchange.options", **options), name, label, members[number]))
    return parts


def _membership(scenario: Scenario, ids: Sequence[str], order: list[int]) -> dict[int, int]:
    """The group of each node that has one."""
    index_of = {name: node for node, name in enumerate(ids)}
    membership: dict[int, int] = {}
    for number, group in enumerate(scenario.groups):
        for name in map(str, group.ids or ()):
            if name not in index_of:
                raise InputError(f"groups.{number}.ids: this run has no node {name!r}. Its first is {ids[0]!r}.")
            if membership.setdefault(index_of[name], number) != number:
                raise InputError(f"groups.{number}.ids: node {name!r} is in another group too. Keep it in one.")
    # A model moves each group in its own way, so there the groups are the first nodes, in order.
    free = [node for node in (order if scenario.trace.path else range(len(ids))) if node not in membership]
    for number, group in enumerate(scenario.groups):
        count = group.count or 0
        if count > len(free):
            raise InputError(f"groups.{number}.count: only {len(free)} of the {len(ids)} nodes are left. Lower it.")
        membership |= dict.fromkeys(free[:count], number)
        del free[:count]
    return membership


def _counted_attackers(scenario: Scenario, membership: dict[int, int], order: list[int]) -> dict[int, str]:
    """Place the attackers of [attackers] among the nodes whose group names no behaviour."""
    droppers, spammers = scenario.attackers.droppers or 0, scenario.attackers.spammers or 0
    free = [node for node in order if node not in membership or not scenario.groups[membership[node]].behaviour]
    if droppers + spammers > len(free):
        raise InputError(
            f"attackers: {droppers} droppers and {spammers} spammers do not fit into {len(free)} nodes. "
            "Lower --droppers or --spammers, or raise --nodes."
        )
    return dict(zip(free, ["dropper"] * droppers + ["spammer"] * spammers, strict=False))
