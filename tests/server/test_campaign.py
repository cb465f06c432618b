import os
from hashlib import sha256

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from p2p.behaviours.honest import Honest
from p2p.errors import PeerError
from p2p.messages import Statement, decode_request, encode
from server.errors import NotAuthentic, OutOfTurn
from tests.rig import Rig, meet, signed_again, signed_report, signed_upload


def test_a_second_copy_is_removed_and_is_no_spam():
    rig = Rig()
    author, slow = rig.node(readings=2), rig.node()
    meet(author, slow, 0.0)
    rig.visit(author, 7200.0)
    assert len(rig.visit(author, 7300.0).readings) == 2
    late = rig.visit(slow, 7400.0)
    assert (len(late.readings), len(late.duplicates), late.spam) == (0, 2, 0)


def test_replays_and_unopenable_triplets_are_spam():
    rig = Rig()
    node = rig.node(readings=2)
    first, second = node.state.buffer
    node.state.buffer = [first]
    rig.visit(node, 1.0)
    junk = os.urandom(198)
    node.state.buffer = [first, sha256(junk).digest() + junk, b"", second[:32] + junk]
    delivery = rig.visit(node, 2.0)
    assert (delivery.replayed, delivery.unopenable, delivery.spam, delivery.readings) == (1, 3, 4, [])
    assert second[:32] not in rig.campaign.intake.log.shared_since(0).arrivals


def test_a_request_in_anothers_name_is_refused():
    rig = Rig()
    rig.node()
    request = decode_request(signed_upload(rig.node(readings=1), 1.0))
    for name in (0, 7):
        with pytest.raises(NotAuthentic):
            rig.campaign.upload(encode(msgspec.structs.replace(request, node=name)), 1.0)
    assert rig.deliveries == []


def test_a_replayed_request_is_refused_and_a_retry_counts_once():
    rig = Rig()
    node = rig.node(readings=3)
    request = signed_upload(node, 1.0)
    rig.campaign.upload(request, 1.0)
    with pytest.raises(OutOfTurn, match="replay"):
        rig.campaign.upload(request, 2.0)
    seen = rig.campaign.upload(signed_again(node), 2.0)
    rig.campaign.report(signed_report(node, rig.campaign.intake.log.shared_since(seen), 2.0), 2.0)
    rig.campaign.report(signed_again(node), 3.0)
    assert len(rig.deliveries) == len(rig.evidence) == 1
    assert rig.standing(node).r_prime == 62.5


@given(st.integers(0, 10_000), st.integers(1, 255))
def test_a_damaged_request_is_refused_and_changes_nothing(position, flip):
    rig = Rig()
    request = signed_upload(rig.node(readings=1), 1.0)
    damaged = bytearray(request)
    damaged[position % len(request)] ^= flip
    with pytest.raises(PeerError):
        rig.campaign.upload(bytes(damaged), 1.0)
    rig.campaign.upload(request, 1.0)
    assert [len(delivery.readings) for delivery in rig.deliveries] == [1]


class Inflates(Honest):
    def report(self, report, now):
        for statement in report.statements:
            statement.given += 10
        return report


class Invents(Honest):
    def report(self, report, now):
        report.statements = [Statement(1, 0.5, 9, 0)] if report.statements else []
        return report


@pytest.mark.parametrize(("behaviour", "mismatches"), [(Honest, 0), (Inflates, 1), (Invents, 2)])
@pytest.mark.parametrize("liar_first", [True, False])
def test_accounts_that_differ_are_counted_and_do_not_move_r(behaviour, mismatches, liar_first):
    rig = Rig()
    nodes = [rig.node(behaviour, readings=2), rig.node()]
    meet(*nodes, 0.0)
    for now in (10.0, 7300.0, 7400.0):
        for node in nodes if liar_first else nodes[::-1]:
            rig.visit(node, now)
    assert [rig.campaign.ledger.mismatches[node] for node in (0, 1)] == [mismatches] * 2
    assert rig.standing(nodes[1]).r == (50 if mismatches else 62.5)
