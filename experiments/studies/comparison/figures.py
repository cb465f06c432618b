"""Draw each measure against the faulty share, with a panel per attack and a line per scorer."""

import math
from itertools import cycle
from typing import NamedTuple

from matplotlib.figure import Figure

from experiments.report import style
from experiments.results.tables import Table
from experiments.studies.comparison.attacks import NO_ATTACK, AttackSettings
from experiments.studies.findings import rows_of
from experiments.studies.panels import plot_by_faulty_share


class _LineStyle(NamedTuple):
    colour: str
    marker: str


_LINE_STYLES = {
    "raw": _LineStyle(style.MUTED, "x"),
    "robust": _LineStyle(style.SKY, "v"),
    "beta": _LineStyle(style.ORANGE, "^"),
    "gompertz": _LineStyle(style.BLUE, "o"),
    "dtsrs": _LineStyle(style.GREEN, "s"),
    "artsense": _LineStyle(style.PURPLE, "D"),
    "shield": _LineStyle(style.VERMILION, "P"),
}
# For the other scorers, in turn.
_SPARE_STYLES = (
    _LineStyle(style.INK, "*"),
    _LineStyle("#8c6d31", "<"),
    _LineStyle("#6a3d9a", ">"),
    _LineStyle("#999933", "h"),
)
_MOST_PANELS_ACROSS = 3


def figures(settings: AttackSettings, table: Table, unit: str) -> dict[str, Figure]:
    """Return a figure for each measure, by its column. `unit` is that of the field's values."""
    labels = {"rmse": f"RMSE ({style.label(unit)})", "mcc": "MCC", "mcc_without_path_hiding": "MCC, no path hiding"}
    drawn = {column: _figure(settings, table, column, label) for column, label in labels.items()}
    return {name: figure for name, figure in drawn.items() if figure is not None}


def _figure(settings: AttackSettings, table: Table, column: str, label: str) -> Figure | None:
    """Draw one column of scorers.csv, or return None if none of the scorers has it."""
    across = min(_MOST_PANELS_ACROSS, len(settings.attacks))
    down = math.ceil(len(settings.attacks) / across)
    figure = style.new_figure(0.6 + 2.2 * down)
    spare = cycle(_SPARE_STYLES)
    line_styles = {scorer: _LINE_STYLES.get(scorer) or next(spare) for scorer in dict.fromkeys(table["scorer"])}
    lines = {}
    for index, attack in enumerate(settings.attacks):
        at_bottom = index + across >= len(settings.attacks)
        at_left = index % across == 0
        axes = figure.add_subplot(down, across, index + 1)
        style.styled(axes, "Faulty nodes (%)" if at_bottom else "", label if at_left else "")
        axes.set_title(attack, color=style.INK, fontsize=10)
        for scorer, line_style in line_styles.items():
            if scorer == "raw" and column != "rmse":
                continue  # It keeps no reputations.
            rows = [row for row in rows_of(table, scorer=scorer) if row["attack"] in (NO_ATTACK, attack)]
            if any(row[column] is not None for row in rows):
                lines[scorer] = plot_by_faulty_share(axes, rows, column, line_style.colour, marker=line_style.marker)
        if column == "rmse":
            axes.set_ylim(bottom=0)
        else:
            axes.set_ylim(-1.08, 1.08)
    if not lines:
        return None
    style.legend(figure, [(line, scorer) for scorer, line in lines.items()])
    return figure
