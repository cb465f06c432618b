"""Packing old ids and nonces must change no answer."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from p2p.id_list import decode_id_list
from server.compacting_map import CompactingMap
from server.delivered import DeliveredLog
from server.opener import SuiteOpener
from tests.rig import Rig, meet, sense

HOUR = 3600.0
waits = st.sampled_from([0, HOUR, 5 * HOUR, 13 * HOUR, 70 * HOUR])
# Zero bytes matter: numpy strips them from the end of a string.
keys = st.lists(st.sampled_from([0, 1, 255]), min_size=3, max_size=3).map(bytes)


@given(st.lists(st.tuples(waits, st.lists(keys, max_size=5)), min_size=4, max_size=25))
def test_an_archive_answers_like_a_dict(steps):
    archive, plain, now = CompactingMap("S3", np.int32), {}, 0.0
    for wait, asked in steps:
        archive.compact(now := now + wait)
        archive.unpack(asked)
        for key in asked:
            assert archive.recent.setdefault(key, len(plain)) == plain.setdefault(key, len(plain))
    archive.unpack(plain)
    assert archive.recent == plain


def test_from_the_second_day_on_entries_stay_recent_for_12_to_19_hours():
    archive = CompactingMap("S3", np.int32)
    for hour in range(100):
        archive.compact(hour * HOUR)
        archive.recent[hour.to_bytes(3)] = hour
        assert min(hour, 12) <= hour - min(archive.recent.values()) <= (19 if hour > 28 else 28)


@given(st.lists(st.tuples(waits, st.sets(keys, min_size=1, max_size=4)), min_size=4, max_size=20))
def test_the_shared_list_holds_all_that_the_encoded_one_does(steps):
    rig = Rig("modelled")
    log, listed, now = DeliveredLog(SuiteOpener(rig.suite, rig.keys)), set(), 0.0
    for wait, short in steps:
        ids = [key.ljust(32, b"x") for key in sorted(short)]
        assert set(log.add(ids, now := now + wait)) == set(ids) - listed
        listed.update(ids)
    for seen in range(len(steps) + 1):
        shared, encoded = log.shared_since(seen), decode_id_list(log.encoded_since(seen))
        # The shared list may also know of a replayed id's earlier arrival.
        assert all(shared.arrivals[id_] <= time for id_, time in encoded.arrivals.items())
        assert (shared.pages_seen, shared.id_bytes) == (encoded.pages_seen, encoded.id_bytes)


def days_pass(rig, days):
    busy = rig.node()
    for hour in range(6, 24 * days + 1, 6):
        sense(busy, 1)
        rig.visit(busy, hour * HOUR)


def test_replays_and_copies_are_known_after_days_with_their_verdicts():
    rig = Rig()
    node = rig.node(readings=2)
    sense(node, 1, value=200.0)
    sent = list(node.state.buffer)
    rig.visit(node, 1.0)
    days_pass(rig, 4)
    assert sent[0][:32] not in rig.campaign.intake.log.shared_since(99).arrivals, "nothing was packed"
    node.state.buffer = sent + node.copy_delivered(3)
    late = rig.visit(node, 100 * HOUR)
    assert (late.readings, late.replayed, len(late.duplicates), late.spam) == ([], 3, 3, 4)


def test_a_node_that_is_back_after_days_learns_what_arrived_and_when():
    rig = Rig()
    author, relay = rig.node(readings=3), rig.node()
    meet(author, relay, 0.0)
    rig.visit(relay, 5.0)
    days_pass(rig, 4)
    log = rig.campaign.intake.log
    assert log.shared_since(0) == decode_id_list(log.encoded_since(0))
    rig.visit(author, 100 * HOUR)
    assert (author.state.unconfirmed, author.resealed) == ({}, [])
    assert [transfer.delivered for transfer in rig.evidence[-1].settled] == [3]
