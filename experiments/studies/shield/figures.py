"""Draw accuracy and work against the faulty share: a colour per attack, dashed without the filter."""

from itertools import cycle

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.report import style
from experiments.results.tables import Table
from experiments.studies.comparison.attacks import NO_ATTACK, AttackSettings
from experiments.studies.findings import rows_of
from experiments.studies.panels import plot_by_faulty_share

_COLOURS = (style.PURPLE, style.BLUE, style.VERMILION, style.GREEN, style.ORANGE, style.SKY)
# For each figure, the column and the axis label of each panel.
_PANELS = {
    "accuracy": {
        "accuracy": "Share of right verdicts",
        "accepted_rmse": "RMSE of accepted readings (dB)",
        "mcc": "MCC over nodes",
    },
    "work": {"classified": "Share of reports classified", "cpu_s": "CPU time (s)"},
}


def figures(settings: AttackSettings, table: Table) -> dict[str, Figure]:
    if "classified" not in table:
        # A stored study may have only the share that passed the filter.
        table = {**table, "classified": table["passed_filter"]}
    return {name: _figure(settings, table, panels) for name, panels in _PANELS.items()}


def _figure(settings: AttackSettings, table: Table, panels: dict[str, str]) -> Figure:
    figure = style.new_figure()
    lines = {}
    for axes, (column, label) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        style.styled(axes, "Faulty nodes (%)", label)
        for attack, colour in zip(settings.attacks, cycle(_COLOURS)):
            filtered = [row for row in rows_of(table, filter="on") if row["attack"] in (NO_ATTACK, attack)]
            unfiltered = [row for row in rows_of(table, filter="off") if row["attack"] in (NO_ATTACK, attack)]
            plot_by_faulty_share(axes, unfiltered, column, colour, linestyle="--")
            lines[attack] = plot_by_faulty_share(axes, filtered, column, colour, marker="o")
        axes.set_ylim(bottom=-1.08 if column == "mcc" else 0)
    dashed = Line2D([], [], color=style.MUTED, linestyle="--")
    entries = [(line, attack) for attack, line in lines.items()]
    style.legend(figure, [*entries, (dashed, "no filter")])
    return figure
