"""All phones and the server in one process, with messages handed straight from one to the other."""

from collections.abc import Callable

from experiments.field import NoiseField
from experiments.oracle import Oracle
from experiments.outcome.history import History
from experiments.plugins import build, resolve
from experiments.population import cast_parts
from experiments.samples import draw_samples
from experiments.scenario.schema import Scenario
from experiments.streams import stream
from experiments.swarm.agenda import MEET, VISIT, Event
from experiments.swarm.phone import Phone
from experiments.truth import Truth
from mobility.movement import Movement
from p2p.crypto import suite_named
from p2p.identity import Identity
from p2p.meeting import Answerer, Caller
from p2p.node import Node, Rules
from server import schemes, spam
from server.campaign import Campaign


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
        self._suite = suite_named(scenario.run.crypto)
        self._rules = Rules(scenario.sensing, scenario.exchange, scenario.trust.quarantine)
        self.campaign = Campaign(self._suite, self._suite.new_keys(), self._scheme(), self._spam_check())
        self.campaign.on_delivery.append(self.truth.note_delivery)
        self.phones = [self._enrol(index) for index in range(len(self.parts))]

    def _scheme(self) -> schemes.Scheme:
        trust = self.scenario.trust
        kind = resolve(trust.scheme, schemes.BUILT_IN, schemes.Scheme, "trust.scheme")
        scheme: schemes.Scheme = build(kind, "trust.options", trust, **trust.options)
        return scheme

    def _spam_check(self) -> spam.SpamCheck:
        settings = self.scenario.spam_check
        known = {"oracle": "experiments.oracle:Oracle", **spam.BUILT_IN}
        kind = resolve(settings.name, known, spam.SpamCheck, "spam_check.name")
        if kind is Oracle:
            rng = stream(self.scenario.run.seed, "oracle")
            return Oracle(self.truth, settings.miss_rate, settings.false_alarm_rate, rng)
        check: spam.SpamCheck = build(kind, "spam_check.options", **settings.options)
        return check

    def _enrol(self, index: int) -> Phone:
        keys, part = self._suite.new_keys(), self.parts[index]
        identity = Identity(keys, self.campaign.register(keys.public), self.campaign.public_keys)
        rng = stream(self.scenario.run.seed, "node", index)
        node = Node(identity, self._rules, self._suite, part.strategy, part.behaviour, rng)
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
        batches_seen = campaign.upload(phone.upload(now), now)
        report = phone.report(campaign.intake.log.shared_since(batches_seen), now)
        phone.finish_visit(campaign.report(report, now))

    def _observe(self, now: float) -> None:
        if now == self.movement.duration_s:
            for phone in self.phones:
                phone.catch_up(now)
        self.history.add(now, [self.campaign.scheme.standing(phone.node.number) for phone in self.phones])
        if self._progress:
            self._progress(now / self.movement.duration_s)
