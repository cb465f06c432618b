import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mobility.contacts import Contacts
from mobility.detection.solve import find_contacts
from mobility.movement import Movement
from mobility.paths import Paths, Track
from mobility.settings import MobilitySettings
from mobility.simulate import simulate
from mobility.traces.info import describe, sparse_warnings
from mobility.traces.sparse import closest_approach


def paths_of(*people):
    return Paths(tuple(Track(*np.array(rows, dtype=float).T) for rows in people))


def warning_of(*people):
    paths = paths_of(*people)
    movement = Movement(tuple("abcdef"[: len(people)]), 100.0, find_contacts(paths, 10), paths, "test", {})
    (warning,) = sparse_warnings(movement, 10)
    return warning


def test_the_figures_of_a_small_trace():
    # a and b meet three times, with pauses of 20 s and 100 s; c and d once, for no time; e never.
    contacts = Contacts.merged([0, 0, 0, 2], [1, 1, 1, 3], [0, 30, 160, 40], [10, 60, 180, 40])
    facts = describe(Movement(tuple("abcde"), 180.0, contacts, None, "test", {}))
    assert facts["contact_time_s"] == {"min": 0, "median": 15, "mean": 15, "p95": 28.5, "max": 30}
    assert facts["inter_contact_time_s"] == {"min": 20, "median": 60, "mean": 60, "p95": 96, "max": 100}
    assert (facts["isolated_ids"], facts["components"], facts["largest_component"]) == (["e"], 3, 2)
    assert facts["zero_length_contacts"] == 1
    assert "5 of 5 have fewer than 5 (1 with none)" in facts["warnings"][0]


@pytest.mark.parametrize(
    ("people", "expected"),
    [
        ([[(0, 0, 0), (100, 0, 0)]], "only one node"),
        ([[(0, 0, 0), (40, 0, 0)], [(50, 0, 0), (100, 0, 0)]], "present at the same time"),
        (
            [[(0, 0, 0), (9, 0, 0), (9, np.nan, np.nan), (90, 0, 0), (100, 0, 0)], [(20, 0, 0), (80, 0, 0)]],
            "present at the same time",
        ),
        (
            [[(0, 0, 0), (100, 100, 0)], [(0, 900, 0), (100, 900, 0)], [(0, 100, 25), (100, 0, 25)]],
            "closest approach is 25.0 m, by a and c at 50 s, and the range is 10 m",
        ),
        ([[(0, 0, 0), (100, 0, 0)], [(0, 3e5, 4e5), (100, 3e5, 4e5)]], "closest approach is 500.0 km"),
        ([[(0, x, 0), (100, x, 0)] for x in (0, 5, 205, 405, 605)], "nearest neighbour is typically 200.0 m away"),
    ],
)
def test_a_warning_says_why(people, expected):
    assert expected in warning_of(*people)


@given(st.integers(0, 1000), st.integers(2, 30))
def test_the_closest_approach_agrees_with_sampling(seed, nodes):
    rng, times = np.random.default_rng(seed), np.linspace(0, 100, 1001)
    paths = paths_of(
        *(np.column_stack([[0, 50, 100], rng.uniform(0, 4000, 2) + rng.uniform(0, 50, (3, 2))]) for _ in range(nodes))
    )
    places = np.array([x + 1j * y for x, y in (track.at(times) for track in paths.tracks)])
    sampled = min(np.abs(places[node] - places[node + 1 :]).min() for node in range(nodes - 1))
    assert closest_approach(paths, 1)[0] == pytest.approx(sampled, rel=0.001, abs=0.15)


def test_the_default_swarm_gets_no_warning():
    assert sparse_warnings(simulate(MobilitySettings(), 100, 86_400, np.random.SeedSequence(1))) == []
