"""Panels of the tables that `variants` makes: means over seeds, with their 95% intervals."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.report import style
from experiments.results.tables import Table
from experiments.studies.findings import rows_of
from server.grid import Floats

COLOURS = (style.BLUE, style.VERMILION, style.GREEN, style.ORANGE, style.PURPLE, style.SKY)


def grid(title: str, rows: int, columns: int, sharey: Any = "row") -> tuple[Figure, Any]:
    figure = style.new_figure(0.9 + 1.9 * rows)
    figure.suptitle(title, x=0.01, ha="left", color=style.INK, fontsize=11)
    return figure, figure.subplots(rows, columns, squeeze=False, sharey=sharey)


def name(axes: Axes, title: str, xlabel: str = "", ylabel: str = "") -> None:
    style.styled(axes, xlabel, ylabel).set_title(style.label(title), color=style.MUTED, fontsize=9)


def column(rows: Sequence[Mapping[str, Any]], key: str) -> Floats:
    return np.array([row[key] for row in rows], dtype=np.float64)


def curves(axes: Axes, table: Table, reading: str, panel: str) -> None:
    rows = rows_of(table, reading=reading, panel=panel)
    for series, colour in zip(dict.fromkeys(row["series"] for row in rows), cycle(COLOURS)):
        own = [row for row in rows if row["series"] == series]
        step = column(own, "step")
        axes.plot(step, column(own, "mean"), color=colour, linewidth=1.3, label=series)
        axes.fill_between(step, column(own, "low"), column(own, "high"), color=colour, alpha=0.15, linewidth=0)


def legend_below(figure: Figure, axes: Axes) -> None:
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
