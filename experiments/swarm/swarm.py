"""All phones and the server in one process, with messages handed straight from one to the other."""

from collections.abc import Callable
from typing import Any

import numpy as np

from experiments.field import NoiseField
from experiments.outcome.history import History
from experiments.population import cast_parts
from experiments.privacy.overheard import Overheard
from experiments.samples import draw_samples
from experiments.scenario.schema import LinkSettings, Scenario
from experiments.streams import stream
from experiments.swarm.agenda import MEET, VISIT, Event, visit_times
from experiments.swarm.campaign import build_campaign, fresh_authority, grid_for
from experiments.swarm.enrolment import build_node
from experiments.swarm.link import Link
from experiments.swarm.phone import Dialogue, Phone
from experiments.swarm.sensor import Sensor
from experiments.truth import Truth
from mobility.movement import Movement
from p2p.errors import LocalError
from p2p.identity import Identity
from p2p.meeting import Answerer, Caller
from p2p.node import Node
from server.scorers.desk import Round


class Swarm:
    def __init__(self, scenario: Scenario, movement: Movement, progress: Callable[[float], None] | None = None) -> None:
        seed = scenario.run.seed
        self.scenario = scenario
        self.movement = movement
        self.parts = cast_parts(scenario, movement.ids)
        self.field = NoiseField(scenario.field, stream(seed, "field"))
        self.truth = Truth(draw_samples(scenario, movement, self.field))
        self.history = History()
        self._progress = progress
        self.grid = grid_for(scenario, movement.paths.projection if movement.paths else None)
        authority = fresh_authority(scenario.run.crypto)
        self._suite = authority.suite
        self.campaign = build_campaign(scenario, self.grid, authority, self.truth)
        self.campaign.on_delivery.append(self.truth.note_delivery)
        self.overheard = Overheard(scenario, self.campaign)
        self.rounds: list[Round] = []
        if self.campaign.desk:
            self.campaign.desk.on_round.append(self.rounds.append)
        nodes, samples = len(self.parts), self.truth.samples
        self._link_rngs = [] if scenario.link == LinkSettings() else [stream(seed, "link", n) for n in range(nodes)]
        self.phones = [
            Phone(index, self._enrol(index), Sensor(index, samples, self.truth.note_sensed, visits.tolist()))
            for index, visits in enumerate(visit_times(scenario, nodes, movement.duration_s))
        ]
        for phone in self.phones:
            self._converse(phone.errands(0.0), 0.0)

    def _enrol(self, index: int, earlier_names: int = 0) -> Node:
        campaign, keys = self.campaign, self._suite.new_keys()
        identity = Identity(keys, campaign.register(keys.public), campaign.public_keys)
        self.truth.phone_of[identity.certificate.node] = index
        part = self.parts[index]
        return build_node(self.scenario, index, part, identity, self._suite, campaign.services, earlier_names)

    def perform(self, event: Event) -> None:
        now, kind, owner, partner, contact_s = event
        if kind == MEET:
            link = Link(self.scenario.link, contact_s, self._link_rngs[owner]) if self._link_rngs else None
            if link is None or link.is_up:
                _meet(self.phones[owner], self.phones[partner], now, link)
        elif kind == VISIT:
            phone = self.phones[owner]
            self._converse(phone.visit(now), now)
            self._choose_name(phone, now)
        else:
            self._observe(now)

    def _converse(self, dialogue: Dialogue, now: float) -> None:
        campaign = self.campaign
        answer: Any = None
        while True:
            try:
                route, request = dialogue.send(answer)
            except StopIteration:
                return
            if route == "upload":
                pages_seen = campaign.upload(request, now)
                answer = campaign.intake.log.shared_since(pages_seen)
            elif route == "report":
                answer = campaign.report(request, now)
            else:
                answer = campaign.errand(request, route == "anonymous", now)

    def _choose_name(self, phone: Phone, now: float) -> None:
        names, table = phone.names, phone.node.state.table
        choice = phone.node.behaviour.choose_name([not table[node.number] for node in names], now)
        if not 0 <= choice <= len(names):
            raise LocalError(f"a behaviour chose name {choice}, but its phone has {len(names)}")
        if choice == len(names):
            names.append(self._enrol(phone.index, choice))
        if names[choice] is not phone.node:
            phone.node = names[choice]
            phone.node.state.table = table
            self._converse(phone.errands(now), now)

    def _observe(self, now: float) -> None:
        if now == self.movement.duration_s:
            for phone in self.phones:
                phone.catch_up(now)
            self.campaign.score(now, final=True)
        self.history.add(now, [self.campaign.scheme.standing(phone.node.number) for phone in self.phones])
        for name, scorer in self.campaign.scorers.items():
            aliases = [phone.node.alias(name) for phone in self.phones]
            self.history.reputations[name].append(np.array(scorer.reputations(aliases), dtype=np.float64))
        if self._progress:
            self._progress(now / self.movement.duration_s)


def _meet(one: Phone, other: Phone, now: float, link: Link | None) -> None:
    """No link is a perfect one."""
    one.catch_up(now)
    other.catch_up(now)
    caller, answerer = Caller(one.node, now), Answerer(other.node, now)
    hello = caller.start()
    welcome = answerer.receive(hello)
    counts = one.counts
    greeting = len(hello) + len(welcome)
    counts.traffic.handshakes += greeting
    if link and not link.carries(greeting):
        return
    batch = caller.receive(welcome)
    if batch is None:
        counts.refused += caller.refused or answerer.refused
        return
    one.count_batch(len(batch))
    if link and not link.carries_batch(len(batch)):
        counts.cut += 1
        return
    reply = answerer.receive(batch)
    other.count_batch(len(reply))
    if link and not link.carries_batch(len(reply)):
        counts.cut += 1
    else:
        caller.receive(reply)
    if (swapped := caller.statement) and (moved := swapped.given + swapped.received):
        counts.note_swap(other.index, moved)
