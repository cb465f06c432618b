import numpy as np
import pytest

from mobility.errors import MobilityError
from mobility.paths import Paths, checked_track

NAN = float("nan")
WITH_GAP = checked_track([[10, 20, 20, 40, 50], [0, 10, NAN, 30, 30], [5, 5, NAN, -5, 15]], "test")
EMPTY = checked_track([[], [], []], "test")


def test_positions_are_nan_only_while_absent():
    x, y = Paths((WITH_GAP,)).positions(0, [9, 10, 15, 20, 30, 40, 45, 50, 51])
    np.testing.assert_array_equal(x, [NAN, 0, 5, 10, NAN, 30, 30, 30, NAN])
    np.testing.assert_array_equal(y, [NAN, 5, 5, 5, NAN, -5, 5, 15, NAN])
    assert np.isnan(Paths((EMPTY,)).positions(0, [0, 1])).all()


def test_bounds_ignore_gaps_and_empty_tracks():
    assert Paths((WITH_GAP, EMPTY)).bounds() == (0, -5, 30, 15)


@pytest.mark.parametrize(("start", "end"), [(0, 99), (12, 45), (15, 20), (20, 40), (25, 50), (12, 30), (60, 70)])
def test_a_cut_track_is_the_same_inside_and_absent_outside(start, end):
    times = np.arange(0, 70, 0.5)
    expected = np.where((start <= times) & (times <= end), WITH_GAP.at(times), NAN)
    np.testing.assert_allclose(WITH_GAP.between(start, end).at(times), expected)


@pytest.mark.parametrize(
    "columns", [[[1, 0], [0, 0], [0, 0]], [[0, 1], [0], [0, 0]], [[0], [np.inf], [0]], [[0], [NAN], [0]], [[0], [0]]]
)
def test_broken_tracks_are_refused(columns):
    with pytest.raises(MobilityError, match="node 7"):
        checked_track(columns, "node 7")
