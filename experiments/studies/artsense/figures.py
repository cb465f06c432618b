"""Draw the paper's Figs. 4-8. Figs. 5-8 have a column for each of the first three interpretations."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from experiments.results.tables import Table
from experiments.studies import panels
from experiments.studies.artsense.settings import Settings
from experiments.studies.findings import rows_of


class _Labels(NamedTuple):
    title: str
    trust_xlabel: str


_BY_RANK = "Good participants, by trust"
_FIGURES = {
    "5": _Labels("an adversary, by its nature", "Task"),
    "6": _Labels("an adversary, by the number who collude", "Task"),
    "7": _Labels("good participants, by α = β and γ", _BY_RANK),
    "8": _Labels("good participants, by the maximum cloaking factor", _BY_RANK),
}


def figures(settings: Settings, tables: Mapping[str, Table]) -> dict[str, Figure]:
    interpretations = list(settings.readings)[:3]
    drawn = {"fig4": _blinding_times(tables["blinding_ms"])}
    for number in _FIGURES:
        drawn[f"fig{number}"] = _reputation_and_trust(number, interpretations, tables["curves"])
    return drawn


def _reputation_and_trust(number: str, interpretations: list[str], curves: Table) -> Figure:
    """Draw one of Figs. 5-8, with reputation (a) in the upper row and trust (b) in the lower."""
    labels = _FIGURES[number]
    figure, (upper_row, lower_row) = panels.new_grid(
        f"ARTSense, Fig. {number}: {labels.title}", 2, len(interpretations)
    )
    for interpretation, upper, lower in zip(interpretations, upper_row, lower_row, strict=True):
        at_left = interpretation == interpretations[0]
        panels.plot_curves(upper, curves, interpretation, f"{number}a")
        panels.plot_curves(lower, curves, interpretation, f"{number}b")
        panels.label(upper, interpretation, xlabel="Task", ylabel="Reputation" if at_left else "")
        panels.label(lower, xlabel=labels.trust_xlabel, ylabel="Trust" if at_left else "")
        upper.set_ylim(panels.SCORE_LIMITS)
        lower.set_ylim(panels.SCORE_LIMITS)
    panels.legend_below(figure, upper_row[0])
    return figure


def _blinding_times(table: Table) -> Figure:
    """Draw Fig. 4, with a pair of bars for each key size."""
    figure, [[axes]] = panels.new_grid("ARTSense, Fig. 4: the cost of a blind signature to the client", 1, 1)
    shifts = {"blinding": -0.2, "unblinding": 0.2}
    for (phase, shift), colour in zip(shifts.items(), panels.COLOURS, strict=False):
        rows = rows_of(table, phase=phase)
        mean = panels.column(rows, "mean")
        ticks = np.arange(len(rows))
        axes.bar(ticks + shift, mean, 0.38, yerr=panels.column(rows, "high") - mean, color=colour, label=phase)
        axes.set_xticks(ticks, [str(row["key_bits"]) for row in rows])
    panels.label(axes, xlabel="Key size (bits)", ylabel="CPU time (ms)")
    panels.legend_below(figure, axes)
    return figure
