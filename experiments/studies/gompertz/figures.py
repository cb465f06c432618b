"""Figs. 5-8 under the first reading, and Table 3 under each."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from experiments.report import style
from experiments.results.tables import Table
from experiments.studies import panels
from experiments.studies.findings import rows_of
from experiments.studies.gompertz.recordings import TABLE_1
from experiments.studies.gompertz.settings import Settings
from experiments.studies.gompertz.trial import AVERAGES

_TITLE = "Gompertz on synthetic recordings, "


def figures(settings: Settings, tables: Mapping[str, Table]) -> dict[str, Figure]:
    reading, curves = next(iter(settings.readings)), tables["curves"]
    return {
        "fig5_and_7": _devices(curves, reading),
        "fig6": _errors(curves, reading),
        "fig8": _attackers(curves, reading),
        "table3": _table_3(settings, tables["measurements"]),
    }


def _devices(table: Table, reading: str) -> Figure:
    figure, grid = panels.grid(_TITLE + "Figs. 5 and 7: scenario 1, shaded while in the pocket", 2, 4)
    for index, (axes, places) in enumerate(zip(grid.flat, TABLE_1, strict=True)):
        panels.curves(axes, table, reading, f"scenario 1, device {index + 1}")
        panels.name(axes, f"device {index + 1}", "Minute" if index >= 4 else "", "" if index % 4 else "Reputation")
        axes.set(xlim=(0, 60), ylim=(-0.03, 1.03))
        for stay in (stay for stay, place in enumerate(places) if place == "1"):
            axes.axvspan(10 * stay, 10 * stay + 10, color=style.RULE, linewidth=0, zorder=0)
    panels.legend_below(figure, grid[0, 0])
    return figure


def _errors(table: Table, reading: str) -> Figure:
    figure, (row,) = panels.grid(_TITLE + "Fig. 6: each average less the truth", 1, 2)
    for scenario, axes in enumerate(row, 1):
        panels.curves(axes, table, reading, f"scenario {scenario}, error")
        panels.name(axes, f"scenario {scenario}", "Minute", "Error (dB)" if scenario == 1 else "")
    panels.legend_below(figure, row[0])
    return figure


def _attackers(table: Table, reading: str) -> Figure:
    figure, ((axes,),) = panels.grid(_TITLE + "Fig. 8: device 7 adds 30 dB, and device 8 noise", 1, 1)
    panels.curves(axes, table, reading, "scenario 2, attackers")
    panels.name(axes, "", "Minute", "Reputation")
    axes.set_ylim(-0.03, 1.03)
    panels.legend_below(figure, axes)
    return figure


def _table_3(settings: Settings, table: Table) -> Figure:
    figure, grid = panels.grid(_TITLE + "Table 3: mean RMSE under each reading", 2, 1)
    place = np.arange(len(settings.readings) + 1)
    for scenario, (axes, paper) in enumerate(zip(grid.flat, settings.table_3, strict=True), 1):
        for index, name in enumerate(AVERAGES):
            rows = rows_of(table, name=f"scenario {scenario} RMSE, {name}")
            mean = panels.column(rows, "mean")
            heights, errors = [paper[index], *mean], [np.nan, *(panels.column(rows, "high") - mean)]
            axes.bar(place + 0.2 * index - 0.3, heights, 0.18, yerr=errors, color=panels.COLOURS[index], label=name)
        axes.set_xticks(place, ["paper (real)", *map(style.label, settings.readings)])
        panels.name(axes, f"scenario {scenario}", "", "RMSE (dB)")
    panels.legend_below(figure, grid[0, 0])
    return figure
