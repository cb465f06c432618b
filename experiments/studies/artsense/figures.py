"""Figs. 4-8. Each of Figs. 5-8 has a column for each of the first three readings."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from experiments.results.tables import Table
from experiments.studies import panels
from experiments.studies.artsense.settings import Settings
from experiments.studies.findings import rows_of

_RANK = "Good participants, by trust"
# A figure's title, and what its lower row runs over.
_FIGURES = {
    "5": ("an adversary, by its nature", "Task"),
    "6": ("an adversary, by the number who collude", "Task"),
    "7": ("good participants, by α = β and γ", _RANK),
    "8": ("good participants, by the maximum cloaking factor", _RANK),
}


def figures(settings: Settings, tables: Mapping[str, Table]) -> dict[str, Figure]:
    readings = list(settings.readings)[:3]
    curves = {f"fig{number}": _curves(number, readings, tables["curves"]) for number in _FIGURES}
    return {"fig4": _blinding(tables["blinding_ms"]), **curves}


def _curves(number: str, readings: list[str], table: Table) -> Figure:
    title, lower_axis = _FIGURES[number]
    figure, axes = panels.grid(f"ARTSense, Fig. {number}: {title}", 2, len(readings))
    for reading, upper, lower in zip(readings, *axes, strict=True):
        panels.curves(upper, table, reading, f"{number}a")
        panels.curves(lower, table, reading, f"{number}b")
        panels.name(upper, reading, "Task", "Reputation" if reading == readings[0] else "")
        panels.name(lower, "", lower_axis, "Trust" if reading == readings[0] else "")
        upper.set_ylim(-0.03, 1.03)
        lower.set_ylim(-0.03, 1.03)
    panels.legend_below(figure, axes[0, 0])
    return figure


def _blinding(table: Table) -> Figure:
    figure, ((axes,),) = panels.grid("ARTSense, Fig. 4: the cost of a blind signature to the client", 1, 1)
    for phase, shift, colour in zip(("blinding", "unblinding"), (-0.2, 0.2), panels.COLOURS, strict=False):
        rows = rows_of(table, phase=phase)
        mean, place = panels.column(rows, "mean"), np.arange(len(rows))
        axes.bar(place + shift, mean, 0.38, yerr=panels.column(rows, "high") - mean, color=colour, label=phase)
        axes.set_xticks(place, [str(row["key_bits"]) for row in rows])
    panels.name(axes, "", "Key size (bits)", "CPU time (ms)")
    panels.legend_below(figure, axes)
    return figure
