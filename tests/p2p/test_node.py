from collections import Counter

import numpy as np
import pytest

from p2p.behaviours.dropper import Dropper
from p2p.behaviours.spammer import Spammer
from p2p.errors import PeerError
from p2p.id_list import decode_id_list
from p2p.messages import Settlement
from p2p.triplet import ids_of
from tests.rig import Rig, meet, signed_report, signed_upload


def test_an_exchange_settles_at_its_timeout_and_not_before():
    rig = Rig()
    author, relay = rig.node(readings=3), rig.node()
    meet(author, relay, 100.0)
    rig.visit(relay, 200.0)
    rig.visit(author, 7299.0)
    assert not author.state.unconfirmed
    assert rig.evidence[-1].settled == []
    rig.visit(author, 7300.0)
    assert [transfer.delivered for transfer in rig.evidence[-1].settled] == [3]


def test_a_late_arrival_counts_as_lost_but_is_not_sent_again():
    rig = Rig()
    author, relay = rig.node(readings=3), rig.node()
    meet(author, relay, 0.0)
    rig.visit(relay, 7201.0)
    seen = rig.campaign.upload(signed_upload(author, 7300.0), 7300.0)
    signed_report(author, rig.campaign.intake.log.shared_since(seen), 7300.0)
    assert author.state.outgoing.settlements == [Settlement(relay.number, 0.0, 0)]
    assert author.state.buffer == []


def test_only_the_author_retransmits_and_under_a_new_id():
    rig = Rig()
    author, relay, dropper = rig.node(readings=3), rig.node(), rig.node(Dropper)
    first_ids = set(ids_of(author.state.buffer))
    meet(author, relay, 0.0)
    meet(relay, dropper, 1.0)
    rig.visit(relay, 7300.0)
    rig.visit(author, 7300.0)
    assert relay.state.buffer == []
    assert len(author.state.buffer) == 3
    assert first_ids.isdisjoint(ids_of(author.state.buffer))
    assert len(rig.visit(author, 10_900.0).readings) == 3
    assert not author.state.unconfirmed


@pytest.mark.parametrize("frames", range(5))
def test_a_link_cut_at_any_frame_loses_no_reading(frames):
    rig = Rig()
    nodes = [rig.node(readings=3), rig.node(readings=4)]
    meet(*nodes, 0.0, frames)
    for now in (3600.0, 7200.0, 10_800.0):
        for node in nodes:
            rig.visit(node, now)
    assert sum(len(delivery.readings) for delivery in rig.deliveries) == 7


def test_attackers_misbehave_at_their_rate():
    rng = np.random.default_rng(0)
    four_sigma = 4 * np.sqrt(5000 * 0.3 * 0.7)
    assert len(Dropper(rng, 0.3).keep([b""] * 5000, 0.0)) == pytest.approx(3500, abs=four_sigma)
    errors = np.abs(np.array(Spammer(rng, 0.3).record([0.0] * 5000, [60.0] * 5000)) - 60)
    assert np.count_nonzero(errors) == pytest.approx(1500, abs=four_sigma)
    assert 15 <= errors[errors > 0].min() <= errors.max() <= 40


def test_the_shared_id_list_has_the_size_of_the_encoded_one():
    rig = Rig()
    for now, readings in enumerate([2, 0, 3, 4]):
        rig.visit(rig.node(readings=readings), float(now))
    log = rig.campaign.intake.log
    encoded = log.encoded_since(1)
    # A page is an array head, a float, a bin head, the ids and an empty map.
    assert log.shared_since(1).id_bytes == decode_id_list(encoded).id_bytes == 2 * (1 + 9 + 2 + 1) + 7 * 32
    assert sorted(decode_id_list(encoded).arrivals.values()) == [2.0] * 3 + [3.0] * 4
    with pytest.raises(PeerError):
        decode_id_list(encoded[:-1])


def test_a_batch_is_a_random_draw_in_random_order():
    """Without the shuffle, a node would always hand over its oldest triplets, in the order in which it got them."""
    rig = Rig("modelled")
    node = rig.node(readings=10)
    buffer = list(node.state.buffer)
    first, given = Counter(), Counter()
    for _ in range(2000):
        node.state.buffer = list(buffer)
        triplets = node.hand_over(1, 0.0, 3, 3, 0)[0].triplets
        first[triplets[0]] += 1
        given.update(triplets)
    for triplet in buffer:
        assert first[triplet] == pytest.approx(200, abs=4 * np.sqrt(2000 * 0.1 * 0.9))
        assert given[triplet] == pytest.approx(600, abs=4 * np.sqrt(2000 * 0.3 * 0.7))
