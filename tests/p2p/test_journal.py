from p2p.journal import Journal
from p2p.messages import Settlement


def test_an_id_listed_after_the_deadline_is_lost_even_if_a_slow_clock_sees_it_early():
    journal, arrivals = Journal(), {b"in time": 100.0, b"late": 101.0}
    journal.note(7, 0.0, [b"in time", b"late"], 0)
    assert journal.settle(arrivals, 90.0, 100.0) == ([], [])
    assert journal.settle({}, 110.0, 100.0) == ([Settlement(7, 0.0, 1)], [b"late"])
