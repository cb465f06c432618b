"""Figs. 6-9, under one reading."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from experiments.results.tables import Table
from experiments.studies import panels
from experiments.studies.dtsrs.trial import FALSE_LEVELS, STARTS


def figures(reading: str, table: Table) -> dict[str, Figure]:
    return {
        "fig6": _weights(reading, table),
        "fig7": _attackers(reading, table, "7", "on-off attackers, by their nature", STARTS[1:]),
        "fig8": _attackers(reading, table, "8", "colluders, by their number", STARTS),
        "fig9": _accuracy(reading, table),
    }


def _weights(reading: str, table: Table) -> Figure:
    figure, ((axes,),) = panels.grid("DTSRS, Fig. 6: good readings from a cold start, with W4 = 1 − W1", 1, 1)
    panels.curves(axes, table, reading, "6")
    panels.name(axes, "", "Task", "Trust")
    axes.set_ylim(-0.03, 1.03)
    panels.legend_below(figure, axes)
    return figure


def _attackers(reading: str, table: Table, number: str, title: str, starts: Sequence[str]) -> Figure:
    figure, grid = panels.grid(f"DTSRS, Fig. {number}: {title}", 2, len(starts), sharey=True)
    for start, upper, lower in zip(starts, *grid, strict=True):
        panels.curves(upper, table, reading, f"{number}a {start}")
        panels.curves(lower, table, reading, f"{number}b {start}")
        panels.name(upper, f"{start} start", "", "Reputation" if start == starts[0] else "")
        panels.name(lower, "", "Task", "Trust" if start == starts[0] else "")
    grid[0, 0].set_ylim(-0.03, 1.03)
    panels.legend_below(figure, grid[0, 0])
    return figure


def _accuracy(reading: str, table: Table) -> Figure:
    figure, (row,) = panels.grid("DTSRS, Fig. 9: averages with 30 colluders of 100", 1, len(FALSE_LEVELS))
    for level, axes in zip(FALSE_LEVELS, row, strict=True):
        panels.curves(axes, table, reading, f"9 {level} dB")
        axes.lines[-1].set_linestyle("--")
        panels.name(axes, f"false data {level} dB", "Task", "Level (dB)" if level == FALSE_LEVELS[0] else "")
    panels.legend_below(figure, row[0])
    return figure
