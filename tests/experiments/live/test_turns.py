from heapq import heappop, heappush

import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.engine.schedule import MEET, VISIT
from experiments.live.turns import JOIN, SLACK_S, Turn, TurnScheduler


def play(events, speed, costs):
    """When each turn began and ended, in real seconds."""
    rows = [(0.0, JOIN, phone) for phone in range(5)] + sorted(events)
    turns = [Turn(number, *row) for number, row in enumerate(rows)]
    scheduler, wall, ends, spans = TurnScheduler(iter(turns), speed), 0.0, [], {}
    while True:
        for turn in scheduler.advance(wall):
            assert turn not in spans
            spans[turn] = wall, wall + costs[turn.number % len(costs)]
            heappush(ends, (spans[turn][1], turn.number))
        wall += scheduler.wait_s() + 1e-9
        if ends and ends[0][0] <= wall:
            wall, number = heappop(ends)
            scheduler.finish(number, wall)
            scheduler.finish(number, wall)
        if scheduler.is_over:
            assert set(spans) == set(turns)
            return scheduler, spans


times, phones = st.integers(0, 3000).map(float), st.integers(0, 4)
meetings = st.tuples(times, st.just(MEET), phones, phones).filter(lambda event: event[2] != event[3])
events = st.lists(meetings | st.tuples(times, st.just(VISIT), phones), max_size=30)


@given(events, st.sampled_from([10, 600, 1e6]), st.lists(st.sampled_from([0.001, 0.5, 9]), min_size=1))
def test_no_turn_is_skipped_or_early_and_those_that_share_a_party_keep_their_order(events, speed, costs):
    scheduler, spans = play(events, speed, costs)
    for turn, (began, _) in spans.items():
        assert turn.kind == JOIN or began - scheduler.started >= turn.time / speed - 1e-6
        for earlier, (_, ended) in spans.items():
            shared = set(turn.phones) & set(earlier.phones) or (turn.needs_server and earlier.needs_server)
            assert not (shared and earlier.number < turn.number) or ended <= began


def test_unrelated_turns_overlap_and_the_clock_holds():
    scheduler, spans = play([(60.0, MEET, 0, 1), (60.0, MEET, 2, 3), (60.0, VISIT, 4)], 60, [0.5])
    assert [began for began, _ in list(spans.values())[5:]] == pytest.approx([3.5] * 3)
    assert scheduler.slowed_s == 0


def test_the_clock_waits_for_a_slow_turn_and_then_goes_on_at_its_speed():
    scheduler, spans = play([(0.0, VISIT, 0), (600.0, MEET, 1, 2)], 60, [0, 0, 0, 0, 0, 7, 0])
    assert scheduler.slowed_s == pytest.approx(7 - SLACK_S)
    assert list(spans.values())[-1][0] == pytest.approx(10 + 7 - SLACK_S)
