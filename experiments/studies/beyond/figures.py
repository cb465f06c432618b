"""Draw the two schemes by attack rate, the matrix of attack and scheme, and the price of privacy."""

from collections.abc import Mapping
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from experiments.report import style
from experiments.results.csv_tables import format_float
from experiments.results.tables import Table
from experiments.studies import panels
from experiments.studies.beyond.grid import ATTACKERS
from experiments.studies.beyond.matrix import DEFENDED
from experiments.studies.beyond.privacy import NO_COUNTERMEASURE
from experiments.studies.beyond.runs import FLOW, TRUSTMETER
from experiments.studies.beyond.settings import Settings
from experiments.studies.findings import Row, rows_of
from experiments.studies.trustmeter.points import percent


class _MatrixPanel(NamedTuple):
    column: str
    title: str
    number_format: str
    colour: str


class _Cost(NamedTuple):
    column: str
    label: str
    unit: float  # the label's unit, in the column's


# In the order of a case's rows in matrix.csv.
_SCHEME_LABELS = {TRUSTMETER: "TrustMeter", DEFENDED: "with\ndefences", FLOW: "flow"}
_MATRIX_PANELS = (
    _MatrixPanel("mcc", "Final MCC", "{:z.2f}", style.SKY),
    _MatrixPanel("attackers_ever_untrusted", "Attackers ever untrusted", "{:.0%}", style.SKY),
    _MatrixPanel("honest_ever_untrusted", "Honest ever untrusted", "{:.1%}", style.VERMILION),
)
_COSTS = (
    _Cost("latency_s", "Mean latency (min)", 60),
    _Cost("bytes_per_node", "Traffic (MB a node)", 1e6),
    _Cost("mcc", "Final MCC", 1),
)
_COUNTERMEASURE_MARKERS = {NO_COUNTERMEASURE: "o", "min_exchanges": "s", "min_jumbling": "^"}


def figures(settings: Settings, tables: Mapping[str, Table]) -> dict[str, Figure]:
    drawn = {"privacy": _privacy(rows_of(tables["privacy"]))}
    if "matrix" in tables:
        drawn["matrix"] = _matrix(rows_of(tables["matrix"]))
    share_as_stored = float(format_float(settings.attacker_share))
    if rows := rows_of(tables.get("grid", {}), share=share_as_stored):
        drawn["schemes"] = _schemes(settings, rows)
    return drawn


def _schemes(settings: Settings, rows: list[Row]) -> Figure:
    """Draw both schemes' final MCC against the attack rate, with a panel for droppers and one for spammers."""
    figure = style.new_figure()
    figure.set_size_inches(7.5, 3)
    rates = sorted({row["rate"] for row in rows})
    lines = {}
    for axes, (attack, attackers) in zip(figure.subplots(1, 2, sharey=True), ATTACKERS.items(), strict=True):
        style.styled(axes, f"{attack.capitalize()} rate", "Final MCC" if attack == "drop" else "")
        axes.set_title(f"{percent(settings.attacker_share)} {attackers}", color=style.INK, fontsize=11)
        by_rate = [[row for row in rows if row["attack"] == attack and row["rate"] == rate] for rate in rates]
        for scheme, colour, marker in ((FLOW, style.BLUE, "o"), (TRUSTMETER, style.VERMILION, "s")):
            mcc = np.array([panels.column(at_rate, scheme) for at_rate in by_rate])  # rate by strategy
            axes.fill_between(rates, mcc.min(axis=1), mcc.max(axis=1), color=colour, alpha=0.15, linewidth=0)
            (lines[scheme],) = axes.plot(rates, mcc.mean(axis=1), color=colour, marker=marker, markersize=5)
        axes.set_xlim(0, 1.04)
        axes.set_xticks(rates, [f"{rate:g}" for rate in rates])
        axes.update_datalim([(1, 0), (1, 1)])  # Show an MCC of 0 and of 1, whatever was measured.
    style.legend(figure, [(line, _SCHEME_LABELS[scheme]) for scheme, line in lines.items()])
    if len(settings.strategies) > 1:
        strategies = "Lines: mean of the strategies; bands: their range."
    else:
        strategies = f"{style.label(rows[0]['strategy'])}."
    _footnote(figure, rows, f"{strategies} Spam check: {style.label(settings.scenario.spam_check.name)}.")
    return figure


def _matrix(rows: list[Row]) -> Figure:
    """Draw a heat map for each measure, with a row per case and a column per scheme."""
    flow_loses = {row["case"]: bool(row["lost"]) for row in rows if row["scheme"] == FLOW}
    cases = len(flow_loses)
    figure = style.new_figure(1.1 + 0.25 * cases)
    all_axes = figure.subplots(1, len(_MATRIX_PANELS), sharey=True)
    for axes, panel in zip(all_axes, _MATRIX_PANELS, strict=True):
        cells = panels.column(rows, panel.column).reshape(cases, len(_SCHEME_LABELS))
        shades = LinearSegmentedColormap.from_list(panel.column, ["white", panel.colour])
        axes.imshow(cells, cmap=shades, vmin=0, vmax=1, aspect="auto")
        for (y, x), cell in np.ndenumerate(cells):
            text = "" if np.isnan(cell) else panel.number_format.format(cell)
            axes.text(x, y, text, ha="center", va="center", fontsize=8.5, color=style.INK)
        axes.set_title(panel.title, color=style.INK, fontsize=10)
        axes.set_xticks(range(len(_SCHEME_LABELS)), list(_SCHEME_LABELS.values()))
        axes.tick_params(length=0, labelsize=8, labelcolor=style.INK, labeltop=True, labelbottom=False)
        axes.spines[:].set_color(style.RULE)
    leftmost = all_axes[0]
    leftmost.set_yticks(range(cases), [style.label(case) for case in flow_loses])
    for label, lost in zip(leftmost.get_yticklabels(), flow_loses.values(), strict=True):
        label.set(fontsize=9, fontweight="bold" if lost else "normal")
    _footnote(figure, rows, "Bold: flow loses the case.")
    return figure


def _privacy(rows: list[Row]) -> Figure:
    """Draw the share of authors that the server names against each cost, with a colour per strategy."""
    figure = style.new_figure(3.9)
    palette = cycle((style.BLUE, style.VERMILION, style.GREEN, style.PURPLE, style.ORANGE, style.SKY))
    strategies = dict.fromkeys(row["strategy"] for row in rows)
    colours = dict(zip(strategies, palette, strict=False))
    for axes, cost in zip(figure.subplots(1, len(_COSTS), sharey=True), _COSTS, strict=True):
        style.styled(axes, cost.label, "Authors named by the server" if cost is _COSTS[0] else "")
        for strategy, colour in colours.items():
            _plot_countermeasures(axes, [row for row in rows if row["strategy"] == strategy], cost, colour)
        axes.set_ylim(0, 1.05)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        # Every cost is shown from 0, and the MCC up to 1.
        axes.update_datalim([(0, 0), (1 if cost.column == "mcc" else 0, 0)])
        axes.autoscale_view()
    entries: list[tuple[Artist, str]] = [(Line2D([], [], color=colour), name) for name, colour in colours.items()]
    for countermeasure, marker in _COUNTERMEASURE_MARKERS.items():
        entries.append((Line2D([], [], color=style.MUTED, marker=marker, linestyle=""), countermeasure))
    style.legend(figure, entries, on_the_right=True)
    chance = f"Chance names {rows[0]['named_by_chance']:.0%}; without swapping, the server names all."
    _footnote(figure, rows, f"The better of its two ways to guess; lower is more private. {chance}")
    return figure


def _plot_countermeasures(axes: Axes, rows: list[Row], cost: _Cost, colour: str) -> None:
    """Draw a line for each countermeasure of one strategy, starting at the point that has none."""
    for countermeasure, marker in _COUNTERMEASURE_MARKERS.items():
        line = [row for row in rows if row["countermeasure"] in (NO_COUNTERMEASURE, countermeasure)]
        named = np.fmax(panels.column(line, "named_by_reports"), panels.column(line, "named_by_both"))
        # The shared starting point keeps its own marker.
        marked = slice(0 if countermeasure == NO_COUNTERMEASURE else 1, None)
        costs = panels.column(line, cost.column) / cost.unit
        axes.plot(costs, named, color=colour, marker=marker, markevery=marked, linewidth=1)


def _footnote(figure: Figure, rows: list[Row], text: str) -> None:
    """Write under the figure how many seeds its rows have, followed by `text`."""
    fewest = min(row["seeds"] for row in rows)
    most = max(row["seeds"] for row in rows)
    if fewest < most:
        seeds = f"Mean of {fewest} to {most} seeds."
    else:
        seeds = "One seed." if most == 1 else f"Mean of {most} seeds."
    figure.supxlabel(f"{seeds} {text}", color=style.MUTED, fontsize=8.5)
