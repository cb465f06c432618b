"""Draw the paper's Figs. 6-9 under one interpretation."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from experiments.results.tables import Table
from experiments.studies import panels
from experiments.studies.dtsrs.trial import COLLUSION_STARTS, FALSE_LEVELS_DB, ON_OFF_STARTS


def figures(interpretation: str, curves: Table) -> dict[str, Figure]:
    return {
        "fig6": _trust_weights(interpretation, curves),
        "fig7": _attack(interpretation, curves, "7", "on-off attackers, by their nature", ON_OFF_STARTS),
        "fig8": _attack(interpretation, curves, "8", "colluders, by their number", COLLUSION_STARTS),
        "fig9": _accuracy(interpretation, curves),
    }


def _trust_weights(interpretation: str, curves: Table) -> Figure:
    figure, [[axes]] = panels.new_grid("DTSRS, Fig. 6: good readings from a cold start, with W4 = 1 − W1", 1, 1)
    panels.plot_curves(axes, curves, interpretation, "6")
    panels.label(axes, xlabel="Task", ylabel="Trust")
    axes.set_ylim(panels.SCORE_LIMITS)
    panels.legend_below(figure, axes)
    return figure


def _attack(interpretation: str, curves: Table, number: str, title: str, starts: Sequence[str]) -> Figure:
    """Draw Fig. 7 or 8 with a column per start: reputation (a) in the upper row, and trust (b) in the lower."""
    figure, (upper_row, lower_row) = panels.new_grid(f"DTSRS, Fig. {number}: {title}", 2, len(starts), sharey="all")
    for start, upper, lower in zip(starts, upper_row, lower_row, strict=True):
        at_left = start == starts[0]
        panels.plot_curves(upper, curves, interpretation, f"{number}a {start}")
        panels.plot_curves(lower, curves, interpretation, f"{number}b {start}")
        panels.label(upper, f"{start} start", ylabel="Reputation" if at_left else "")
        panels.label(lower, xlabel="Task", ylabel="Trust" if at_left else "")
    upper_row[0].set_ylim(panels.SCORE_LIMITS)
    panels.legend_below(figure, upper_row[0])
    return figure


def _accuracy(interpretation: str, curves: Table) -> Figure:
    figure, [row] = panels.new_grid("DTSRS, Fig. 9: averages with 30 colluders of 100", 1, len(FALSE_LEVELS_DB))
    for level, axes in zip(FALSE_LEVELS_DB, row, strict=True):
        panels.plot_curves(axes, curves, interpretation, f"9 {level} dB")
        axes.lines[-1].set_linestyle("--")  # The last series is the truth.
        panels.label(axes, f"false data {level} dB", xlabel="Task", ylabel="Level (dB)" if axes is row[0] else "")
    panels.legend_below(figure, row[0])
    return figure
