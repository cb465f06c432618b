"""Decides each node's group, behaviour and strategy. Neither the other nodes nor the server ever see this."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import msgspec

from experiments.scenario.constructors import build, takes
from experiments.scenario.errors import InputError
from experiments.scenario.plugins import resolve, short_name
from experiments.scenario.schema import GroupSettings, Scenario
from experiments.scenario.streams import stream
from p2p import behaviours, strategies
from p2p.behaviours import Behaviour
from p2p.behaviours.honest import Honest
from p2p.strategies import Strategy

DEFAULT_DROPPERS = 10
_NO_GROUP = GroupSettings(count=0)


class NodeRole(msgspec.Struct, frozen=True):
    """One node's own behaviour and strategy, and what nodes.csv calls its strategy and its group."""

    behaviour: Behaviour
    strategy: Strategy
    strategy_name: str
    group: str
    accomplices: Sequence[int] = ()
    """The nodes of its group, itself included. Empty outside a group."""


def with_attacker_counts(scenario: Scenario, nodes: int) -> Scenario:
    """Return the scenario with its numbers of droppers and spammers filled in.

    If it names no attacker, it gets the paper's ten droppers, but never more than half of a small swarm.
    """
    attackers = scenario.attackers
    droppers = attackers.droppers
    if droppers is None and attackers.spammers is None and all(group.behaviour is None for group in scenario.groups):
        droppers = min(DEFAULT_DROPPERS, nodes // 2)
    attackers = msgspec.structs.replace(attackers, droppers=droppers or 0, spammers=attackers.spammers or 0)
    return msgspec.structs.replace(scenario, attackers=attackers)


def assign_roles(scenario: Scenario, ids: Sequence[str]) -> list[NodeRole]:
    """Return a role for each of the nodes `ids`. Raises InputError if a group does not fit, or cannot be built."""
    # One order for every count, so that the ten attackers of one run are among the twenty of the next.
    order: list[int] = stream(scenario.run.seed, "roles").permutation(len(ids)).argsort().tolist()
    membership = _membership(scenario, ids, order)
    counted = _counted_attackers(scenario, membership, order)
    members: defaultdict[int | None, list[int]] = defaultdict(list)
    for node in sorted(membership):
        members[membership[node]].append(node)
    builder_for = cache(lambda number, behaviour: _RoleBuilder(scenario, number, behaviour, members[number]))
    return [builder_for(membership.get(node), counted.get(node, "honest")).role_of(node) for node in range(len(ids))]


class _RoleBuilder:
    """Builds the roles of the nodes that share a group, or have none, and a behaviour."""

    def __init__(self, scenario: Scenario, number: int | None, usual_behaviour: str, members: list[int]) -> None:
        """`number` is the group's. `usual_behaviour` applies unless the group names one."""
        group = _NO_GROUP if number is None else scenario.groups[number]
        self._scenario = scenario
        self._rules = scenario.rules
        self._members = members
        self._key = f"groups.{number}"
        self._label = group.name or ("" if number is None else f"group {number}")

        self._behaviour_name = group.behaviour or usual_behaviour
        self._behaviour = resolve(self._behaviour_name, behaviours.BUILT_IN, Behaviour, f"{self._key}.behaviour")
        self._behaviour_options = group.options

        exchange = scenario.exchange
        usual = self._strategy = resolve(exchange.strategy, strategies.BUILT_IN, Strategy, "exchange.strategy")
        if group.strategy:
            self._strategy = resolve(group.strategy, strategies.BUILT_IN, Strategy, f"{self._key}.strategy")
        self._strategy_options = exchange.options if self._strategy is usual else {}
        self._strategy_name = short_name(self._strategy, strategies.BUILT_IN) or str(
            group.strategy or exchange.strategy
        )

    def role_of(self, node: int) -> NodeRole:
        return NodeRole(
            self._behaviour_of(node), self._strategy_of(node), self._strategy_name, self._label, self._members
        )

    def _behaviour_of(self, node: int) -> Behaviour:
        rng = stream(self._scenario.run.seed, "behaviour", node)
        supplies = {"rng": rng, "rules": self._rules}
        behaviour: Behaviour = build(
            self._behaviour, f"{self._key}.options", self._scenario, self._behaviour_options, supplies, ["rng"]
        )
        if isinstance(behaviour, Honest) and not hasattr(behaviour, "rng"):
            vars(behaviour)["rng"] = rng  # Its constructor does not call that of `Honest`.
        if not isinstance(getattr(behaviour, "role", None), str):
            remedy = 'Give the class one, such as role = "cheat".'
            raise InputError(f"{self._key}.behaviour: {self._behaviour_name} has no role. {remedy}")
        return behaviour

    def _strategy_of(self, node: int) -> Strategy:
        scenario = self._scenario
        rng = stream(scenario.run.seed, "strategy", node) if takes(self._strategy, "rng") else None
        supplies = {"rng": rng, "rules": self._rules}
        strategy: Strategy = build(
            self._strategy, "exchange.options", scenario, self._strategy_options, supplies, section=scenario.exchange
        )
        return strategy


def _membership(scenario: Scenario, ids: Sequence[str], order: list[int]) -> dict[int, int]:
    """Return the group's number for each node that is in a group."""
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
    """Return the behaviour of each dropper and spammer of [attackers], among the nodes whose group names none."""
    droppers = scenario.attackers.droppers or 0
    spammers = scenario.attackers.spammers or 0
    free = [node for node in order if node not in membership or not scenario.groups[membership[node]].behaviour]
    if droppers + spammers > len(free):
        raise InputError(
            f"attackers: {droppers} droppers and {spammers} spammers do not fit into {len(free)} nodes. "
            "Lower --droppers or --spammers, or raise --nodes."
        )
    return dict(zip(free, ["dropper"] * droppers + ["spammer"] * spammers, strict=False))
