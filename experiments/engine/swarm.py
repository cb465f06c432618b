"""All phones and the server in one process, with messages handed straight from one to the other."""

from collections.abc import Callable

import numpy as np

from experiments.engine.campaign import build_campaign, fresh_authority, grid_for
from experiments.engine.enrolment import build_node
from experiments.engine.field import NoiseField
from experiments.engine.handles import HandleSealer, TripletHandles, can_use_handles
from experiments.engine.history import History
from experiments.engine.link import Link
from experiments.engine.meetings import meet_by_frames, meet_directly
from experiments.engine.nonces import NonceTable, RowNonces
from experiments.engine.observations import ServerObservations
from experiments.engine.phone import Phone
from experiments.engine.roles import assign_roles
from experiments.engine.samples import draw_samples
from experiments.engine.schedule import MEET, VISIT, Event, visit_times
from experiments.engine.sensor import Sensor
from experiments.engine.truth import Truth
from experiments.engine.visits import converse, visit_by_requests, visit_directly
from experiments.scenario.schema import LinkSettings, Scenario
from experiments.scenario.streams import stream
from mobility.movement import Movement
from p2p.crypto import suite_named
from p2p.identity import Identity
from p2p.node import Node
from server.campaign import Campaign
from server.scorers.epochs import Round


class Swarm:
    def __init__(self, scenario: Scenario, movement: Movement, progress: Callable[[float], None] | None = None) -> None:
        seed = scenario.run.seed
        self.scenario = scenario
        self.movement = movement
        self.parts = assign_roles(scenario, movement.ids)
        self.field = NoiseField(scenario.field, stream(seed, "field"))
        samples, by_tokens = draw_samples(scenario, movement, self.field), can_use_handles(scenario)
        self.truth = Truth(samples, RowNonces() if by_tokens else NonceTable(len(samples.time)))
        self._tokens = TripletHandles(self.truth, scenario.sensing.reading_bytes) if by_tokens else None
        self.history = History()
        self._progress = progress
        self.grid = grid_for(scenario, movement.paths.projection if movement.paths else None)
        self._suite = suite_named(scenario.run.crypto)
        self._meet = meet_directly if scenario.run.crypto == "modelled" else meet_by_frames
        self._visit = visit_directly if self._tokens else visit_by_requests
        self.campaign = self._open_campaign()
        self.campaign.on_delivery.append(self.truth.note_delivery)
        self.overheard = ServerObservations(scenario, self.campaign)
        self.rounds: list[Round] = []
        if self.campaign.desk:
            self.campaign.desk.on_round.append(self.rounds.append)
        nodes = len(self.parts)
        self._link_rngs = [] if scenario.link == LinkSettings() else [stream(seed, "link", n) for n in range(nodes)]
        self.phones: list[Phone] = []
        self._gather_phones()

    def _open_campaign(self) -> Campaign:
        authority = fresh_authority(self.scenario.run.crypto)
        return build_campaign(self.scenario, self.grid, authority, self.truth, self._tokens)

    def _gather_phones(self) -> None:
        samples = self.truth.samples
        self.phones = [
            Phone(index, self._enrol(index), Sensor(index, samples, self.truth.note_sensed, visits.tolist()))
            for index, visits in enumerate(visit_times(self.scenario, len(self.parts), self.movement.duration_s))
        ]
        for phone in self.phones:
            converse(phone.errands(0.0), self.campaign, 0.0)

    def _enrol(self, index: int, earlier_names: int = 0) -> Node:
        campaign, keys = self.campaign, self._suite.new_keys()
        identity = Identity(keys, campaign.register(keys.public), campaign.public_keys)
        self.truth.phone_of[identity.certificate.node] = index
        part = self.parts[index]
        node = build_node(self.scenario, index, part, identity, self._suite, campaign.services, earlier_names)
        if self._tokens:
            node.sealer = self.phones[index].node.sealer if earlier_names else HandleSealer(self._tokens, index)
        return node

    def perform(self, event: Event) -> None:
        now, kind, owner, partner, contact_s = event
        if kind == MEET:
            link = Link(self.scenario.link, contact_s, self._link_rngs[owner]) if self._link_rngs else None
            if link is None or link.is_up:
                one, other = self.phones[owner], self.phones[partner]
                one.catch_up(now)
                other.catch_up(now)
                self._meet(one, other, now, link)
        elif kind == VISIT:
            phone = self.phones[owner]
            self._visit(phone, self.campaign, now)
            if (choice := phone.next_name(now)) is not None:
                if choice == len(phone.names):
                    phone.names.append(self._enrol(owner, choice))
                converse(phone.take_name(choice, now), self.campaign, now)
        else:
            self._observe(now)

    def _observe(self, now: float) -> None:
        if now == self.movement.duration_s:
            for phone in self.phones:
                phone.catch_up(now)
        self.campaign.intake.log.release(min(node.state.pages_seen for phone in self.phones for node in phone.names))
        nodes = [phone.node for phone in self.phones]
        aliases = {name: [node.alias(name) for node in nodes] for name in self.campaign.scorers}
        self.note_standings(now, [node.number for node in nodes], aliases)
        if self._progress:
            self._progress(now / self.movement.duration_s)

    def note_standings(self, now: float, numbers: list[int], aliases: dict[str, list[int | bytes]]) -> None:
        """`numbers` and each scorer's `aliases` are the names that the phones go by at this moment."""
        if now == self.movement.duration_s:
            self.campaign.score(now, final=True)
        self.history.add(now, [self.campaign.scheme.standing(number) for number in numbers])
        for name, scorer in self.campaign.scorers.items():
            self.history.reputations[name].append(np.array(scorer.reputations(aliases[name]), dtype=np.float64))
