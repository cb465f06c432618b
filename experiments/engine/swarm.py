"""All phones and the server in one process, with each message handed straight from one to the other.

The swarm runs the same `p2p.meeting` and `p2p.visit` as live mode does. Beneath them it may take two short cuts, which
change no result. With modelled crypto, a meeting's frames are counted and not encoded. And where handles stand in for
the triplets, so are the requests to the server.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeAlias

from experiments.engine.campaign import build_campaign, fresh_authority, grid_for, server_classes
from experiments.engine.enrolment import build_node
from experiments.engine.events import Dropped, EventBus, Handed, Swap, Traced
from experiments.engine.link import Link
from experiments.engine.phone import Phone
from experiments.engine.record import Recorder, RunRecord
from experiments.engine.schedule import MEET, VISIT, Step, visit_times
from experiments.engine.sensor import Sensor
from experiments.engine.tracing import ReadingTracer
from experiments.engine.triplet_forms import SealedTriplets, TripletForm, TripletHandles, can_use_handles
from experiments.engine.truth import Truth
from experiments.scenario.schema import LinkSettings, Scenario
from experiments.scenario.streams import stream
from mobility.movement import Movement
from p2p.channel import Channel, CountingChannel, EncryptedChannel
from p2p.errors import PeerError
from p2p.forgery import MemoryKeyring
from p2p.handles import Handle, T
from p2p.identity import Identity
from p2p.meeting import Answerer, Caller
from p2p.messages import Report, Upload
from p2p.node import Node
from p2p.visit import RoundTrip, encode_request, request_bytes
from server.campaign import Campaign
from server.setup import Authority


@dataclass(frozen=True)
class Transport(Generic[T]):
    """What lies beneath the protocol: the form of the triplets, and how frames and requests are carried."""

    form: TripletForm[T]
    open_channel: Callable[[Node[T], float], Channel[T, Any]]
    """Both ends of a meeting come from here, so their frames are of one type, whichever that is."""
    send: Callable[[RoundTrip[T], Campaign[T], float], int]
    """Takes a request to the server, fills in the answer, and returns the request's size."""


def _send_encoded(trip: RoundTrip[bytes], campaign: Campaign[bytes], now: float) -> int:
    request = encode_request(trip)
    if trip.route == "upload":
        trip.answer = campaign.shared_id_list(trip.node.number, campaign.upload(request, now))
    elif trip.route == "report":
        trip.answer = campaign.report(request, now)
    else:
        trip.answer = campaign.scorer_request(request, trip.route == "anonymous", now)
    return len(request)


def _send_counted(trip: RoundTrip[T], campaign: Campaign[T], now: float) -> int:
    size = request_bytes(trip)
    sender = trip.node.number
    message = trip.message
    if isinstance(message, Upload):
        campaign.accept_upload(sender, message, now)
        trip.answer = campaign.shared_id_list(sender, message.pages_seen)
    elif isinstance(message, Report):
        trip.answer = campaign.accept_report(sender, message, now)
    else:
        trip.answer = campaign.accept_scorer_request(None if trip.route == "anonymous" else sender, message, now)
    return size


class Swarm(Generic[T]):
    """The phones and the server of one run. It starts at time 0, with every phone registered."""

    def __init__(
        self,
        scenario: Scenario,
        movement: Movement,
        truth: Truth,
        authority: Authority,
        transport: Transport[T],
        events: EventBus,
    ) -> None:
        self.scenario = scenario
        self.movement = movement
        self.truth = truth
        self.grid = grid_for(scenario, movement.paths.projection if movement.paths else None)
        self.campaign = build_campaign(scenario, self.grid, authority, truth, transport.form.opener)
        self._suite = authority.suite
        self._rules = scenario.rules
        self._transport = transport
        self._keyring = MemoryKeyring()
        self._recorder = Recorder(scenario, movement, truth, self.grid, self.campaign, events)
        if events.wants(Traced):
            form = transport.form
            self._recorder.emit_findings(lambda id_: form.rows_of_ids(list(form.opener.split(id_)))[0])

        indices = range(len(movement.ids))
        has_faulty_link = scenario.link != LinkSettings()
        self._link_rngs = [stream(scenario.run.seed, "link", index) for index in indices if has_faulty_link]
        is_traced = events.wants(Handed, Dropped)
        self._tracers = [ReadingTracer(index, truth, transport.form, events) for index in indices if is_traced]
        self.phones: list[Phone[T]] = []
        for index, visits in enumerate(visit_times(scenario, len(indices), movement.duration_s)):
            sensor = Sensor[T](index, truth.samples, partial(self._recorder.note_sensed, index), visits.tolist())
            phone = Phone(index, self._enrol(index, earlier_identities=0), sensor)
            phone.on_swap = events.emit if events.wants(Swap) else None
            self.phones.append(phone)
        for phone in self.phones:
            self._carry(phone, phone.call_scorers(0.0), 0.0)

    def handle_step(self, step: Step) -> None:
        """Carry out one step of the schedule."""
        if step.kind == MEET:
            self._meet(step)
        elif step.kind == VISIT:
            self._visit(self.phones[step.owner], step.time)
        else:
            self._observe(step.time)

    def record(self) -> RunRecord:
        """Return the record of the run, once its last step is done."""
        nodes = [node for phone in self.phones for node in phone.identities]
        unconfirmed = (plaintext for node in nodes for plaintext in node.state.unconfirmed.values())
        rows = self._transport.form.rows_of_plaintexts(unconfirmed)
        return self._recorder.finish([phone.counts for phone in self.phones], rows)

    def _enrol(self, index: int, earlier_identities: int) -> Node[T]:
        """Register a new identity for a phone, and build its node."""
        campaign = self.campaign
        keys = self._suite.new_keys()
        identity = Identity(keys, campaign.register(keys.public), campaign.public_keys)
        self.truth.phone_of[identity.certificate.node] = index
        sealer = self._transport.form.sealer_for(index)
        role = self.truth.roles[index]
        node = build_node(
            self.scenario,
            self._rules,
            index,
            role,
            identity,
            self._suite,
            sealer,
            campaign.services,
            earlier_identities,
            keyring=self._keyring,
        )
        if self._tracers:
            node.watcher = self._tracers[index]
        return node

    def _meet(self, step: Step) -> None:
        now = step.time
        link = Link(self.scenario.link, step.contact_s, self._link_rngs[step.owner]) if self._link_rngs else None
        if link and not link.is_up:
            return
        one = self.phones[step.owner]
        other = self.phones[step.partner]
        one.catch_up(now)
        other.catch_up(now)
        open_channel = self._transport.open_channel
        caller = Caller(open_channel(one.node, now))
        answerer = Answerer(open_channel(other.node, now))
        hello = caller.start()
        welcome = answerer.receive(hello)
        batch = one.take_welcome(caller, hello, welcome, answerer.refused, link)
        if batch is not None:
            try:
                reply = answerer.receive(batch)
                other.count_batch(len(reply))
                if (receipt := one.take_reply(caller, other.index, reply, link)) is not None:
                    answerer.receive_receipt(receipt)
            except PeerError:  # An attacker's batch has been refused, which ends the swap.
                one.counts.cut += 1
        if self._tracers:
            self._tracers[one.index].end_meeting(self._tracers[other.index], now)

    def _visit(self, phone: Phone[T], now: float) -> None:
        self._carry(phone, phone.visit(now), now)
        if (choice := phone.next_identity(now)) is not None:
            if choice == len(phone.identities):
                phone.identities.append(self._enrol(phone.index, earlier_identities=choice))
            self._carry(phone, phone.switch_identity(choice, now), now)

    def _carry(self, phone: Phone[T], trips: Iterator[RoundTrip[T]], now: float) -> None:
        for trip in trips:
            phone.count_request(trip, self._transport.send(trip, self.campaign, now))

    def _observe(self, now: float) -> None:
        if now == self.movement.duration_s:
            for phone in self.phones:
                phone.catch_up(now)
        seen_by_all = min(node.state.pages_seen for phone in self.phones for node in phone.identities)
        self.campaign.intake.log.release(seen_by_all)
        nodes = [phone.node for phone in self.phones]
        aliases = {scorer: [node.alias(scorer) for node in nodes] for scorer in self.campaign.scorers}
        self._recorder.note_standings(now, [node.number for node in nodes], aliases)


AnySwarm: TypeAlias = Swarm[bytes] | Swarm[Handle]


def assemble_swarm(scenario: Scenario, movement: Movement, events: EventBus) -> AnySwarm:
    """Build the swarm of a scenario whose defaults are filled in, on the fastest transport that its parts allow."""
    truth = Truth(scenario, movement)
    authority = fresh_authority(scenario.run.crypto)
    reading_bytes = scenario.sensing.reading_bytes
    behaviours = {type(role.behaviour) for role in truth.roles}
    choosers = {type(role.strategy) for role in truth.roles if hasattr(role.strategy, "choose_triplets")}
    if can_use_handles(scenario, [*behaviours, *choosers, *server_classes(scenario)]):
        counted = Transport(TripletHandles(truth, reading_bytes), CountingChannel, _send_counted)
        return Swarm(scenario, movement, truth, authority, counted, events)
    form = SealedTriplets(truth, authority, reading_bytes, traced=events.wants(Handed, Dropped, Traced))
    is_real = scenario.run.crypto == "real"
    encoded = Transport(form, EncryptedChannel if is_real else CountingChannel, _send_encoded)
    return Swarm(scenario, movement, truth, authority, encoded, events)
