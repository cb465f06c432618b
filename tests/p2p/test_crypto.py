from hashlib import sha256

import pytest
from nacl.public import PrivateKey, SealedBox

from p2p.crypto import suite_named
from p2p.sealer import SuiteSealer
from p2p.triplet import Reading, pack, unpack
from tests.rig import Rig


@pytest.fixture(params=["real", "modelled"])
def suite(request):
    return suite_named(request.param)


def test_only_the_recipient_opens_a_seal(suite):
    server, relay = suite.new_keys(), suite.new_keys()
    seals = suite.seal([b"reading"] * 2, server.public)
    assert seals[0] != seals[1]
    assert suite.unseal(seals, server) == [b"reading"] * 2
    assert suite.unseal([*seals, b"", bytes(200)], relay) == [None] * 4


def test_both_suites_have_libsodiums_sizes(suite):
    keys, peer = suite.new_keys(), suite.new_keys()
    secret = suite.shared_secret(keys, peer.public)
    assert secret == suite.shared_secret(peer, keys.public)
    assert len(suite.seal([bytes(150)], keys.public)[0]) == 150 + 32 + 16
    assert len(suite.sign(b"x", keys)) == 64
    assert len(suite.encrypt(bytes(10), secret, bytes(24))) == 10 + 16


def test_a_signature_belongs_to_its_signer(suite):
    keys, other = suite.new_keys(), suite.new_keys()
    signature = suite.sign(b"x", keys)
    assert suite.verify(b"x", signature, keys.public)
    assert not suite.verify(b"x", signature, other.public)
    assert not suite.verify(b"x", signature[:-1], keys.public)


def test_a_triplet_is_a_standard_sealed_box_under_its_sha256():
    suite = suite_named("real")
    keys, reading = suite.new_keys(), Reading(bytes(16), 150.0, 1.5, -2.5, 61.0)
    (triplet,) = SuiteSealer(suite, keys.public, 50).seal(pack([reading], 150)).triplets
    assert triplet[:32] == sha256(triplet[32:]).digest()
    assert unpack([SealedBox(PrivateKey(keys.box)).decrypt(triplet[32:])]) == [reading]


def test_a_relay_cannot_open_what_it_carries():
    rig = Rig()
    author, relay = rig.node(readings=5), rig.node()
    seals = [triplet[32:] for triplet in author.state.buffer]
    assert rig.suite.unseal(seals, relay.identity.keys) == [None] * 5
    assert not any(text[:16] in seal for text in author.state.unconfirmed.values() for seal in seals)


@pytest.mark.parametrize("value", [float("nan"), float("inf"), 1e200])
def test_a_reading_that_is_no_number_does_not_unpack(value):
    assert unpack(pack([Reading(bytes(16), 0.0, 0.0, 0.0, value)], 150)) == []


def test_a_signature_that_passed_once_does_not_pass_for_anything_else(suite):
    keys, other = suite.new_keys(), suite.new_keys()
    signature = suite.sign(b"member 1", keys)
    for _ in range(2):
        assert suite.verify(b"member 1", signature, keys.public)
        assert not suite.verify(b"member 1", signature, other.public)
        assert not suite.verify(b"1", signature + b"member ", keys.public)
