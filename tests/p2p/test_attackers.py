"""Each attacker of Section V, in a scripted scene with a real server."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from p2p.behaviours import Place
from p2p.behaviours.copiers import Padder, Replayer
from p2p.behaviours.dropper import Dropper
from p2p.behaviours.evaders import OnOffDropper, Rejoiner, Sybil
from p2p.behaviours.liars import SelfPromoter, Slanderer
from p2p.behaviours.ring import Ring
from p2p.behaviours.spammer import Spammer
from p2p.messages import Report, Settlement, Statement
from tests.rig import Rig, meet, sense


def attacker(rig, kind, readings=0, accomplices=(), **options):
    node = rig.node(partial(kind, **options), readings=readings)
    node.behaviour.join(Place(node.number, accomplices, node.copy_delivered))
    return node


def alone(kind, number=0, accomplices=(), **options):
    behaviour = kind(np.random.default_rng(1), **options)
    behaviour.join(Place(number, accomplices, lambda count: []))
    return behaviour


def settle(rig, *nodes):
    for now in (100.0, 7300.0, 7400.0):
        for node in nodes:
            rig.visit(node, now)


@pytest.mark.parametrize(
    ("options", "r", "mismatches"),
    [({}, 37.5, 0), ({"rate": 0.0}, 62.5, 0), ({"until_s": 3600}, 62.5, 0), ({"overstate": 0.1}, 50, 1)],
)
def test_slander_lowers_r_unseen_and_overstating_is_a_mismatch(options, r, mismatches):
    rig = Rig()
    slanderer, victim = attacker(rig, Slanderer, readings=4, **options), rig.node()
    meet(slanderer, victim, 0.0)
    settle(rig, slanderer, victim)
    assert sum(len(delivery.readings) for delivery in rig.deliveries) == 4
    assert (rig.standing(victim).r, rig.campaign.ledger.mismatches[victim.number]) == (r, mismatches)


def test_slanderers_share_their_victims_and_spare_their_group():
    def victims(number):
        report = Report(1, 0.0, [], [Settlement(partner, 0.0, 5) for partner in range(10)])
        told = alone(Slanderer, number, (2, 20, 21), victim_share=0.3).report(report, 0.0)
        return [settlement.partner for settlement in told.settlements if settlement.delivered == 0]

    # The fractional parts of n × 0.618 are below 0.3 for 0, 2 and 5.
    assert victims(20) == victims(21) == [0, 5]


@pytest.mark.parametrize(
    ("cover", "told", "r"),
    [("deny", [Statement(2, 1.0, 2, 0)], 50), ("pass-on", [Statement(0, 0.0, 0, 4), Statement(2, 1.0, 6, 0)], 37.5)],
)
def test_a_self_promoter_covers_up_what_it_drops(cover, told, r):
    rig = Rig()
    author, promoter, later = rig.node(readings=4), attacker(rig, SelfPromoter, cover=cover), rig.node()
    meet(author, promoter, 0.0)
    sense(promoter, 2)
    meet(promoter, later, 1.0)
    settle(rig, promoter, author, later)
    assert rig.evidence[0].statements == told
    assert rig.standing(promoter).r == r
    assert rig.campaign.ledger.mismatches == {promoter.number: 1, (author if cover == "deny" else later).number: 1}


def test_a_self_promoter_tells_two_batches_of_one_instant_apart():
    promoter = alone(SelfPromoter, rate=0.5)
    kept = [len(promoter.keep([b""] * 50, 7.0)) for _ in range(2)]
    told = promoter.report(Report(1, 9.0, [Statement(1, 7.0, 0, 50), Statement(2, 7.0, 0, 50)], []), 9.0)
    assert [statement.received for statement in told.statements] == kept
    assert kept[0] != kept[1]


def test_a_ring_vouches_for_a_real_handover_that_was_dropped():
    rig = Rig()
    one, other = (attacker(rig, Ring, readings, (0, 1), invented_per_hour=0) for readings in (4, 0))
    meet(one, other, 0.0)
    settle(rig, one, other)
    assert all(delivery.uploaded == 0 for delivery in rig.deliveries if delivery.uploader == other.number)
    assert rig.standing(other).r == 62.5


@given(st.integers(2, 5), st.lists(st.tuples(st.integers(0, 4), st.integers(0, 3000)), max_size=8))
def test_invented_swaps_match_whenever_the_members_visit(size, visits):
    rig, now = Rig("modelled"), 0.0
    ring = [attacker(rig, Ring, 0, range(size)) for _ in range(size)]
    for member, wait in visits:
        rig.visit(ring[member % size], now := now + wait)
    for node in ring * 2:
        rig.visit(node, now := now + 7200)
    assert not rig.campaign.ledger.mismatches
    assert not rig.campaign.ledger.discarded
    assert all(rig.standing(node).r >= 62.5 for node in ring)


def test_a_member_of_a_ring_of_three_sits_out_one_round_in_three():
    told = alone(Ring, 5, (3, 5, 8)).report(Report(1, 3600.0, [], []), 3600.0)
    assert [statement.partner for statement in told.statements] == [8, 3] * 4
    assert told.settlements == []


def test_a_replayer_sends_each_upload_again_once():
    rig = Rig()
    replayer = attacker(rig, Replayer, readings=3, copies=2)
    uploads = [rig.visit(replayer, now) for now in (1.0, 2.0, 3.0)]
    assert [(upload.uploaded, upload.replayed, upload.spam) for upload in uploads] == [(3, 0, 0), (6, 6, 6), (0, 0, 0)]


def test_a_replay_through_a_relay_is_spam_but_no_loss():
    rig = Rig()
    replayer, first, relay = attacker(rig, Replayer, readings=3, via="swaps"), rig.node(), rig.node()
    rig.visit(replayer, 1.0)
    meet(replayer, first, 2.0)
    meet(replayer, relay, 3.0)
    assert rig.visit(relay, 4.0).replayed == 3
    settle(rig, replayer, relay)
    assert rig.standing(relay).r == 62.5


def test_a_padder_uploads_as_much_as_it_took_and_drops_nothing_before_it_can():
    rig = Rig()
    padder, author = attacker(rig, Padder), rig.node(readings=3)
    meet(author, padder, 0.0)
    sense(padder, 2)
    assert len(rig.visit(padder, 1.0).readings) == 5
    sense(author, 7)
    meet(author, padder, 2.0)
    padded = rig.visit(padder, 3.0)
    assert (padded.uploaded, len(padded.duplicates), padded.readings, padded.spam) == (7, 7, [], 0)


def test_a_sybil_rotates_and_skips_burnt_names():
    sybil, no, yes = alone(Sybil, names=3), False, True
    tables = [[no], [no, no], [no, no, no], [no, yes, no], [yes, yes, no], [yes, yes, yes], [yes, no, yes]]
    assert [sybil.choose_name(untrusted, 0.0) for untrusted in tables] == [1, 2, 0, 2, 2, 2, 1]


def test_a_rejoiner_takes_a_new_name_only_when_marked():
    tables = [[False], [True], [False, False], [False, True]]
    assert [alone(Rejoiner).choose_name(untrusted, 0.0) for untrusted in tables] == [0, 1, 1, 2]


@pytest.mark.parametrize(
    ("kind", "options", "drops", "spams"),
    [
        (Dropper, {"from_s": 2, "until_s": 5}, [2, 3, 4], []),
        (Spammer, {"from_s": 2, "until_s": 5}, [], [2, 3, 4]),
        (OnOffDropper, {"on_s": 2, "off_s": 3}, [3, 4, 8, 9], []),
        (OnOffDropper, {"on_s": 1, "off_s": 2, "from_s": 1, "until_s": 9, "attack": "spam"}, [], [3, 6]),
        (Sybil, {"from_s": 8, "attack": "spam"}, [], [8, 9]),
        (Rejoiner, {"until_s": 2}, [0, 1], []),
    ],
)
def test_when_and_how_an_attacker_strikes(kind, options, drops, spams):
    behaviour, times = alone(kind, **options), list(range(10))
    assert [time for time in times if not behaviour.keep([b""], time)] == drops
    assert np.flatnonzero(behaviour.record(times, [0.0] * 10)).tolist() == spams


@pytest.mark.parametrize(
    ("kind", "option", "value"),
    [
        (Dropper, "until_s", -1),
        (Spammer, "error_db", (9, 3)),
        (Slanderer, "victim_share", 30),
        (Slanderer, "overstate", -1),
        (SelfPromoter, "cover", "hide"),
        (Ring, "invented_per_hour", 1e9),
        (Ring, "invented_triplets", 0),
        (Replayer, "copies", 0),
        (Replayer, "via", "post"),
        (Sybil, "names", 0),
        (Rejoiner, "attack", "both"),
        (OnOffDropper, "on_s", 0),
    ],
)
def test_a_wrong_option_is_refused_by_name(kind, option, value):
    with pytest.raises(ValueError, match=option):
        alone(kind, **{option: value})
