from collections import Counter

import numpy as np
import pytest

from p2p.tickets import MAX_HOPS, comes_after, deadline_of, draw_ticket, hops_of, make_ticket


@pytest.mark.parametrize("handovers", [1, 2, 3, 4])
def test_the_setting_is_the_least_number_of_hops(handovers):
    """The further hops are geometric, with a mean of 0.45 / 0.55."""
    rng = np.random.default_rng(0)
    tickets = [draw_ticket(1000.0, handovers, 10_000.0, rng) for _ in range(20_000)]
    assert min(map(hops_of, tickets)) == handovers
    assert np.mean(list(map(hops_of, tickets))) == pytest.approx(handovers + 0.45 / 0.55, abs=0.05)
    assert all(6940 <= deadline_of(ticket) <= 11_000 for ticket in tickets)


def test_no_count_of_hops_shows_that_the_giver_is_the_author():
    """Of the triplets that come with any count from three up, 55% come from their author."""
    rng = np.random.default_rng(1)
    from_author = Counter(hops_of(draw_ticket(0.0, 3, 3600.0, rng)) for _ in range(100_000))
    for hops in range(3, 7):
        in_all = sum(count for start, count in from_author.items() if start >= hops)
        assert from_author[hops] / in_all == pytest.approx(0.55, abs=0.02)


def test_only_fewer_hops_under_the_same_deadline_come_after():
    earlier = make_ticket(600.0, 3)
    later = [(deadline, hops) for deadline in (540.0, 600.0, 660.0) for hops in range(MAX_HOPS + 1)]
    assert [pair for pair in later if comes_after(make_ticket(*pair), earlier)] == [(600.0, hops) for hops in range(3)]
