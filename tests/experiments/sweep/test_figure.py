import math

import pytest

from experiments.sweep.figure import layout
from experiments.sweep.panels import Curve, as_png_and_pdf, draw_panels


@pytest.mark.parametrize(
    ("varied", "expected"),
    [
        ({}, ("", [])),
        ({"strategy": [1, 2]}, ("strategy", [])),
        ({"droppers": [1, 2], "strategy": [1, 2]}, ("droppers", ["strategy"])),
        ({"strategy": [1, 2], "range": [1, 2], "droppers": [1, 2]}, ("droppers", ["range", "strategy"])),
        ({"range": [1, 2], "droppers": [1]}, ("range", ["droppers"])),
    ],
)
def test_a_panel_per_strategy_and_a_line_per_value(varied, expected):
    assert layout(varied) == expected


def test_panels_show_their_curves_and_users_text_stays_text():
    banded = Curve([0, 7200, 36000], [0, 0.5, 1], [0, 0.25, 0.8], [0, 0.75, 1.2])
    bare = Curve([0, 7200], [0, -0.5], [math.nan] * 2, [math.nan] * 2)
    figure = draw_panels({r"$\nosuch$": {"_a": banded, "道": bare}, "b": {"道": banded}}, "$x^$")
    left, right = figure.axes
    assert [line.get_xydata().tolist() for line in left.lines[1:]] == [[[0, 0], [2, 0.5], [10, 1]], [[0, 0], [2, -0.5]]]
    assert set(left.collections[0].get_paths()[0].vertices[:, 1]) == {0, 0.25, 0.75, 0.8, 1}
    assert right.lines[1].get_color() == left.lines[2].get_color()
    files = as_png_and_pdf(figure)
    assert (files["png"][1:4], files["pdf"][1:4]) == (b"PNG", b"PDF")
