"""Honest phones in an unreliable world."""

from contextlib import suppress

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from p2p.apps.artsense import messages as wire
from p2p.apps.artsense.app import ArtSenseState
from p2p.apps.artsense.coupons import decrypt_coupon, tag_for
from p2p.errors import PeerError
from p2p.messages import encode
from server.scorers.artsense.scorer import ArtSense
from tests.server.artsense.town import HOUR, Town

DAY = 24 * HOUR


def test_one_reading_per_task_carries_the_credential_and_a_cloaked_provenance():
    town = Town()
    first, second = town.sense(0), town.sense(0)
    provenance = wire.decode_attachment(first.attachment).provenance
    assert (provenance.time, provenance.x, provenance.y) == pytest.approx((900, 125, 125))
    assert (first.time, first.x, second.attachment) == (10, 40, b"")


def test_readings_themselves_are_cloaked_on_request():
    town = Town(cloak_readings=True, cloaking=1.0)
    for reading in (town.sense(0), town.sense(0)):
        assert (reading.time, reading.x, reading.y) == pytest.approx((450, 62.5, 62.5))


@pytest.mark.parametrize("lie", [{"x": 900.0}, {"diameter_m": 2000.0}, {"interval_s": 9000.0}, {"time": 9000.0}])
def test_a_report_from_too_far_or_cloaked_too_widely_is_discarded(lie):
    town = Town()
    reading = town.sense(0)
    report = wire.decode_attachment(reading.attachment)
    false = replace(reading, attachment=encode(replace(report, provenance=replace(report.provenance, **lie))))
    assert town.score([false]) == [0]


def test_a_report_is_judged_by_the_time_that_it_states():
    # Half the maximum gap early, under a cloak of that maximum: Ω = e^-2 (1 - e^-1) = 0.085548, so the base trust is
    # 0.5 × 0.914452 × 0.98 = 0.448081. Twenty others agree: Δ = 0.5 e^(-1/21) = 0.476748.
    town = Town()
    reading = town.sense(0)
    report = wire.decode_attachment(reading.attachment)
    early = replace(report, provenance=replace(report.provenance, time=450.0, interval_s=900.0))
    assert town.score([replace(reading, attachment=encode(early))]) == pytest.approx([0.661703], abs=1e-6)


def test_only_the_author_can_read_a_coupon():
    town = Town()
    town.score([town.sense(0)])
    own, other = (app.state.tickets[0].credential for app in town.apps)
    encrypted, suite = town.notices[tag_for(own)], town.setup.authority.suite
    assert decrypt_coupon(encrypted, own, suite)
    assert decrypt_coupon(encrypted, other, suite) is None


def test_a_coupon_is_not_redeemed_at_the_visit_that_finds_it():
    town = Town()
    town.score([town.sense(0)])
    town.visit(0, HOUR)
    assert town.reputation(0) == 0.5
    town.visit(0, 3 * HOUR)
    assert town.reputation(0) == 0.51


def test_a_report_that_arrives_after_its_withdrawal_is_scored_as_a_newcomers():
    town = Town(reputations=[0.9])
    late = town.sense(0)
    town.visit(0, 7 * HOUR)
    assert town.score([late], 7 * HOUR) == town.score([replace(late, attachment=b"")], 7 * HOUR)
    assert not town.notices


def test_an_expired_coupon_is_refused_and_its_absent_owner_is_not_penalised():
    town = Town()
    town.score([town.sense(0)])
    assert town.redeem(0, town.collect(0), 8 * DAY) == wire.Outcome.EXPIRED
    assert (town.reputation(0), town.reputation(1), town.registry.tasks) == (0.5, 0.5, {})


def test_falling_silent_after_a_warning_does_not_escape_the_penalty():
    town = Town()
    town.score([town.sense(0, 95.0)])
    town.collect(0)
    town.visit(0, 10 * HOUR)
    town.visit(1, 8 * DAY)
    assert town.reputation(0) == 0.44


steps = st.tuples(st.sampled_from([0.1, 1, 3, 9, 40]), st.sampled_from(["idle", "lost", "sent"]), st.integers(0, 3))


@settings(max_examples=60)
@given(st.lists(steps, max_size=20))
def test_losses_absences_and_restarts_never_penalise_an_honest_phone(story):
    town, now = Town(1, "modelled", ahead_s=HOUR, expiry_s=1e8), 0.0
    app = town.apps[0]
    for hours, fate, answered in story:
        if fate != "idle":
            reading = town.sense(0, now=now)
            if fate == "sent":
                town.score([reading], now)
        now += hours * HOUR
        app.state = msgspec.msgpack.decode(encode(app.state), type=ArtSenseState)
        app.read(town.notices, now)
        for turn in range(4):
            if call := app.next_call(now):
                reply = town.scorer.serve(None if call.anonymous else 0, call.body, now)
                if turn == answered:
                    break
                app.answer(reply, now)
    for _ in range(4):
        now += 9 * HOUR
        town.visit(0, now)
    assert town.registry.tally["penalised"] == 0
    assert town.reputation(0) == pytest.approx(0.5 + 0.01 * town.registry.tally["reported"])


def test_memory_does_not_grow_with_old_tasks():
    town, sizes = Town(2, "modelled", expiry_s=DAY), []
    for hour in range(100):
        town.visit(0, hour * HOUR)
        town.score([town.sense(0, now=hour * HOUR)], hour * HOUR)
        sizes.append((len(town.registry.tasks), len(town.apps[0].state.tickets) + len(town.apps[0].state.held)))
    assert max(tasks for tasks, _ in sizes) <= 11
    assert max(kept for _, kept in sizes) <= 4
    assert 0 not in town.registry.tasks


def test_a_restarted_server_gives_the_same_replies_and_repeats_change_nothing():
    town = Town(ahead_s=HOUR)
    for hour in range(1, 12):
        town.visit(0, hour * HOUR)
    town.scorer = ArtSense(town.setup, town.settings)
    town.registry = town.scorer.server.registry
    for asked, reply in town.calls:
        assert town.scorer.serve(*asked) == reply
        before = town.snapshot()
        town.scorer.serve(*asked)
        assert town.snapshot() == before


@pytest.fixture(scope="module")
def busy_town():
    town = Town(ahead_s=HOUR)
    for hour in range(1, 5):
        town.visit(0, hour * HOUR)
    return town


@settings(max_examples=300)
@given(data=st.data())
def test_a_damaged_call_is_answered_or_refused_without_a_trace(busy_town, data):
    (node, body, now), _ = data.draw(st.sampled_from(busy_town.calls))
    start = data.draw(st.integers(0, len(body)))
    damaged = body[:start] + data.draw(st.binary(max_size=3)) + body[start + data.draw(st.integers(0, 3)) :]
    before = busy_town.snapshot()
    with suppress(PeerError):
        busy_town.scorer.serve(node, damaged, now)
        return
    assert busy_town.snapshot() == before


def test_a_call_with_one_bad_part_changes_nothing():
    town = Town()
    town.score([town.sense(0)])
    coupon, before = town.collect(0), town.snapshot()
    for node, applications in (
        (0, [wire.Application(1, b"short")]),
        (0, [wire.Application(1, bytes(128))] * 2),
        (None, []),
    ):
        with pytest.raises(PeerError):
            town.ask(node, wire.Business([coupon], applications))
    assert town.snapshot() == before


def test_a_damaged_attachment_discards_its_reading_alone():
    town = Town()
    trust = town.score([replace(town.sense(0), attachment=b"\x93junk"), town.sense(1)])
    assert trust[0] == 0 < trust[1]
