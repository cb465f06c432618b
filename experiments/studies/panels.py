"""The parts that the studies' figures share: grids of panels, curves of means, and legends.

This module imports matplotlib, so only a study's `figures.py` imports it.
"""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.report import style
from experiments.results.tables import Table
from experiments.studies.findings import Row, rows_of
from server.grid import Floats

COLOURS = (style.BLUE, style.VERMILION, style.GREEN, style.ORANGE, style.PURPLE, style.SKY)
# Axis limits for a score from 0 to 1, with room for a line that runs along either end.
SCORE_LIMITS = (-0.03, 1.03)


def new_grid(
    title: str, rows: int, columns: int, sharey: Literal["row", "all"] = "row"
) -> tuple[Figure, list[list[Axes]]]:
    """Return a titled figure and its panels, indexed by row and column."""
    figure = style.new_figure(0.9 + 1.9 * rows)
    figure.suptitle(title, x=0.01, ha="left", color=style.INK, fontsize=11)
    grid = figure.subplots(rows, columns, squeeze=False, sharey=sharey)
    return figure, [list(row) for row in grid]


def label(axes: Axes, title: str = "", xlabel: str = "", ylabel: str = "") -> None:
    """Give a panel the common style, its title and its axis labels."""
    style.styled(axes, xlabel, ylabel)
    axes.set_title(style.label(title), color=style.MUTED, fontsize=9)


def column(rows: Sequence[Row], name: str) -> Floats:
    """Return a column of the rows as an array, with NaN for an empty cell."""
    return np.array([row[name] for row in rows], dtype=np.float64)


def plot_curves(axes: Axes, curves: Table, interpretation: str, panel: str) -> None:
    """Draw one panel of the `curves` table of `interpretations.py`: each series' mean, in its 95% band."""
    in_panel = rows_of(curves, reading=interpretation, panel=panel)
    all_series = dict.fromkeys(row["series"] for row in in_panel)
    for series, colour in zip(all_series, cycle(COLOURS)):
        rows = [row for row in in_panel if row["series"] == series]
        step = column(rows, "step")
        axes.plot(step, column(rows, "mean"), color=colour, linewidth=1.3, label=series)
        axes.fill_between(step, column(rows, "low"), column(rows, "high"), color=colour, alpha=0.15, linewidth=0)


def plot_by_faulty_share(axes: Axes, rows: Sequence[Row], name: str, colour: str, **line_style: Any) -> Line2D:
    """Draw column `name` against the rows' `share` in percent: a dot for each row, and a line through the means."""
    measured = [row for row in rows if row[name] is not None]
    percent = 100 * column(measured, "share")
    values = column(measured, name)
    axes.scatter(percent, values, 5, colour, alpha=0.4, linewidths=0)
    distinct = np.unique(percent)
    means = [values[percent == each].mean() for each in distinct]
    (line,) = axes.plot(distinct, means, color=colour, linewidth=1.4, markersize=4, **line_style)
    return line


def legend_below(figure: Figure, axes: Axes) -> None:
    """Put the legend of one panel under the whole figure."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=6,
        frameon=False,
        fontsize=9,
        labelcolor=style.INK,
        handlelength=1.2,
        columnspacing=1.2,
    )
