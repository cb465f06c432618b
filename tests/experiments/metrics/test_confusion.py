import numpy as np
import pytest

from experiments.metrics.confusion import Confusion


@pytest.mark.parametrize(
    ("counts", "mcc"),
    [
        ((10, 90, 0, 0), 1),
        ((0, 0, 90, 10), -1),
        ((6, 3, 1, 2), 16 / 1120**0.5),  # (18 - 2) / sqrt(7 · 8 · 4 · 5)
        ((0, 90, 0, 10), 0),
        ((0, 100, 0, 0), 0),
    ],
)
def test_equation_5(counts, mcc):
    assert Confusion(*counts).mcc == pytest.approx(mcc)


def test_indefinite_is_wrong_on_both_sides():
    levels = np.array([0, 1, 2, 2, 0, 1, 2, 2, 2])
    hostile = np.array([True] * 4 + [False] * 5)
    assert Confusion.of(levels, hostile) == Confusion(tp=1, tn=3, fp=2, fn=3)
