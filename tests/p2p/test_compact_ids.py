import random

import pytest

from p2p import compact_ids
from p2p.compact_ids import compact_bytes, decode_compact, encode_compact
from p2p.errors import PeerError
from p2p.id_list import Page
from p2p.messages import Question

QUESTIONS = [Question("loss", bytes(32), 35, 2.0)]


def ids(count, seed):
    rng = random.Random(seed)
    return [rng.randbytes(32) for _ in range(count)]


@pytest.mark.parametrize("count", [0, 1, 63, 64, 1021, 20_000])
def test_the_list_holds_its_ids_and_no_others_in_34_bits_each(count):
    present, absent = ids(count, 1), ids(5000, 2)
    pages = [Page(1.0, b"".join(present[:5]), {}), Page(2.0, b"".join(present[5:]), {})]
    data = encode_compact(pages, 2, QUESTIONS)
    decoded = decode_compact(data)
    assert decoded.listed(absent + present) == set(present)
    assert decoded.questions == QUESTIONS
    assert len(data) == decoded.id_bytes == compact_bytes(count, 2, QUESTIONS) <= count * 34 / 8 + 90


def test_an_id_that_differs_in_one_bit_is_not_listed_and_each_answer_has_a_new_key():
    (id_,) = ids(1, 3)
    near = [(int.from_bytes(id_) ^ 1 << bit).to_bytes(32) for bit in range(256)]
    answers = [encode_compact([Page(0.0, id_, {})], 1, []) for _ in range(2)]
    assert answers[0] != answers[1]
    assert all(decode_compact(answer).listed([id_, *near]) == {id_} for answer in answers)


def test_an_id_that_was_ground_to_match_one_list_does_not_match_the_next(monkeypatch):
    # With remainders of 8 bits in place of 32, an attacker can grind a collision in a few hundred tries.
    hashed = compact_ids._hashed
    monkeypatch.setattr(compact_ids, "_hashed", lambda *arguments: hashed(*arguments) & 0xFFFFFFFF000000FF)
    (lost,) = ids(1, 0)

    def hides_the_loss(ground):
        return bool(decode_compact(encode_compact([Page(0.0, ground, {})], 1, [])).listed([lost]))

    known_list = decode_compact(encode_compact([Page(0.0, lost, {})], 1, []))
    collisions = list(known_list.listed(ids(60_000, 1)))[:100]
    assert len(collisions) == 100
    # By chance alone, one in 256 does. Ten of 100 would have a chance below 1e-10.
    assert sum(map(hides_the_loss, collisions)) < 10


def test_notices_come_along_and_damage_is_refused():
    data = encode_compact([Page(0.0, bytes(32), {}), Page(1.0, b"", {b"tag": b"notice"})], 2, [])
    assert decode_compact(data).notices == {b"tag": b"notice"}
    with pytest.raises(PeerError):
        decode_compact(data[:-1])
