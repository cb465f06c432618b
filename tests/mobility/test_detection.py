from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mobility.contacts import Contacts
from mobility.detection import grid
from mobility.detection.solve import find_contacts
from mobility.paths import Paths, checked_track
from mobility.settings import MobilitySettings
from mobility.simulate import simulate

NAN = float("nan")
RESTING = [(0, 0, 0), (100, 0, 0)]


def paths_of(*tracks):
    return Paths(tuple(checked_track(np.reshape(track, (-1, 3)).T, "test") for track in tracks))


def table(contacts):
    return np.column_stack([contacts.a, contacts.b, contacts.start, contacts.end])


def assert_agrees_with_sampling(paths, contacts, range_m, times):
    where = [paths.positions(node, times) for node in range(len(paths))]
    for a, b in combinations(range(len(paths)), 2):
        distance = np.hypot(where[a][0] - where[b][0], where[a][1] - where[b][1])
        own = (contacts.a == a) & (contacts.b == b)
        solved = ((contacts.start[own, None] <= times) & (times <= contacts.end[own, None])).any(axis=0)
        borderline = np.abs(distance - range_m) < 1e-6
        assert ((solved == (distance <= range_m)) | borderline).all()
        # A contact that was wrongly split would have the pair in range between its halves.
        between = (contacts.end[own][:-1] + contacts.start[own][1:]) / 2
        assert not (np.hypot(*np.subtract(paths.positions(a, between), paths.positions(b, between))) < range_m).any()


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        pytest.param([(0, 0, 0), (100, 100, 0)], [(0, 100, 0), (100, 0, 0)], [(45, 55)], id="head-on"),
        pytest.param(RESTING, [(0, -50, 6), (100, 50, 6)], [(42, 58)], id="passing at 6 m: a chord of 16 m"),
        pytest.param(RESTING, [(0, -50, 10.001), (100, 50, 10.001)], [], id="near miss"),
        pytest.param(RESTING, [(0, 6, 8), (30, 6, 8), (100, 6, 8)], [(0, 100)], id="resting at exactly the range"),
        pytest.param(RESTING, [(20, 1, 1), (70, 1, 1)], [(20, 70)], id="late start, early end"),
        pytest.param(
            RESTING, [(0, 1, 1), (10, 1, 1), (10, NAN, NAN), (60, 1, 1), (90, 1, 1)], [(0, 10), (60, 90)], id="gap"
        ),
        pytest.param(RESTING, [(0, -50, 0), (40, -50, 0), (40, 50, 0), (100, 50, 0)], [], id="jump across"),
        pytest.param(RESTING, [], [], id="never present"),
        pytest.param(
            [(0, 0, 0), (333, 333, 0), (1000, 1000, 0), (2000, 1000, 1000)],
            [(0, 0, 10), (71, 71, 10), (1000, 1000, 10), (1500, 1000, 510), (2000, 1000, 1010)],
            [(0, 2000)],
            id="side by side round a corner",
        ),
        pytest.param(
            [(0, 6e6, -6e6), (100, 6e6, -6e6)], [(0, 6e6 - 50, 6 - 6e6), (100, 6e6 + 50, 6 - 6e6)], [(42, 58)], id="far"
        ),
    ],
)
@pytest.mark.parametrize("shift", [0, 1.7e6])
def test_contacts_worked_out_by_hand(one, other, expected, shift):
    paths = paths_of(*([(t + shift, x, y) for t, x, y in track] for track in (one, other)))
    wanted = np.reshape([(0, 1, start + shift, end + shift) for start, end in expected], (-1, 4))
    np.testing.assert_allclose(table(find_contacts(paths, 10)), wanted, rtol=0, atol=1e-6)


@pytest.mark.parametrize("model", ["street", "random-waypoint"])
def test_models_agree_with_sampling(model):
    settings = MobilitySettings(model=model, width_m=350, height_m=250)
    movement = simulate(settings, 12, 3000, np.random.SeedSequence(1))
    assert len(movement.contacts) > 50
    assert_agrees_with_sampling(movement.paths, movement.contacts, 10, np.arange(0, 3000, 0.1))


@given(st.integers(0, 2**32), st.sampled_from([0.5, 10, 80]), st.sampled_from([30, 400]))
def test_tracks_with_gaps_rests_and_jumps_agree_with_sampling(seed, range_m, side_m):
    rng = np.random.default_rng(seed)
    tracks = []
    for count in rng.integers(0, 25, 5):
        points = rng.uniform(-side_m, side_m, (count, 2)).repeat(rng.integers(1, 3, count), axis=0)
        points[rng.random(len(points)) < 0.1] = NAN
        tracks.append(np.column_stack([np.sort(rng.integers(0, 200, len(points))), points]))
    paths = paths_of(*tracks)
    assert_agrees_with_sampling(paths, find_contacts(paths, range_m), range_m, np.arange(0.05, 200, 0.1))


@pytest.mark.parametrize("model", ["street", "random-waypoint"])
def test_slices_and_batches_do_not_change_contacts(monkeypatch, model):
    paths = simulate(
        MobilitySettings(model=model, width_m=400, height_m=400), 10, 86400, np.random.SeedSequence(2)
    ).paths
    at_once = table(find_contacts(paths, 10, legs_per_slice=10**9))
    monkeypatch.setattr(grid, "_PAIRS_PER_BATCH", 500)
    np.testing.assert_allclose(table(find_contacts(paths, 10, legs_per_slice=1)), at_once, rtol=0, atol=1e-6)


@given(st.lists(st.tuples(st.permutations(range(3)), st.integers(0, 30), st.integers(0, 8))))
def test_merging_matches_painting_half_seconds(intervals):
    rows = [(a, b, start, start + length) for (a, b, _), start, length in intervals]
    painted = {(min(a, b), max(a, b), half) for a, b, start, end in rows for half in range(2 * start, 2 * end + 1)}
    starts = sorted((a, b, half / 2) for a, b, half in painted if (a, b, half - 1) not in painted)
    ends = sorted((a, b, half / 2) for a, b, half in painted if (a, b, half + 1) not in painted)
    expected = sorted((start, a, b, end) for (a, b, start), (_, _, end) in zip(starts, ends, strict=True))
    contacts = Contacts.merged(*np.reshape(rows, (-1, 4)).T)
    assert list(zip(contacts.start, contacts.a, contacts.b, contacts.end, strict=True)) == expected
    assert contacts.a.dtype == contacts.b.dtype == np.int32
