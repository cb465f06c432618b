"""A phone that outlives its process.

`PersistentPhone` wraps the engine's `Phone`. Its constructor builds each object as a new run would, and then puts the
stored state back into it. The random generators are part of that state, so a restarted phone draws what it would have
drawn anyway. The radio and the uplink call `save` before anything that depends on the state leaves the phone.
"""

from collections.abc import Mapping, Sequence
from itertools import count

import trio
from msgspec import Raw, msgpack
from numpy.random import Generator

from experiments.engine import accelerators
from experiments.engine.enrolment import build_node
from experiments.engine.phone import Phone
from experiments.engine.roles import NodeRole
from experiments.engine.sensor import Sensor
from experiments.live.plan import unpack_measurements
from experiments.live.snapshot import restore, snapshot
from experiments.live.store import IdentityInUse, NodeStore, OfferCheckpoint, SensedReading, StoredIdentity
from experiments.live.turns import Turn
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.scenario.streams import stream
from p2p.crypto import suite_named
from p2p.forgery import Keyring
from p2p.identity import Identity
from p2p.node import Node
from p2p.sealer import SuiteSealer
from p2p.triplet import Nonce
from p2p.trust_table import Level
from server.scorers.interface import Service


class PersistentPhone:
    """A phone, its store, and how far it has come in its turns.

    It carries on from what `store` holds. Raises InputError if that does not fit the scenario or its plug-ins.
    """

    phone: Phone
    """It exists once the first identity has been added."""

    def __init__(
        self,
        scenario: Scenario,
        index: int,
        role: NodeRole,
        services: Mapping[str, Service],
        measurements: bytes,
        store: NodeStore,
        keyring: Keyring | None = None,
    ) -> None:
        accelerators.install()
        self.scenario = scenario
        self.index = index
        self.suite = suite_named(scenario.run.crypto)
        self.link_rng = stream(scenario.run.seed, "link", index)
        self.state = store.load()
        self.identities: list[Node] = []
        self.last_turn_over = self.state.last_turn
        """The number of the last turn that is wholly over."""
        self._current_turn: Turn | None = None
        self._turn_changed = trio.Event()
        self._role = role
        self._services = services
        self._store = store
        self._keyring = keyring
        self._sensor = Sensor[bytes](0, unpack_measurements(measurements), self._note_sensed)
        self._unsaved_readings: list[SensedReading] = []
        # For each identity, the generators of its node and of its apps.
        self._generators: list[list[Generator]] = []
        # The objects of `PhoneState.snapshots`, in their stored order.
        self._snapshot_owners = (role.behaviour, role.strategy, self.link_rng)
        if self.state.identities:
            try:
                self._restore()
            except InputError:
                raise
            except (LookupError, TypeError, ValueError) as error:
                raise InputError(
                    f"{store.path} does not fit its node in this scenario: {error!r:.80}. "
                    "Restore the file and the plug-ins that wrote it, or choose another --dir."
                ) from error

    def describe(self) -> str:
        """Return a line for the user, with the phone's number, trust level and counts."""
        node = self.phone.node
        table = node.state.table
        level = Level(table[node.number]).label if node.number < len(table) else "not judged"
        visits = sum(one.state.visit for one in self.identities)
        unconfirmed = sum(len(one.state.unconfirmed) for one in self.identities)
        readings = self._sensor.next_row
        return f"member {node.number}, {level}, {visits:,} visits, {readings:,} readings, {unconfirmed:,} unconfirmed"

    # Identities

    def add_identity(self, identity: Identity) -> Node:
        """Build the node for a registered identity, add it to the phone, and return it."""
        generators: list[Generator] = []

        def collecting_stream(seed: int, purpose: str, index: int) -> Generator:
            generators.append(stream(seed, purpose, index))
            return generators[-1]

        sealer = SuiteSealer(self.suite, identity.server, self.scenario.sensing.reading_bytes)
        node = build_node(
            self.scenario,
            self.scenario.rules,
            self.index,
            self._role,
            identity,
            self.suite,
            sealer,
            self._services,
            earlier_identities=len(self.identities),
            streams=collecting_stream,
            keyring=self._keyring,
        )
        if not self.identities:
            self.phone = Phone(self.index, node, self._sensor)
            self.phone.identities = self.identities
        self.identities.append(node)
        self._generators.append(generators)
        return node

    def note_identity_in_use(self, now: float) -> None:
        """Add the present number and aliases to the phone's history, if they have changed."""
        node = self.phone.node
        aliases = {scorer: node.alias(scorer) for scorer in node.apps}
        history = self.state.identity_history
        if not history or history[-1].number != node.number or history[-1].aliases != aliases:
            history.append(IdentityInUse(now, node.number, aliases))

    # Turns

    def begin_turn(self, turn: Turn) -> None:
        """Enter a turn. All earlier ones are then over."""
        self._current_turn = turn
        self.mark_over(turn.number - 1)

    def finish_turn(self, turn: Turn) -> None:
        """End a turn, and save the phone."""
        self.state.last_turn = max(self.state.last_turn, turn.number)
        self.save()
        self.mark_over(turn.number)

    def mark_over(self, number: int) -> None:
        """Treat all turns up to this one as over, and wake the tasks that wait for the phone. Nothing is saved."""
        self.last_turn_over = max(self.last_turn_over, number)
        self._turn_changed.set()
        self._turn_changed = trio.Event()

    async def wait_until_over(self, number: int) -> None:
        """Wait until this turn is over."""
        while self.last_turn_over < number:
            await self._turn_changed.wait()

    async def wait_until_reached(self, number: int) -> None:
        """Wait until the phone is in this turn, or past it."""
        while self.last_turn_over < number and not (self._current_turn and self._current_turn.number == number):
            await self._turn_changed.wait()

    def contact_to_answer(self, number: int) -> Turn | None:
        """Return the turn of this number if the phone is in it as the answerer, and has not swapped yet."""
        turn = self._current_turn
        if turn and turn.number == number and turn.partner == self.index and self.last_turn_over < number:
            return turn
        return None

    def prepare_offer(self, turn: Turn) -> None:
        """Make each try at one contact draw the same offer, so that failed tries change no result."""
        rng = self.phone.node.rng
        checkpoint = self.state.before_offer
        if checkpoint.turn == turn.number:
            restore(rng, checkpoint.generator)
        else:
            self.state.before_offer = OfferCheckpoint(turn.number, snapshot(rng))

    # Saving and restoring

    def save(self) -> None:
        """Write the phone's whole state, and the readings that it has taken since the last save, to its store."""
        state = self.state
        if self.identities:
            phone = self.phone
            state.identities = list(map(_stored_identity, self.identities, self._generators))
            state.current_identity = self.identities.index(phone.node)
            state.next_sample = self._sensor.next_row
            state.counts = phone.counts
            state.resealed = phone.resealed
            state.last_visits = phone.last_visits
            state.snapshots = list(map(snapshot, self._snapshot_owners))
        self._store.save(state, self._unsaved_readings)
        self._unsaved_readings = []

    def _restore(self) -> None:
        state = self.state
        for stored in state.identities:
            self._restore_identity(stored)
        phone = self.phone
        phone.node = self.identities[state.current_identity]
        self._sensor.move_to(state.next_sample)
        phone.counts = state.counts
        phone.resealed = state.resealed
        phone.last_visits = state.last_visits
        for owner, saved in zip(self._snapshot_owners, state.snapshots, strict=True):
            restore(owner, saved)

    def _restore_identity(self, stored: StoredIdentity) -> None:
        node = self.add_identity(stored.identity)
        node.state = stored.state
        node.last_delivered = stored.last_delivered
        for scorer, app in node.apps.items():
            app.state = msgpack.decode(stored.apps[scorer], type=type(app.state))
        for generator, saved in zip(self._generators[-1], stored.generators, strict=True):
            restore(generator, saved)

    def _note_sensed(self, first: int, nonces: Sequence[Nonce], values: list[float]) -> None:
        self._unsaved_readings += map(SensedReading, count(first), nonces, map(float, values))


def _stored_identity(node: Node, generators: list[Generator]) -> StoredIdentity:
    return StoredIdentity(
        identity=node.identity,
        state=node.state,
        apps={scorer: Raw(msgpack.encode(app.state)) for scorer, app in node.apps.items()},
        last_delivered=node.last_delivered,
        generators=list(map(snapshot, generators)),
    )
