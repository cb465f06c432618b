"""The pseudonym cycle with real cryptography, and the ways to cheat at it."""

from functools import cache

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from p2p.apps import Host
from p2p.apps.shield.app import ShieldState
from p2p.apps.shield.messages import Carry, Close, Enquire, Envelope, Issue, Open, signed_step
from p2p.crypto import suite_named
from p2p.crypto.blind import blind_suite_named
from p2p.errors import PeerError
from p2p.identity import Identity
from p2p.messages import encode
from p2p.triplet import Reading
from server.grid import MetreGrid
from server.members import Members
from server.scorers.interface import Readings
from server.scorers.shield.scorer import Shield
from server.scorers.shield.settings import ShieldSettings
from server.setup import Authority, Setup

SUITE = suite_named("real")
PERIOD, GOOD, BAD = 1000.0, 0, 4


@cache
def secret():
    return blind_suite_named("real").new_key(1024)


class World:
    """Five phones after eight epochs, in which the last one lied."""

    def __init__(self, epochs=8):
        keys, rng = SUITE.new_keys(), np.random.default_rng(0)
        self.setup = Setup(MetreGrid(100), 100, rng, Authority(SUITE, keys, "real", lambda name, make: secret()))
        self.shield = Shield(self.setup, ShieldSettings(pseudonym_s=PERIOD, overlap_s=100))
        members, self.apps = Members(SUITE, keys), []
        for node in range(5):
            own = SUITE.new_keys()
            identity = Identity(own, members.register(own.public), keys.public)
            self.apps.append(self.shield.app(Host(identity, SUITE, "real", rng)))
            self.renew(node, 0.0)
        for epoch in range(epochs):
            self.score([self.reading(n, 100.0 * epoch, 90.0 if n == BAD else 60.0) for n in [*range(5)] * 3])

    def reading(self, node, time, value=60.0):
        return self.apps[node].annotate(Reading(b"", time, 0.0, 0.0, value))

    def score(self, readings):
        columns = np.array([(r.time, r.x, r.y, r.value) for r in readings]).T
        table = Readings.of(self.setup, np.zeros(len(readings), dtype=int), *columns)
        table.attachments.update(enumerate(r.attachment for r in readings))
        return self.shield.score(table, readings[-1].time)

    def is_signed(self, reading):
        before = self.shield.counters.unsigned
        self.score([reading])
        return self.shield.counters.unsigned == before

    def renew(self, node, now, until=()):
        """Every reply is lost once, and the phone restarts each time. Gives the step that it stopped at."""
        app = self.apps[node]
        while (call := app.next_call(now)) and not isinstance(app.state.pending, until):
            caller = None if call.anonymous else node
            lost = self.shield.serve(caller, call.body, now)
            app.state = msgspec.msgpack.decode(encode(app.state), type=ShieldState)
            assert app.next_call(now) == call
            assert self.shield.serve(caller, call.body, now) == lost
            app.answer(lost, now)
        return app.state.pending

    def send(self, step, keys=None, node=None, now=PERIOD):
        signature = SUITE.sign(signed_step(step), keys) if keys else b""
        return self.shield.serve(node, encode(Envelope(step, signature)), now)

    def reputation(self, node):
        return self.shield.reputations([self.apps[node].alias])[0]


@pytest.fixture
def world():
    return World()


def test_reputation_moves_to_the_new_pseudonym_rounded_down(world):
    old = world.apps[GOOD].alias
    assert world.reputation(GOOD) > 0.8
    assert world.reputation(BAD) < 0.01
    for node in (GOOD, BAD):
        world.renew(node, PERIOD)
    assert world.apps[GOOD].alias != old
    assert (world.reputation(GOOD), world.reputation(BAD)) == (0.8, 0.01)
    assert world.is_signed(world.reading(GOOD, PERIOD + 1))


def test_no_call_holds_both_pseudonyms_or_a_name_and_a_pseudonym(world):
    app, calls = world.apps[GOOD], []
    old = app.alias
    while call := app.next_call(PERIOD):
        calls.append(call)
        app.answer(world.shield.serve(None if call.anonymous else GOOD, call.body, PERIOD), PERIOD)
    seen = [(call.anonymous, old in call.body, app.alias in call.body) for call in calls]
    assert seen == [(False, False, False)] * 2 + [(True, True, False)] * 2 + [(True, False, True)]


def test_a_reputation_is_carried_once(world):
    old, carry = world.apps[GOOD].state.keys, world.renew(GOOD, PERIOD, until=Carry)
    world.renew(GOOD, PERIOD)
    for again in (replace(carry, request=bytes(127) + b"\2"), replace(carry, period=2)):
        with pytest.raises(PeerError, match="already carried"):
            world.send(again, old, now=2 * PERIOD)


def test_a_token_cannot_be_raised_stolen_or_made_up(world):
    good, bad = (world.renew(node, PERIOD, until=Open) for node in (GOOD, BAD))
    keys = world.apps[BAD].state.renewal.keys
    for token in (bad.token, good.token, bad.certificate, bytes(len(bad.token))):
        with pytest.raises(PeerError, match="token is not valid"):
            world.send(replace(bad, carried=good.carried, token=token), keys)
    for forged in (replace(bad, certificate=good.certificate), replace(bad, returning=False, token=b"")):
        with pytest.raises(PeerError, match="certificate is not valid"):
            world.send(forged, keys)
    world.renew(BAD, PERIOD)
    assert world.reputation(BAD) == 0.01


def test_leaving_a_reputation_behind_starts_at_the_bottom_for_good(world):
    step, keys = world.renew(GOOD, PERIOD, until=Open), world.apps[GOOD].state.renewal.keys
    world.send(replace(step, token=b""), keys)
    with pytest.raises(PeerError, match="already open"):
        world.send(step, keys)
    assert world.shield.reputations([step.key]) == [0.01]


def test_nobody_acts_under_anothers_pseudonym(world):
    victim, thief = world.apps[GOOD].alias, world.apps[BAD].state.keys
    for step in (Close(victim), Carry(victim, 1, bytes(128))):
        with pytest.raises(PeerError, match="not signed"):
            world.send(step, thief)
    own, stolen = world.reading(GOOD, 900.0), world.reading(BAD, 900.0)
    assert world.is_signed(own)
    assert not world.is_signed(replace(stolen, attachment=victim + stolen.attachment[32:]))
    assert not world.is_signed(replace(own, value=61.0))
    assert not world.is_signed(replace(own, attachment=own.attachment[:40]))


def test_a_pseudonym_ends_when_closed_or_out_of_date(world):
    before, after = world.reading(GOOD, PERIOD - 1), world.reading(GOOD, PERIOD + 1)
    world.renew(GOOD, PERIOD)
    assert [world.is_signed(reading) for reading in (before, after)] == [True, False]
    assert [world.is_signed(world.reading(BAD, PERIOD + late)) for late in (99, 101)] == [True, False]


def test_one_pseudonym_per_member_and_period(world):
    request, keys = bytes(127) + b"\2", world.apps[GOOD].state.keys
    for step, node, reason in [
        (Issue(0, request), GOOD, "already has"),
        (Issue(2, request), GOOD, "has not begun"),
        (Issue(1, request), None, "only a member"),
        (Issue(1, b"short"), GOOD, "does not fit"),
        (Carry(keys.public.sign, 1, request), None, "closed pseudonym"),
    ]:
        with pytest.raises(PeerError, match=reason):
            world.send(step, keys, node)
    world.renew(GOOD, PERIOD)
    assert world.reputation(GOOD) == 0.8


def test_a_renewal_that_is_cut_off_resumes_periods_later(world):
    world.renew(GOOD, PERIOD, until=Carry)
    world.renew(GOOD, 5 * PERIOD)
    assert (world.apps[GOOD].state.period, world.reputation(GOOD)) == (5, 0.8)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from([Enquire, Issue, Close, Carry, Open]), st.integers(0, 999), st.integers(1, 255), st.booleans())
def test_a_damaged_call_is_refused_and_changes_nothing(kind, position, flip, cut):
    world = World(epochs=0)
    world.renew(GOOD, PERIOD, until=kind)
    body = bytearray(world.apps[GOOD].next_call(PERIOD).body)
    body[position % len(body)] ^= flip
    # Calls by name are guarded by the member's signature around them, so here they come without a name.
    with pytest.raises(PeerError):
        world.shield.serve(None, bytes(body[: position % len(body)] if cut else body), PERIOD)
    world.renew(GOOD, PERIOD)
    assert world.reputation(GOOD) == 0.5
