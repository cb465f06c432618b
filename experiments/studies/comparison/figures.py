"""A panel per attack, and a line per scorer."""

from matplotlib.figure import Figure

from experiments.report import style
from experiments.results.tables import Table
from experiments.studies.comparison.attacks import NO_ATTACK, AttackSettings
from experiments.studies.comparison.curves import curve
from experiments.studies.findings import rows_of

_LOOKS = {
    "raw": (style.MUTED, "x"),
    "robust": (style.SKY, "v"),
    "beta": (style.ORANGE, "^"),
    "gompertz": (style.BLUE, "o"),
    "dtsrs": (style.GREEN, "s"),
    "artsense": (style.PURPLE, "D"),
    "shield": (style.VERMILION, "P"),
}
_MOST_COLUMNS = 3


def figures(settings: AttackSettings, table: Table) -> dict[str, Figure]:
    labels = {"rmse": "RMSE (dB)", "mcc": "MCC", "mcc_without_path_hiding": "MCC, no path hiding"}
    drawn = {column: _panels(settings, table, column, label) for column, label in labels.items()}
    return {name: figure for name, figure in drawn.items() if figure.legends}


def _panels(settings: AttackSettings, table: Table, column: str, label: str) -> Figure:
    columns = min(_MOST_COLUMNS, len(settings.attacks))
    lines = -(-len(settings.attacks) // columns)
    figure, handles = style.new_figure(0.6 + 2.2 * lines), {}
    for place, attack in enumerate(settings.attacks):
        last, first = place + columns >= len(settings.attacks), place % columns == 0
        axes = style.styled(figure.add_subplot(lines, columns, place + 1), "Faulty nodes (%)" * last, label * first)
        axes.set_title(attack, color=style.INK, fontsize=10)
        for name, (colour, marker) in _LOOKS.items():
            rows = [row for row in rows_of(table, scorer=name) if row["attack"] in (NO_ATTACK, attack)]
            if any(row[column] is not None for row in rows) and (column == "rmse" or name != "raw"):
                handles[name] = curve(axes, rows, column, colour, marker=marker)
        axes.set_ylim(*((0, None) if column == "rmse" else (-1.08, 1.08)))
    if handles:
        style.legend(figure, [(handle, name) for name, handle in handles.items()])
    return figure
