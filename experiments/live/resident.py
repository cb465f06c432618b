"""A phone that outlives its process. `save` comes before anything that depends on its state leaves it."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count

import msgspec
import trio
from numpy.random import Generator

from experiments.engine import accelerators
from experiments.engine.enrolment import build_node
from experiments.engine.phone import Phone
from experiments.engine.roles import NodeRole
from experiments.engine.sensor import Sensor
from experiments.live.snapshot import restore, snapshot
from experiments.live.store import Name, Names, NodeStore, Sensed
from experiments.live.turns import Turn, own_samples
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.scenario.streams import stream
from p2p.crypto import suite_named
from p2p.identity import Identity
from p2p.node import Node
from p2p.sealer import SuiteSealer
from p2p.triplet import Nonce
from p2p.trust_table import Level
from server.scorers.interface import Service


class Resident:
    phone: Phone
    """There from the first name on."""

    def __init__(
        self,
        scenario: Scenario,
        index: int,
        part: NodeRole,
        services: Mapping[str, Service],
        measured: bytes,
        store: NodeStore,
    ) -> None:
        accelerators.install()
        self.scenario = scenario
        self.index = index
        self.suite = suite_named(scenario.run.crypto)
        self.link_rng = stream(scenario.run.seed, "link", index)
        self.memory = store.load()
        self.identities: list[Node] = []
        self.turn: Turn | None = None
        """The one that it is at, or was at last."""
        self.passed = self.memory.turn
        """The number of the last turn that is wholly over."""
        self._part = part
        self._services = services
        self._store = store
        self._sensor = Sensor[bytes](0, own_samples(measured), self._note_sensed)
        self._generators: list[list[Generator]] = []
        self._unsaved: list[Sensed] = []
        self._lasting = (part.behaviour, part.strategy, self.link_rng)
        self._moved_on = trio.Event()
        if self.memory.names:
            try:
                self._recall()
            except InputError:
                raise
            except (LookupError, TypeError, ValueError) as error:
                raise InputError(
                    f"{store.path} does not fit its node in this scenario: {error!r:.80}. "
                    "Restore the file and the plug-ins that wrote it, or choose another --dir."
                ) from error

    def add_name(self, identity: Identity) -> Node:
        generators: list[Generator] = []

        def noted_stream(seed: int, purpose: str, index: int) -> Generator:
            generators.append(stream(seed, purpose, index))
            return generators[-1]

        sealer = SuiteSealer(self.suite, identity.server, self.scenario.sensing.reading_bytes)
        node = build_node(
            self.scenario,
            self.index,
            self._part,
            identity,
            self.suite,
            sealer,
            self._services,
            len(self.identities),
            noted_stream,
        )
        if not self.identities:
            self.phone = Phone(self.index, node, self._sensor)
            self.phone.identities = self.identities
        self.identities.append(node)
        self._generators.append(generators)
        return node

    def note_names(self, now: float) -> None:
        """The observer looks at the standings only after the run, and must know whose they were."""
        node, known_as = self.phone.node, self.memory.known_as
        names = Names(now, node.number, {scorer: node.alias(scorer) for scorer in node.apps})
        if not known_as or (known_as[-1].number, known_as[-1].aliases) != (names.number, names.aliases):
            known_as.append(names)

    def describe(self) -> str:
        node, states = self.phone.node, [node.state for node in self.identities]
        table = node.state.table
        level = Level(table[node.number]).label if node.number < len(table) else "not judged"
        return (
            f"member {node.number}, {level}, {sum(state.visit for state in states):,} visits, "
            f"{self._sensor.next_row:,} readings, {sum(len(state.unconfirmed) for state in states):,} unconfirmed"
        )

    def begin(self, turn: Turn) -> None:
        self.turn = turn
        self.pass_up_to(turn.number - 1)

    def finish(self, turn: Turn) -> None:
        self.memory.turn = max(self.memory.turn, turn.number)
        self.save()
        self.pass_up_to(turn.number)

    def rewind_offer(self, turn: Turn) -> None:
        """A second try at one contact draws the same offer as the first, so failed tries change no result."""
        number, state = self.memory.before_offer
        if number == turn.number:
            restore(self.phone.node.rng, state)
        else:
            self.memory.before_offer = turn.number, snapshot(self.phone.node.rng)

    def pass_up_to(self, number: int) -> None:
        self.passed = max(self.passed, number)
        self._moved_on.set()
        self._moved_on = trio.Event()

    async def wait_until(self, condition: Callable[[], bool]) -> None:
        """For a condition on `turn` and `passed`."""
        while not condition():
            await self._moved_on.wait()

    def save(self) -> None:
        memory = self.memory
        if self.identities:
            phone = self.phone
            memory.names = list(map(_stored, self.identities, self._generators))
            memory.name = self.identities.index(phone.node)
            memory.next_sample = self._sensor.next_row
            memory.counts, memory.resealed, memory.last_visits = phone.counts, phone.resealed, phone.last_visits
            memory.snapshots = list(map(snapshot, self._lasting))
        self._store.save(memory, self._unsaved)
        self._unsaved = []

    def _recall(self) -> None:
        memory = self.memory
        for name in memory.names:
            node = self.add_name(name.identity)
            node.state, node.last_delivered = name.state, name.delivered
            for scorer, app in node.apps.items():
                app.state = msgspec.msgpack.decode(name.apps[scorer], type=type(app.state))
            for generator, kept in zip(self._generators[-1], name.generators, strict=True):
                restore(generator, kept)
        phone = self.phone
        phone.node = self.identities[memory.name]
        self._sensor.move_to(memory.next_sample)
        phone.counts, phone.resealed, phone.last_visits = memory.counts, memory.resealed, memory.last_visits
        for owner, kept in zip(self._lasting, memory.snapshots, strict=True):
            restore(owner, kept)

    def _note_sensed(self, first: int, nonces: Sequence[Nonce], values: list[float]) -> None:
        self._unsaved += zip(count(first), nonces, map(float, values))


def _stored(node: Node, generators: list[Generator]) -> Name:
    apps = {scorer: msgspec.Raw(msgspec.msgpack.encode(app.state)) for scorer, app in node.apps.items()}
    return Name(node.identity, node.state, apps, node.last_delivered, list(map(snapshot, generators)))
