"""The two schemes by attack rate, the matrix of attack and scheme, and the price of privacy."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from experiments.report import style
from experiments.results.csv_tables import format_float
from experiments.results.tables import Table
from experiments.studies.beyond.grid import ATTACKERS
from experiments.studies.beyond.matrix import DEFENDED
from experiments.studies.beyond.privacy import NONE
from experiments.studies.beyond.runs import FLOW, TRUSTMETER
from experiments.studies.beyond.settings import Settings
from experiments.studies.findings import rows_of
from experiments.studies.trustmeter.points import percent

Rows = list[dict[str, Any]]

_SCHEMES = {TRUSTMETER: "TrustMeter", DEFENDED: "with\ndefences", FLOW: "flow"}
_MATRIX_PANELS = {
    "mcc": ("Final MCC", "{:z.2f}", style.SKY),
    "attackers_ever_untrusted": ("Attackers ever untrusted", "{:.0%}", style.SKY),
    "honest_ever_untrusted": ("Honest ever untrusted", "{:.1%}", style.VERMILION),
}
_COSTS = {
    "latency_s": ("Mean latency (min)", 60),
    "bytes_per_node": ("Traffic (MB a node)", 1e6),
    "mcc": ("Final MCC", 1),
}
_MARKERS = {NONE: "o", "min_exchanges": "s", "min_jumbling": "^"}


def figures(settings: Settings, tables: Mapping[str, Table]) -> dict[str, Figure]:
    drawn = {"privacy": _privacy(rows_of(tables["privacy"]))}
    if "matrix" in tables:
        drawn["matrix"] = _matrix(rows_of(tables["matrix"]))
    if rows := rows_of(tables.get("grid", {}), share=float(format_float(settings.attacker_share))):
        drawn["schemes"] = _schemes(settings, rows)
    return drawn


def _footnote(figure: Figure, rows: Rows, text: str) -> None:
    counts = sorted({row["seeds"] for row in rows})
    span = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
    seeds = "One seed." if counts == [1] else f"Mean of {span} seeds."
    figure.supxlabel(f"{seeds} {text}", color=style.MUTED, fontsize=8.5)


def _schemes(settings: Settings, rows: Rows) -> Figure:
    figure = style.new_figure()
    figure.set_size_inches(7.5, 3)
    rates, entries = sorted({row["rate"] for row in rows}), {}
    for axes, (attack, who) in zip(figure.subplots(1, 2, sharey=True), ATTACKERS.items(), strict=True):
        style.styled(axes, f"{attack.capitalize()} rate", "Final MCC" if attack == "drop" else "")
        axes.set_title(f"{percent(settings.attacker_share)} {who}", color=style.INK, fontsize=11)
        for scheme, colour, marker in ((FLOW, style.BLUE, "o"), (TRUSTMETER, style.VERMILION, "s")):
            cells = [[row[scheme] for row in rows if (row["attack"], row["rate"]) == (attack, x)] for x in rates]
            mcc = np.array(cells, dtype=float)
            axes.fill_between(rates, mcc.min(axis=1), mcc.max(axis=1), color=colour, alpha=0.15, linewidth=0)
            (entries[scheme],) = axes.plot(rates, mcc.mean(axis=1), color=colour, marker=marker, markersize=5)
        axes.set_xlim(0, 1.04)
        axes.set_xticks(rates, [f"{rate:g}" for rate in rates])
        axes.update_datalim([(1, 0), (1, 1)])
    style.legend(figure, [(line, _SCHEMES[scheme]) for scheme, line in entries.items()])
    several = len(settings.strategies) > 1
    which = "Lines: mean of the strategies; bands: their range." if several else f"{style.label(rows[0]['strategy'])}."
    _footnote(figure, rows, f"{which} Spam check: {style.label(settings.scenario.spam_check.name)}.")
    return figure


def _matrix(rows: Rows) -> Figure:
    lost = {row["case"]: bool(row["lost"]) for row in rows if row["scheme"] == FLOW}
    figure = style.new_figure(1.1 + 0.25 * len(lost))
    panels = figure.subplots(1, len(_MATRIX_PANELS), sharey=True)
    for axes, (column, (title, pattern, colour)) in zip(panels, _MATRIX_PANELS.items(), strict=True):
        cells = np.array([row[column] for row in rows], dtype=float).reshape(len(lost), len(_SCHEMES))
        shades = LinearSegmentedColormap.from_list(column, ["white", colour])
        axes.imshow(cells, cmap=shades, vmin=0, vmax=1, aspect="auto")
        for (y, x), cell in np.ndenumerate(cells):
            text = "" if np.isnan(cell) else pattern.format(cell)
            axes.text(x, y, text, ha="center", va="center", fontsize=8.5, color=style.INK)
        axes.set_title(title, color=style.INK, fontsize=10)
        axes.set_xticks(range(len(_SCHEMES)), list(_SCHEMES.values()))
        axes.tick_params(length=0, labelsize=8, labelcolor=style.INK, labeltop=True, labelbottom=False)
        axes.spines[:].set_color(style.RULE)
    panels[0].set_yticks(range(len(lost)), [style.label(name) for name in lost])
    for label, is_lost in zip(panels[0].get_yticklabels(), lost.values(), strict=True):
        label.set(fontsize=9, fontweight="bold" if is_lost else "normal")
    _footnote(figure, rows, "Bold: flow loses the case.")
    return figure


def _privacy(rows: Rows) -> Figure:
    figure = style.new_figure(3.9)
    palette = cycle((style.BLUE, style.VERMILION, style.GREEN, style.PURPLE, style.ORANGE, style.SKY))
    colours = dict(zip(dict.fromkeys(row["strategy"] for row in rows), palette, strict=False))
    for axes, (column, (title, unit)) in zip(figure.subplots(1, 3, sharey=True), _COSTS.items(), strict=True):
        style.styled(axes, title, "Authors named by the server" if column == "latency_s" else "")
        for strategy, colour in colours.items():
            own = [row for row in rows if row["strategy"] == strategy]
            for kind, marker in _MARKERS.items():
                line = [row for row in own if row["countermeasure"] in (NONE, kind)]
                keys = (column, "named_by_reports", "named_by_both")
                cost, *named = np.array([[row[key] for row in line] for key in keys], dtype=float)
                marked = slice(0 if kind == NONE else 1, None)
                axes.plot(cost / unit, np.fmax(*named), color=colour, marker=marker, markevery=marked, linewidth=1)
        axes.set_ylim(0, 1.05)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.update_datalim([(0, 0), (1 if column == "mcc" else 0, 0)])
        axes.autoscale_view()
    entries: list[tuple[Artist, str]] = []
    entries += [(Line2D([], [], color=colour), name) for name, colour in colours.items()]
    entries += [(Line2D([], [], color=style.MUTED, marker=marker, ls=""), kind) for kind, marker in _MARKERS.items()]
    style.legend(figure, entries, on_the_right=True)
    chance = f"Chance names {rows[0]['named_by_chance']:.0%}; without swapping, the server names all."
    _footnote(figure, rows, f"The better of its two ways to guess; lower is more private. {chance}")
    return figure
