"""All phones and the server in one process, with messages handed straight from one to the other."""

from collections.abc import Callable

import numpy as np

from experiments.field import NoiseField
from experiments.outcome.history import History
from experiments.population import cast_parts
from experiments.samples import draw_samples
from experiments.scenario.schema import Scenario
from experiments.streams import stream
from experiments.swarm.agenda import MEET, VISIT, Event
from experiments.swarm.campaign import build_campaign, fresh_authority, grid_for
from experiments.swarm.phone import Phone
from experiments.truth import Truth
from mobility.movement import Movement
from p2p.apps import Host
from p2p.identity import Identity
from p2p.meeting import Answerer, Caller
from p2p.node import Node, Rules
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
        self._rules = Rules(scenario.sensing, scenario.exchange, scenario.trust.quarantine)
        self.campaign = build_campaign(scenario, self.grid, authority, self.truth)
        self.campaign.on_delivery.append(self.truth.note_delivery)
        self.rounds: list[Round] = []
        if self.campaign.desk:
            self.campaign.desk.on_round.append(self.rounds.append)
        self.phones = [self._enrol(index) for index in range(len(self.parts))]
        for phone in self.phones:
            self._run_errands(phone, 0.0)

    def _enrol(self, index: int) -> Phone:
        run, part = self.scenario.run, self.parts[index]
        keys = self._suite.new_keys()
        identity = Identity(keys, self.campaign.register(keys.public), self.campaign.public_keys)
        node = Node(identity, self._rules, self._suite, part.strategy, part.behaviour, stream(run.seed, "node", index))
        for name, service in self.campaign.services.items():
            node.apps[name] = service.app(
                Host(identity, self._suite, run.crypto, stream(run.seed, f"app {name}", index))
            )
        return Phone(index, node, self.truth.samples, self.truth.note_sensed)

    def perform(self, event: Event) -> None:
        now, kind, owner, partner, _ = event
        if kind == MEET:
            self._meet(self.phones[owner], self.phones[partner], now)
        elif kind == VISIT:
            self._visit(self.phones[owner], now)
        else:
            self._observe(now)

    def _meet(self, one: Phone, other: Phone, now: float) -> None:
        one.catch_up(now)
        other.catch_up(now)
        caller, answerer = Caller(one.node, now), Answerer(other.node, now)
        hello = caller.start()
        welcome = answerer.receive(hello)
        counts = one.counts
        counts.traffic.handshakes += len(hello) + len(welcome)
        batch = caller.receive(welcome)
        if batch is None:
            counts.refused += caller.refused or answerer.refused
            return
        one.count_batch(len(batch))
        reply = answerer.receive(batch)
        other.count_batch(len(reply))
        caller.receive(reply)
        if (swapped := caller.statement) and (moved := swapped.given + swapped.received):
            counts.swaps_with[other.index] += 1
            counts.triplets_with[other.index] += moved

    def _visit(self, phone: Phone, now: float) -> None:
        campaign = self.campaign
        pages_seen = campaign.upload(phone.upload(now), now)
        report = phone.report(campaign.intake.log.shared_since(pages_seen), now)
        phone.finish_visit(campaign.report(report, now))
        self._run_errands(phone, now)

    def _run_errands(self, phone: Phone, now: float) -> None:
        while errand := phone.node.next_errand(now):
            app, request, anonymous = errand
            reply = self.campaign.errand(request, anonymous, now)
            app.answer(reply, now)
            phone.counts.traffic.scorers += len(request) + len(reply)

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
