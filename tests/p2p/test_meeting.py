import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from p2p.behaviours.honest import Honest
from p2p.channel import CountingChannel
from p2p.errors import LocalError, PeerError
from p2p.identity import Identity, certify
from p2p.messages import decode_hello, decode_welcome, encode
from p2p.strategies import RandomFair, RandomUnfair, Realistic
from tests.rig import Rig, answerer, build_node, caller, meet, sense


def test_a_realistic_swap_trades_whole_buffers():
    rig = Rig()
    one, other = rig.node(readings=3), rig.node(readings=5)
    before = set(one.state.buffer), set(other.state.buffer)
    frames = meet(one, other, 10.0)
    assert (set(other.state.buffer), set(one.state.buffer)) == before
    assert not any(triplet[:32] in frame for triplet in before[0] | before[1] for frame in frames)


def test_realistic_swaps_at_its_probability_per_meeting():
    rig = Rig("modelled")
    one, other = (rig.node(strategy=Realistic(0.3), readings=1) for _ in range(2))
    swaps = sum(len(meet(one, other, float(now))) == 4 for now in range(2000))
    assert swaps == pytest.approx(600, abs=4 * np.sqrt(2000 * 0.3 * 0.7))


@given(st.integers(0, 30), st.integers(0, 30), st.sampled_from([RandomFair, RandomUnfair]))
def test_a_swap_moves_triplets_and_both_sides_agree_on_it(held, other_held, strategy):
    rig = Rig("modelled")
    one, other = rig.node(strategy=strategy(), readings=held), rig.node(strategy=strategy(), readings=other_held)
    before = sorted(one.state.buffer + other.state.buffer)
    meet(one, other, 1.0)
    assert sorted(one.state.buffer + other.state.buffer) == before
    (mine,), (theirs,) = one.state.journal.unreported, other.state.journal.unreported
    assert (mine.given, mine.received) == (theirs.received, theirs.given)
    if strategy is RandomFair:
        assert mine.given == mine.received
    else:
        assert (mine.given > 0, mine.received > 0) == (held > 0, other_held > 0)


class Offering(RandomUnfair):
    def __init__(self, offer, given=0):
        self.offer = lambda *_: offer
        self.give = lambda *_: given


# msgpack's numbers and lists grow by a byte or more just past these.
steps = st.sampled_from([0, 127, 255, 65_535]).flatmap(lambda step: st.integers(step, step + 1))


@given(st.lists(steps, min_size=2, max_size=2, unique=True), steps | st.none(), steps, st.sampled_from([0, 15, 16]))
def test_the_counted_sizes_are_those_of_the_real_frames(numbers, first, second, held):
    rig = Rig()

    def pair():
        nodes = []
        for number, offer in zip(numbers, (second, first), strict=True):
            keys = rig.suite.new_keys()
            identity = Identity(keys, certify(number, keys.public, rig.suite, rig.keys), rig.keys.public)
            rng = np.random.default_rng(0)
            nodes.append(build_node(identity, rig.suite, Offering(offer, held), Honest(rng), rng))
            sense(nodes[-1], held)
        return nodes

    real = meet(*pair(), 1e9)
    assert len(real) == (2 if first is None else 4)
    assert list(map(len, meet(*pair(), 1e9, channel=CountingChannel))) == list(map(len, real))


@pytest.mark.parametrize("offer", [-1, 2**31, 1.5, True, "2", np.int64(2)])
def test_an_offer_that_no_frame_can_carry_is_the_strategys_fault(offer):
    with pytest.raises(LocalError, match="the strategy offers"):
        Rig("modelled").node(strategy=Offering(offer)).offer(1, 0.0, True)


@pytest.mark.parametrize("holder", [0, 1])
@pytest.mark.parametrize("table", [b"\x00\x02", b"\x02\x00"])
def test_one_table_that_marks_either_side_untrusted_stops_the_swap(holder, table):
    rig = Rig()
    nodes = [rig.node(readings=2), rig.node(readings=2)]
    nodes[holder].state.table = table
    assert len(meet(*nodes, 1.0)) == 2
    assert all(len(node.state.buffer) == 2 and not node.state.journal.unreported for node in nodes)


def test_a_member_of_another_campaign_is_refused():
    rig = Rig()
    rig.node()
    with pytest.raises(PeerError, match="certificate"):
        meet(Rig().node(readings=1), rig.node(readings=1), 1.0)


@pytest.mark.parametrize("impostor_calls", [True, False])
def test_a_borrowed_certificate_gets_no_triplet(impostor_calls):
    rig = Rig()
    victim, impostor, honest = rig.node(), rig.node(readings=1), rig.node(readings=4)
    impostor.identity = msgspec.structs.replace(impostor.identity, certificate=victim.identity.certificate)
    with pytest.raises(PeerError, match="certified peer"):
        meet(*((impostor, honest) if impostor_calls else (honest, impostor)), 1.0)
    assert len(honest.state.buffer) == 4


def test_a_recorded_meeting_cannot_be_played_again():
    rig = Rig()
    one, other = rig.node(readings=2), rig.node(readings=2)
    hello, _, batch, _ = meet(one, other, 1.0)
    again = answerer(other, 2.0)
    again.receive(hello)
    with pytest.raises(PeerError):
        again.receive(batch)


@given(st.integers(0, 3), st.integers(0, 10_000), st.integers(1, 255), st.booleans())
def test_any_damaged_frame_ends_the_meeting_with_a_peer_error(step, position, flip, truncate):
    rig = Rig()
    sides = [caller(rig.node(readings=2), 1.0), answerer(rig.node(readings=2), 1.0)]

    def carry(frame):
        for turn in range(4):
            if turn == step:
                at = position % len(frame)
                frame = frame[:at] if truncate else frame[:at] + bytes([frame[at] ^ flip]) + frame[at + 1 :]
            frame = sides[(turn + 1) % 2].receive(frame)

    with pytest.raises(PeerError):
        carry(sides[0].start())


def test_a_nodes_own_frames_cannot_be_reflected_to_it_under_anothers_certificate():
    """The attacker holds no key. It has the victim answer its own call, and swaps the certificates on the way."""
    rig = Rig()
    victim, absent = rig.node(readings=4), rig.node()
    calling, answering = caller(victim, 1.0), answerer(victim, 1.0)
    hello = msgspec.structs.replace(decode_hello(calling.start()), certificate=absent.identity.certificate)
    welcome = decode_welcome(answering.receive(encode(hello)))
    with pytest.raises(PeerError, match="certified peer"):
        calling.receive(encode(msgspec.structs.replace(welcome, certificate=absent.identity.certificate)))
    assert len(victim.state.buffer) == 4
    assert not victim.state.journal.unreported
