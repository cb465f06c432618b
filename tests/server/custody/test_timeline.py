"""The timeline, with a margin of 600 s for the clocks."""

from math import inf

import pytest

from p2p.trust_table import Level
from server.schemes.custody.timeline import Timeline

NODE = 0
PARTNER = 1


def with_visits(times, memory_s=inf):
    """Each report follows its upload by 10 s."""
    timeline = Timeline(memory_s)
    timeline.admit(PARTNER, Level.TRUSTED)
    for time in times:
        timeline.note_upload(NODE, time)
        timeline.note_report(NODE, time + 10)
    return timeline


@pytest.mark.parametrize(("deadline", "due"), [(0, 2000), (409, 2000), (410, 3000), (1409, 3000), (1410, inf)])
def test_the_due_upload_follows_the_first_whole_visit_past_the_deadline(deadline, due):
    assert with_visits([1000, 2000, 3000]).due_upload(NODE, deadline) == due


@pytest.mark.parametrize(("swap", "level"), [(2000, Level.TRUSTED), (5610, Level.TRUSTED), (5611, Level.UNTRUSTED)])
def test_a_node_knows_of_a_conviction_only_after_its_next_visit(swap, level):
    timeline = with_visits([1000, 5000])
    timeline.note_level(PARTNER, Level.UNTRUSTED, 1500)
    assert timeline.best_level_known(NODE, PARTNER, swap) == level


@pytest.mark.parametrize(("swap", "is_known"), [(5610, False), (5611, True), (7399, True), (7400, False)])
def test_a_partner_is_known_to_be_silent_from_the_next_visit_until_it_answers(swap, is_known):
    timeline = with_visits([1000, 5000])
    timeline.note_silence(PARTNER, 1500)
    timeline.note_silence(PARTNER, 8000)
    assert timeline.was_known_silent(NODE, PARTNER, swap) == is_known


def test_old_visits_are_forgotten_without_changing_what_is_due_since():
    timeline = with_visits(range(0, 100_000, 1000), memory_s=5000)
    assert timeline.first_visit(NODE) == 0
    assert timeline.due_upload(NODE, 94_000) == 96_000
    # It has kept the visits from 94,000 on, and three before them.
    assert timeline.due_upload(NODE, 0) == 92_000
