"""The curious server on views that are written by hand, or played out with real shuffles."""

import subprocess
import sys
from collections import Counter
from itertools import permutations
from math import prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

from experiments.metrics.privacy.curious import authors
from experiments.metrics.privacy.curious.authors import SlotMatching, name_authors, sinkhorn
from experiments.metrics.privacy.curious.outliers import longest_step, own_readings
from experiments.metrics.privacy.curious.routes import RouteModel
from experiments.metrics.privacy.curious.view import STATEMENT, VISIT, View


def view_of(names, visits, statements=(), instants=4):
    """Nodes sense at 10, 20 ... A visit is (node, time, readings), and a reading is its instant or (instant, x)."""
    readings = [(v, *(r if isinstance(r, tuple) else (r, 0))) for v, visit in enumerate(visits) for r in visit[2]]
    visit, instant, x = np.array(readings, dtype=np.int64).reshape(-1, 3).T
    uploads = np.array([(node, time, len(held)) for node, time, held in visits], VISIT)
    said = np.array(list(statements), STATEMENT)
    return View(names, 10.0, 10.0 * np.arange(1, instants + 1), uploads, said, visit, instant, 1.0 * x, 0.0 * x)


def swap(a, b, time, forth, back):
    return [(a, b, time, forth, back), (b, a, time, back, forth)]


def reach(view, node, instant):
    routes = RouteModel(view)
    return routes.upload_chances(routes.first_events(np.array([node]), np.array([instant])), least=1e-12).toarray()[0]


def test_one_of_four_readings_is_swapped():
    view = view_of(2, [(0, 50, range(4)), (1, 50, range(4))], swap(0, 1, 45, 1, 1))
    assert reach(view, 0, 2) == pytest.approx([3 / 4, 1 / 4])


def test_a_reading_is_sensed_before_a_swap_at_the_same_time():
    view = view_of(2, [(0, 50, range(4)), (1, 50, range(4))], swap(0, 1, 20, 2, 2))
    assert name_authors(view, None).by_reports.tolist() == [1, 1, 0, 0, 0, 0, 1, 1]


def test_whole_buffers_are_followed_along_a_chain():
    said = swap(0, 1, 15, 1, 1) + swap(1, 2, 25, 2, 2)
    view = view_of(3, [(node, 35, range(3)) for node in range(3)], said)
    assert name_authors(view, None).by_reports.tolist() == [1, 0, 0, 2, 2, 1, 0, 1, 2]


def test_an_empty_upload_keeps_the_buffer():
    view = view_of(2, [(0, 25, []), (0, 50, range(4)), (1, 50, range(4))], swap(0, 1, 45, 4, 4))
    assert reach(view, 0, 0) == pytest.approx([0, 0, 1])


def test_the_partner_speaks_for_a_node_that_has_not_reported_yet():
    view = view_of(2, [(0, 45, [0, 1, 2, 3])], [(0, 1, 25, 2, 2)])
    assert name_authors(view, None).by_reports.tolist() == [1, 1, 0, 0]


def test_a_swap_that_the_partner_denies_leaves_the_partner_its_readings():
    view = view_of(2, [(0, 50, range(4)), (1, 50, range(4))], [(0, 1, 45, 4, 4)])
    assert reach(view, 1, 0) == pytest.approx([0, 1])


def test_a_short_upload_shows_what_was_dropped():
    # Node 1 sensed 4 and was given 4, but uploads 6.
    view = view_of(2, [(1, 50, [0, 0, 1, 1, 2, 3])], swap(0, 1, 45, 4, 0))
    assert reach(view, 0, 0) == pytest.approx([1 / 2])


def test_a_late_reading_is_put_down_to_the_node_that_resealed():
    # Node 0 loses its first reading on the link, reseals it at time 22, and hands it to node 1 with its third.
    said = [(0, 2, 12, 1, 0), *swap(0, 1, 35, 2, 0)]
    visits = [(2, 14, [0]), (1, 15, [0]), (0, 22, [1]), (1, 45, [0, 1, 2, 2, 3]), (0, 46, [3])]
    assert name_authors(view_of(3, visits, said), None).by_reports[3] == 0


def test_each_node_has_one_reading_per_instant():
    # Node 0 gives 3 of 4, and uploads its first. So the first reading in node 2's upload cannot be node 0's,
    # though it would have got there more easily (3/4) than node 1's (1/2).
    said = swap(2, 3, 41, 4, 0) + swap(0, 2, 42, 3, 0) + swap(1, 2, 43, 2, 0)
    view = view_of(4, [(0, 50, [0]), (2, 50, [0, 1, 1, 2, 3]), (1, 50, [2, 3]), (3, 50, [0, 1, 2, 3] * 2)], said)
    assert (reach(view, 0, 0)[1], reach(view, 1, 0)[1]) == pytest.approx((3 / 4, 1 / 2))
    assert name_authors(view, None).by_reports[:2].tolist() == [0, 1]


SWAPS = [(0, 1, 15, 1, 1), (1, 2, 25, 1, 2), (0, 1, 32, 2, 1), (0, 2, 45, 2, 1)]


def play(rng):
    """Three nodes that shuffle and swap as in SWAPS. Gives the final buffers, of (instant, author)."""
    buffers, sensed = [[], [], []], 0
    for a, b, time, forth, back in SWAPS:
        for node, buffer in enumerate(buffers):
            buffer += [(instant, node) for instant in range(sensed, time // 10)]
            rng.shuffle(buffer)
        sensed = time // 10
        buffers[a], buffers[b] = buffers[a][forth:] + buffers[b][:back], buffers[b][back:] + buffers[a][:forth]
    return [sorted(buffer) for buffer in buffers]


@pytest.fixture(scope="module")
def plays():
    rng = np.random.default_rng(1)
    return [play(rng) for _ in range(20_000)]


def instants_in(buffers):
    return tuple(tuple(instant for instant, _ in buffer) for buffer in buffers)


def view_of_play(uploads):
    said = [statement for each in SWAPS for statement in swap(*each)]
    return view_of(3, [(node, 50, held) for node, held in enumerate(uploads)], said)


def test_the_chances_are_those_of_real_shuffles(plays):
    view = view_of_play(instants_in(plays[0]))
    ends = Counter((*reading, node) for buffers in plays for node, held in enumerate(buffers) for reading in held)
    for instant, author in np.ndindex(4, 3):
        counted = [ends[instant, author, node] / len(plays) for node in range(3)]
        assert reach(view, author, instant) == pytest.approx(counted, abs=0.015)


def test_the_guesses_are_nearly_the_best_possible(plays):
    """The best guess is the commonest author among all plays that look the same to the server."""
    tallies = {}
    for buffers in plays:
        tally = tallies.setdefault(instants_in(buffers), Counter())
        tally.update((node, *reading) for node, held in enumerate(buffers) for reading in held)
    best = ours = naive = 0
    for uploads, tally in tallies.items():
        view = view_of_play(uploads)
        groups = dict(zip(zip(view.visit, view.instant, strict=True), name_authors(view, None)[0], strict=True))
        for (node, instant), guess in groups.items():
            best += max(tally[node, instant, author] for author in range(3))
            ours += tally[node, instant, guess]
            naive += tally[node, instant, node]
    assert naive < 0.95 * best < ours <= best


def test_balancing_comes_close_to_a_sum_over_all_matchings():
    weights = np.random.default_rng(2).uniform(0.1, 1, (5, 5)) * [1, 10, 0.1, 3, 1]
    exact = np.zeros((5, 5))
    for matching in permutations(range(5)):
        exact[range(5), matching] += prod(weights[range(5), matching])
    found = sinkhorn(csr_array(weights), np.zeros(5)).toarray()
    exact /= exact[0].sum()
    unbalanced = weights / weights.sum(axis=1, keepdims=True)
    assert abs(found - exact).max() < 0.1 < 0.3 < abs(unbalanced - exact).max()


def test_positions_settle_what_the_reports_leave_open():
    # Half of the first two readings are swapped. Node 0 stays near x = 0 and node 1 near x = 1000.
    visits = [(0, 50, [(0, 0), (1, 1001), (2, 2), (3, 3)]), (1, 50, [(0, 1000), (1, 1), (2, 1002), (3, 1003)])]
    view = view_of(2, visits, swap(0, 1, 25, 1, 1))
    assert SlotMatching(view, RouteModel(view), np.arange(8)).posterior.toarray()[0, :2] == pytest.approx([0.5, 0.5])
    assert name_authors(view, 15.0).by_both.tolist() == [0, 1, 0, 0, 1, 0, 1, 1]


def test_windows_do_not_change_the_guesses_from_the_reports(monkeypatch):
    said = [statement for time in range(45, 300, 40) for statement in swap(0, 1, time, 3, 3)]
    view = view_of(2, [(0, 310, range(30)), (1, 310, range(30))], said, instants=30)
    whole = name_authors(view, None).by_reports
    monkeypatch.setattr(authors, "_READINGS_AT_ONCE", 1)
    assert name_authors(view, None).by_reports.tolist() == whole.tolist()


def test_readings_off_the_newest_path_are_outliers():
    held = [(0, 0), (0, 500), (1, 510), (2, 20), (2, 40), (3, 25)]
    assert own_readings(view_of(1, [(0, 50, held)]), 15.0).tolist() == [True, False, False, True, False, True]


def test_a_reading_from_before_the_last_upload_is_an_outlier():
    view = view_of(1, [(0, 25, [0, 1]), (0, 35, []), (0, 45, [1, 2, 3])])
    assert own_readings(view, 15.0).tolist() == [True, True, False, True, True]


@pytest.mark.parametrize(("step", "expected"), [(2, 15), (200, 300)])
def test_the_longest_step_follows_fast_nodes(step, expected):
    assert longest_step(view_of(1, [(0, 50, [(n, n * step) for n in range(4)])])) == expected


nodes, counts = st.integers(0, 3), st.sampled_from([0, 1, 3, 2**31 - 1])
lies = st.tuples(nodes, nodes, st.sampled_from([0, 10, 15, 50, 1e12]), counts, counts).filter(lambda s: s[0] != s[1])
uploads = st.tuples(nodes, st.sampled_from([20, 50]), st.lists(st.tuples(nodes, st.integers(0, 30)), max_size=5))


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.lists(uploads, max_size=6), st.lists(lies, max_size=12))
def test_any_reports_give_chances_and_a_name_for_each_reading(visits, said):
    view = view_of(4, sorted(visits, key=lambda visit: visit[1]), said)
    chances = reach(view, 0, 0)
    assert (chances >= 0).all()
    assert chances.sum() <= 1 + 1e-9
    for guesses in name_authors(view, longest_step(view)):
        assert len(guesses) == len(view.visit) == len(own_readings(view, 15.0))
        assert set(guesses) <= set(range(4))


def test_the_guessing_code_loads_nothing_that_knows_the_truth():
    package = "experiments.metrics.privacy.curious"
    code = f"import sys, {package}.authors, {package}.outliers; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    ours = {name for name in loaded if name.startswith(("experiments.", "mobility")) and ".curious" not in name}
    assert ours == {"experiments.metrics", "experiments.metrics.privacy"}
