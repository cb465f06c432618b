"""Whatever a coalition does with its own keys, nothing is proved against a phone that follows the protocol."""

from collections import Counter
from contextlib import suppress
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import structs

from p2p import meeting
from p2p.channel import EncryptedChannel
from p2p.custody import CustodyNode
from p2p.errors import LocalError, PeerError
from p2p.meeting import Answerer, Caller
from p2p.messages import CLOCK_SKEW_S, Case, CustodyReport, Handover, SignedBatch, Upload
from p2p.mixing import MixingNode
from p2p.receipts import Receipt, sign_handover
from p2p.sealer import SuiteSealer
from p2p.strategies import Mix
from p2p.tickets import MAX_HOPS, make_ticket
from p2p.triplet import ID_BYTES, digests_of, ids_of
from p2p.visit import RoundTrip, visit
from server.schemes.custody.cases import Cases
from server.schemes.custody.timeline import Timeline
from tests.rig import sense
from tests.server.custody.world import HOLD_S, World

FLAGGED_DB = 120.0


class Game(World):
    """Three honest phones with clocks of their own, against a coalition. Every meeting and visit may stall or break."""

    def __init__(self, seed):
        self.random = random = Random(seed)
        super().__init__(
            proofs=random.choice([2, 50, 50]),
            answers_per_day=random.choice([4, 200, 200]),
            patience_s=random.choice([1800, 20_000]),
            probation_s=1800,
            memory_s=random.choice([15_000, 259_200]),
            spam_significance=1e-300,
        )
        self.now = 1000.0
        self.honest = [self.node(Mix()), self.node(Mix()), self.node()]
        self.hostile = [self.node(), self.node()]
        self.skew = {node: random.choice([-1, 0, 1]) * CLOCK_SKEW_S / 2 for node in self.honest}
        self.offline_until = dict.fromkeys(self.honest, 0.0)
        self.own_ids = {node.number: set() for node in self.honest}
        self.may_lose_storage = self.honest[:1]
        self.pool = []
        self.receipts = []
        self.stalled = []

    def play(self, steps=220):
        moves = {
            self.sense: 2,
            self.honest_meeting: 4,
            self.hostile_meeting: 6,
            self.honest_visit: 5,
            self.hostile_visit: 4,
            self.resume: 1,
            self.trouble: 0.5,
        }
        for _ in range(steps):
            self.now += self.random.choice([0, 1, 30, 200, 600])
            self.random.choices(list(moves), list(moves.values()))[0]()
        self.offline_until = dict.fromkeys(self.honest, 0.0)
        for _ in range(10):
            self.now += 1500
            for _ in range(4):
                self.honest_visit()
                self.hostile_visit()
        return self

    def framed(self):
        return [
            finding
            for finding in self.findings
            if finding.outcome == "unaccounted" and finding.node in self.own_ids
            if finding.kind == "loss" or finding.id not in self.own_ids[finding.node]
        ]

    def chance(self, probability):
        return self.random.random() < probability

    def clock(self, node):
        return self.now + self.skew[node]

    def sense(self):
        node = self.random.choice(self.honest)
        sense(node, 3, self.random.choice([60.0, FLAGGED_DB]), self.now)
        self.own_ids[node.number].update(node.state.unconfirmed)

    def trouble(self):
        self.offline_until[self.random.choice(self.honest)] = self.now + self.random.choice([3000, 20_000])
        if self.chance(0.3):
            self.hostile.append(self.node())
        if self.chance(0.2):
            self.now += 20_000
        if self.chance(0.2) and self.may_lose_storage:
            self.may_lose_storage.pop().lose_storage()

    def run(self, frames):
        """Carry a meeting on, frame by frame, until it ends, stalls or is cut."""
        with suppress(PeerError):
            for _ in frames:
                if self.chance(0.1):
                    self.stalled += [frames] * self.chance(0.7)
                    return

    def resume(self):
        if self.stalled:
            self.run(self.stalled.pop(self.random.randrange(len(self.stalled))))

    def honest_meeting(self):
        def frames(one, other):
            caller = Caller(EncryptedChannel(one, self.clock(one)))
            answerer = Answerer(EncryptedChannel(other, self.clock(other)))
            frame = caller.start()
            for step in (answerer.receive, caller.receive, answerer.receive, caller.receive, answerer.receive_receipt):
                if frame is not None:
                    frame = step(frame)
                    yield

        self.run(frames(*self.random.sample(self.honest, 2)))

    def honest_visit(self):
        node = self.random.choice(self.honest)
        for trip in visit(node, self.clock(node)):
            if self.now < self.offline_until[node] or self.chance(0.05):
                break
            self.send(trip, self.now)
            if self.chance(0.05):  # The answer is lost, so the request will be sent again.
                break
        self.own_ids[node.number].update(node.state.unconfirmed)

    # The coalition

    def hostile_meeting(self):
        attack = self.random.choice([self.call, self.answer])
        self.run(attack(self.random.choice(self.hostile), self.random.choice(self.honest)))

    def call(self, hostile, victim):
        offset = self.random.choice([0, 0, -1, 1, -3, 3]) * CLOCK_SKEW_S
        channel = EncryptedChannel(hostile, max(self.clock(victim) + offset, 0.0))
        answerer = Answerer(EncryptedChannel(victim, self.clock(victim)))
        channel.read_welcome(answerer.receive(channel.hello()))
        yield
        batch, receipt = self.any_batch(channel)
        frame = self.maybe_damaged(channel.batch(batch))
        signature = self.take(channel, answerer.receive(frame), receipt)
        yield
        answerer.receive_receipt(
            frame if self.chance(0.05) else channel.batch(SignedBatch(0, [], [], receipt=signature))
        )

    def answer(self, hostile, victim):
        caller = Caller(EncryptedChannel(victim, self.clock(victim)))
        channel = EncryptedChannel(hostile, self.clock(victim))
        channel.read_hello(caller.start())
        yield
        if frame := caller.receive(channel.welcome(self.random.choice([0, 3, 1000]))):
            batch, receipt = self.any_batch(channel)
            batch.receipt = self.take(channel, frame, None)
            yield
            if frame := caller.receive(self.maybe_damaged(channel.batch(batch))):
                self.take(channel, frame, receipt)

    def maybe_damaged(self, frame):
        return frame[: self.random.randrange(len(frame))] if self.chance(0.03) else frame

    def any_triplet(self, hostile):
        if self.pool and self.chance(0.5):
            return self.random.choice(self.pool[-12:] if self.chance(0.8) else self.pool)
        if self.chance(0.3):
            seal = self.random.randbytes(self.random.choice([0, 50]))
            triplet = (bytes(ID_BYTES) if self.chance(0.15) else digests_of([seal])[0]) + seal
        else:
            sense(hostile, 1, self.random.choice([60.0, FLAGGED_DB]), self.now)
            triplet = hostile.state.buffer.pop()
        self.pool.append(triplet)
        return triplet

    def any_ticket(self, time):
        ahead = self.random.choice([-9000, 0, 60, 400, 2000, HOLD_S, HOLD_S + CLOCK_SKEW_S])
        ahead += 5 * HOLD_S * self.chance(0.03)
        return make_ticket(max(time + ahead, 0), self.random.choice([0, 1, 2, 3, 5, MAX_HOPS]))

    def any_batch(self, channel):
        """Return a batch, and the receipt that it makes once the victim has signed."""
        hostile = channel.node
        triplets = [self.any_triplet(hostile) for _ in range(self.random.randint(1, 3))]
        tickets = [self.any_ticket(channel.time) for _ in triplets]
        receipt = self.unsigned(hostile.number, channel.partner, channel.time, ids_of(triplets), tickets)
        signer = self.random.choice(self.hostile) if self.chance(0.1) else hostile
        signature = sign_handover(receipt.handover, "gave", self.suite, signer.identity.keys)
        return SignedBatch(self.random.choice([0, 3, 1000]), triplets, tickets, receipt.salt, signature), receipt

    def unsigned(self, giver, taker, time, ids, tickets, salt=bytes(16)):
        root = self.suite.commitments.commit(zip(ids, tickets, strict=True), salt)
        return Receipt(Handover(giver, taker, float(time), root), ids, tickets, salt, b"")

    def take(self, channel, frame, own_receipt):
        """Keep all that a victim's frame holds, and return a true, a false or no receipt for it."""
        batch = channel.read_batch(frame)
        if own_receipt and batch.receipt:
            self.receipts.append(structs.replace(own_receipt, signature=batch.receipt))
        if not batch.triplets:
            return b""
        self.pool += batch.triplets
        ids = ids_of(batch.triplets)
        receipt = self.unsigned(channel.partner, channel.node.number, channel.time, ids, batch.tickets, batch.salt)
        self.receipts.append(structs.replace(receipt, signature=batch.signature))
        side = "took" if self.chance(0.85) else "gave"
        return sign_handover(receipt.handover, side, self.suite, channel.node.identity.keys) * self.chance(0.8)

    def any_proof(self, hostile, id_, side, ticket, time):
        """Return a receipt that a victim has signed, perhaps altered, or one that is signed with a hostile key."""
        genuine = [receipt for receipt in self.receipts if id_ in receipt.ids]
        if genuine and self.chance(0.7):
            receipt = self.random.choice(genuine)
            proof = receipt.prove(receipt.ids.index(id_), self.suite)
            return structs.replace(proof, ticket=ticket) if self.chance(0.1) else proof
        signer = self.random.choice(self.hostile)
        other = self.random.choice([signer.number, self.random.choice(self.honest).number, 10_000])
        pair = (hostile.number, other) if side == "took" else (other, hostile.number)
        receipt = self.unsigned(*pair, time, [id_], [ticket])
        receipt.signature = sign_handover(receipt.handover, side, self.suite, signer.identity.keys)
        return receipt.prove(0, self.suite)

    def any_answer(self, hostile, question):
        ticket = self.any_ticket(question.time) if question.ticket is None else question.ticket
        if question.kind == "loss":
            return self.any_proof(hostile, question.id, "took", max(ticket - 1, 0), question.time)
        return self.any_proof(hostile, question.id, "gave", ticket + 1, question.time)

    def any_case(self, hostile):
        given = [receipt for receipt in self.receipts if receipt.handover.giver == hostile.number]
        id_ = self.random.choice(self.random.choice(given).ids) if given else bytes(ID_BYTES)
        time = max(self.now - 2 * HOLD_S, 0)
        return Case(id_, self.any_proof(hostile, id_, "took", self.any_ticket(time), time))

    def hostile_visit(self):
        hostile = self.random.choice(self.hostile)
        hostile.state.visit += 1
        triplets = [self.any_triplet(hostile) for _ in range(self.random.choice([0, 0, 1]))]
        self.send(upload := RoundTrip("upload", hostile, Upload(hostile.state.visit, triplets, 2**40)), self.now)
        answers = [self.any_answer(hostile, question) for question in upload.answer.questions]
        answers = self.random.choice([answers, answers, answers[::-1] * 2, []])
        report = CustodyReport(
            hostile.state.visit, self.now, [], [], answers, self.any_case(hostile), self.chance(0.02)
        )
        for _ in range(self.random.choice([1, 1, 2])):
            self.send(RoundTrip("report", hostile, report), self.now)


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_no_honest_phone_is_proved_to_have_lost_a_triplet_or_named_as_anothers_author(seed):
    assert Game(seed).play().framed() == []


def test_the_game_puts_honest_phones_to_the_question():
    games = [Game(seed).play() for seed in range(2)]
    seen = Counter((step.kind, step.outcome) for game in games for step in game.findings if step.node in game.own_ids)
    assert {("loss", "shown"), ("loss", "arrived"), ("spam", "shown"), ("spam", "unaccounted")} <= set(seen)


@pytest.mark.parametrize(
    ("owner", "name", "weaker"),
    [
        (SuiteSealer, "are_intact", lambda *_: True),
        (Cases, "_is_signed", lambda self, proof, *_: max(proof.handover.giver, proof.handover.taker) < 5),
        (Timeline, "due_upload", lambda self, node, deadline: deadline),
        (CustodyNode, "_may_give", lambda *_: True),
        (CustodyNode, "_take_back_unreceipted", lambda self: None),
        (MixingNode, "_expire", lambda *_: None),
        (meeting._Side, "_check_not_overtaken", lambda self: None),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_without_any_one_defence_the_coalition_frames_somebody(monkeypatch, owner, name, weaker):
    def is_framed(seed):
        with suppress(LocalError):  # A crashed phone is another failure than the one sought.
            return Game(seed).play().framed()

    monkeypatch.setattr(owner, name, weaker)
    assert any(map(is_framed, range(20)))
