"""Draw, for each table and scorer, the share of the faulty that is found and of the untouched that is accused."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from experiments.report import style
from experiments.results.tables import Table
from experiments.studies.findings import rows_of
from experiments.studies.panels import COLOURS, column, label, new_grid

_PANELS = (("Faulty found (%)", "found", "faulty"), ("Untouched accused (%)", "accused", "untouched"))


def figure(trials: Table) -> Figure:
    """Return two panels of bars, over all faults and seeds."""
    drawn, grid = new_grid("Faults added to tables of readings", len(_PANELS), 1)
    titles = list(dict.fromkeys(trials["readings"]))
    scorers = list(dict.fromkeys(trials["scorer"]))
    width = 0.8 / len(scorers)
    entries = {}
    for (axes,), (title, part, whole) in zip(grid, _PANELS, strict=True):
        label(axes, title)
        for place, (scorer, colour) in enumerate(zip(scorers, cycle(COLOURS))):
            by_table = [rows_of(trials, readings=table, scorer=scorer) for table in titles]
            shares = [100 * column(rows, part).sum() / column(rows, whole).sum() for rows in by_table]
            bars = axes.bar(np.arange(len(titles)) + (place + 0.5) * width - 0.4, shares, 0.9 * width, color=colour)
            axes.bar_label(bars, fmt="%.3g", fontsize=8, color=style.INK)
            entries[scorer] = bars[0]
        axes.set_xticks(range(len(titles)), [style.label(table) for table in titles])
        axes.set_ylim(0, 1.12 * max(axes.get_ylim()[1], 1))
    style.legend(drawn, [(bar, scorer) for scorer, bar in entries.items()], on_the_right=True)
    return drawn
