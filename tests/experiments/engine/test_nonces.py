import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.engine.nonces import NonceTable
from experiments.scenario.errors import InputError

# So few halves that many nonces share one.
halves = st.sampled_from([bytes(8), b"\x01" + bytes(7), bytes(7) + b"\x01", b"\xff" * 8])
nonces = st.tuples(halves, halves).map(b"".join)


def rows_of(wanted, known):
    table = NonceTable(len(known))
    table.put(1, known[1:])
    table.rows_of(b"")  # sorts the table, which must not hide what is put in later
    table.put(0, known[:1])
    return table.rows_of(b"".join(wanted)).tolist()


@given(st.lists(nonces, unique=True), st.lists(nonces))
def test_a_nonce_is_found_where_a_list_finds_it(known, wanted):
    if set(wanted) <= set(known):
        assert rows_of(wanted, known) == list(map(known.index, wanted))
    else:
        with pytest.raises(InputError, match="no phone has sensed"):
            rows_of(wanted, known)


def test_more_nonces_than_are_searched_at_once():
    known = [(row * 7919 % 250_007).to_bytes(8) * 2 for row in range(250_000)]
    assert rows_of(known[::-1], known) == list(range(250_000))[::-1]
