"""What false reports can and cannot do to the ledger."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from p2p.errors import PeerError
from p2p.messages import Report, Settlement, Statement, decode_report, encode
from server.intake import Delivery
from server.ledger import Ledger

DAY = 86_400.0


def tell(ledger, node, now, statements=(), settlements=(), until=None):
    report = Report(1, now if until is None else until, list(statements), list(settlements))
    return ledger.enter(Delivery(node, now, 0), report, now)


def test_a_repeated_statement_counts_once():
    ledger, claim = Ledger(), Statement(1, 990.0, 5, 0)
    tell(ledger, 1, 2000.0)
    assert tell(ledger, 0, 1000.0, [claim] * 50).statements == [claim]
    for now in (1001.0, 5000.0, 9000.0):
        tell(ledger, 0, now, [claim])
    assert (ledger.mismatches, ledger.discarded) == ({0: 1, 1: 1}, {0: 52})


@pytest.mark.parametrize("claim", [Statement(1, 5301.0, 5, 0), Statement(1, 3000.0, 5, 0), Statement(1, 4500.0, 0, 0)])
def test_a_future_backdated_or_empty_statement_is_discarded(claim):
    ledger = Ledger()
    tell(ledger, 0, 4000.0)
    assert tell(ledger, 0, 5000.0, [claim]).statements == []
    assert tell(ledger, 1, 9000.0).checked == []
    assert ledger.discarded == {0: 1}


def test_a_node_cannot_put_off_a_check():
    ledger = Ledger()
    tell(ledger, 0, 1000.0, [Statement(1, 10.0, 5, 0)])
    assert [len(tell(ledger, 1, now, until=0.0).checked) for now in (2000.0, 3000.0)] == [0, 1]


def test_a_slow_clock_is_no_mismatch():
    ledger = Ledger()
    tell(ledger, 1, 1000.0)
    tell(ledger, 0, 2000.0, [Statement(1, 800.0, 5, 2)])
    (exchange,) = tell(ledger, 1, 3000.0, [Statement(0, 800.0, 2, 5)]).checked
    assert exchange.agreed


def test_a_transfer_is_settled_once_and_for_no_more_than_was_sent():
    ledger = Ledger()
    tell(ledger, 0, 100.0, [Statement(1, 10.0, 5, 0)])
    assert tell(ledger, 1, 100.0, [Statement(0, 10.0, 0, 5)], [Settlement(0, 10.0, 1)]).settled == []
    settled = tell(ledger, 0, 8000.0, [], [Settlement(1, 10.0, 99), Settlement(1, 10.0, 0)]).settled
    assert [transfer.delivered for transfer in settled] == [5]


@pytest.mark.parametrize(
    "report",
    [
        Report(1, 1.0, [Statement(1, 0.0, -1, 0)], []),
        Report(1, 1.0, [Statement(1, float("nan"), 1, 0)], []),
        Report(1, 1.0, [], [Settlement(1, 0.0, -1)]),
        Report(1, float("inf"), [], []),
    ],
)
def test_impossible_numbers_do_not_decode(report):
    with pytest.raises(PeerError):
        decode_report(encode(report))


def test_what_is_never_answered_or_settled_is_forgotten():
    ledger = Ledger()
    for day in range(100):
        tell(ledger, 0, day * DAY, [Statement(1, day * DAY, 5, 0)])
    assert 30 <= len(ledger._accounts[0].unsettled) <= 32
    assert 30 <= len(ledger._accounts[1].awaited) <= 32
    assert len(ledger._accounts[0].stated) == 1


times, counts = st.sampled_from([0.0, 500.0, 1000.0, 2000.0, 1e9]), st.integers(0, 2)
claims = st.lists(st.tuples(st.integers(1, 2), times, counts, counts), max_size=4)


@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from([0, 500]), times, claims), max_size=12))
def test_no_reports_get_an_exchange_checked_or_settled_twice(visits):
    ledger, now, checked, settled = Ledger(), 0.0, [], []
    for node, wait, until, said in visits:
        statements = [Statement((node + step) % 3, time, sent, got) for step, time, sent, got in said]
        settlements = [Settlement((node + step) % 3, time, got) for step, time, _, got in said]
        evidence = tell(ledger, node, now := now + wait, statements, settlements, until)
        checked += [(frozenset((e.forth.giver, e.forth.taker)), e.forth.time) for e in evidence.checked]
        settled += [(transfer.giver, transfer.taker, transfer.time) for transfer in evidence.settled]
        assert all(0 <= transfer.delivered <= transfer.sent for transfer in evidence.settled)
    assert len(set(checked)) == len(checked)
    assert len(set(settled)) == len(settled)
