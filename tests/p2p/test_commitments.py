from hashlib import blake2b

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import msgpack, structs

from p2p.crypto.commitments import MerkleTrees, ModelledCommitments

SALT = bytes(range(16))


def entries(count):
    return [(bytes([place]) * 32, place + 7) for place in range(count)]


def test_the_root_of_three_entries_by_hand():
    def digest(data, size=32):
        return blake2b(data, digest_size=size).digest()

    one, two, three = (
        digest(b"\0" + digest(SALT + place.to_bytes(4), 16) + msgpack.encode(entry))
        for place, entry in enumerate(entries(3))
    )
    root = digest(b"\1" + digest(b"\1" + one + two) + digest(b"\1" + three + bytes(32)))
    assert MerkleTrees().commit(entries(3), SALT) == root


@given(st.integers(1, 40), st.data())
def test_an_opening_shows_its_own_entry_alone_and_has_one_size_in_both_forms(count, data):
    batch, index = entries(count), data.draw(st.integers(0, count - 1))
    sizes = set()
    for scheme in (MerkleTrees(), ModelledCommitments()):
        root, opening = scheme.commit(batch, SALT), scheme.open(batch, SALT, index)
        assert [scheme.verify(root, entry, opening) for entry in batch] == [place == index for place in range(count)]
        assert not scheme.verify(root, (batch[index][0], batch[index][1] - 1), opening)
        sizes.add(len(msgpack.encode((root, opening))))
    assert len(sizes) == 1


@pytest.mark.parametrize("damage", [{"index": 1}, {"salt": bytes(16)}, {"path": b""}, {"path": bytes(33)}])
def test_a_damaged_opening_is_refused(damage):
    scheme, batch = MerkleTrees(), entries(5)
    opening = structs.replace(scheme.open(batch, SALT, 2), **damage)
    assert not scheme.verify(scheme.commit(batch, SALT), batch[2], opening)


def test_an_opening_does_not_let_the_server_confirm_a_guess_at_the_neighbour():
    scheme, batch = MerkleTrees(), entries(2)
    opening = scheme.open(batch, SALT, 0)
    assert opening.salt != SALT
    assert opening.path != scheme.open(batch, bytes(16), 0).path
