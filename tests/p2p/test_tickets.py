from collections import Counter

import numpy as np
import pytest

from p2p.tickets import MAX_HOPS, comes_after, deadline_of, draw_ticket, hops_of, make_ticket


@pytest.mark.parametrize("handovers", [1, 2, 3, 4])
def test_the_mean_number_of_hops_is_the_setting(handovers):
    rng = np.random.default_rng(0)
    tickets = [draw_ticket(1000.0, handovers, 10_000.0, rng) for _ in range(20_000)]
    assert np.mean(list(map(hops_of, tickets))) == pytest.approx(handovers, abs=0.1)
    assert all(6940 <= deadline_of(ticket) <= 11_000 for ticket in tickets)


def test_a_count_of_hops_does_not_show_whether_the_giver_is_the_author():
    """With a mean of three, half of the triplets that come with any count above one come from their author."""
    rng = np.random.default_rng(1)
    from_author = Counter(hops_of(draw_ticket(0.0, 3, 3600.0, rng)) for _ in range(100_000))
    assert from_author[1] == 0
    for hops in range(2, 6):
        in_all = sum(count for start, count in from_author.items() if start >= hops)
        assert from_author[hops] / in_all == pytest.approx(0.5, abs=0.02)


def test_only_fewer_hops_under_the_same_deadline_come_after():
    earlier = make_ticket(600.0, 3)
    later = [(deadline, hops) for deadline in (540.0, 600.0, 660.0) for hops in range(MAX_HOPS + 1)]
    assert [pair for pair in later if comes_after(make_ticket(*pair), earlier)] == [(600.0, hops) for hops in range(3)]
