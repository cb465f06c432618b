import numpy as np
import pytest

from mobility.errors import MobilityError
from tests.mobility.positions.samples import UNIX, intervals, lines, load


def walk(folder, rows, **settings):
    """Rows of id, time and x, in metres."""
    return load(folder, "id,t,x,y\n" + lines(f"{node},{t},{x},1000" for node, t, x in rows), **settings)


def waypoints(movement):
    return movement.paths.tracks[0].x.tolist()


@pytest.mark.parametrize("way", [1, -1])
def test_the_later_fix_of_one_time_wins_in_either_order(tmp_path, way):
    movement = walk(tmp_path, [("a", 0, 1), ("a", 0, 1), ("a", 10, 2), ("a", 10, 3), ("a", 20, 4)][::way])
    assert waypoints(movement) == [1, 3, 4]
    assert movement.mended["duplicate fix dropped"] == 1
    assert movement.mended["fix replaced by a later one of the same time"] == 1


@pytest.mark.parametrize("bad", [[0], [11], [4], [4, 5, 6], [3, 5], [3, 5, 7], [0, 1]])
@pytest.mark.parametrize("far", [9e4, 1e163])
def test_spikes_go_and_their_neighbours_stay(tmp_path, bad, far):
    movement = walk(tmp_path, [("a", 10 * i, far if i in bad else i) for i in range(12)])
    assert waypoints(movement) == [i for i in range(12) if i not in bad]
    assert sum(movement.mended.values()) == len(bad)


def test_a_lasting_jump_is_not_travelled(tmp_path):
    rows = [("a", 10 * i, 0 if i < 6 else 90_000) for i in range(12)] + [("b", t, 45_000) for t in (0, 110)]
    movement = walk(tmp_path, rows)
    assert (intervals(movement), movement.mended) == ([], {"jump at an impossible speed left as an absence": 1})
    assert len(walk(tmp_path, rows, max_speed_mps=10_000).contacts) == 1


def test_a_node_is_absent_across_a_long_gap(tmp_path):
    rows = [("a", t, 0) for t in (0, 60, 120, 7200, 7260)] + [("b", t, 5) for t in range(0, 7261, 60)]
    movement = walk(tmp_path, rows)
    assert intervals(movement) == [(0, 120), (7200, 7260)]
    assert movement.mended == {"long gap left as an absence": 1}
    assert np.isnan(movement.paths.positions(0, 3000)).all()
    assert intervals(walk(tmp_path, rows, max_gap_s=8000)) == [(0, 7260)]


@pytest.mark.parametrize("other_pace", [3600, 60])
def test_a_steady_coarse_pace_is_no_gap(tmp_path, other_pace):
    rows = [("a", 3600 * h, 0) for h in (0, 1, 2, 3, 9, 10)] + [("b", t, 5) for t in range(0, 36_001, other_pace)]
    assert intervals(walk(tmp_path, rows)) == [(0, 10_800), (32_400, 36_000)]


def test_unusable_fixes_are_counted_and_their_node_is_kept(tmp_path):
    rows = [("a", UNIX + t, 1) for t in (0, 10, 20)] + [("a", 0, 1), ("a", "", 1), ("b", UNIX, "")]
    movement = walk(tmp_path, rows)
    assert (movement.ids, movement.duration_s) == (("a", "b"), 20)
    assert movement.mended == {
        "fix from an unset clock dropped": 1,
        "fix without a position dropped": 1,
        "fix without a time dropped": 1,
        "node with fewer than two fixes meets nobody": 1,
    }


def test_a_trace_of_nothing_but_jumps_is_refused(tmp_path):
    with pytest.raises(MobilityError, match="most steps are faster"):
        walk(tmp_path, [("a", t, 9000 * t) for t in range(20)])
