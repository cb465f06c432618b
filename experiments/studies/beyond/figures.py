"""Draw the schemes by attack rate, the matrix, the price of privacy, and detection against authors named."""

from collections.abc import Mapping
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

from experiments.report import style
from experiments.results.csv_tables import format_float
from experiments.results.tables import Table
from experiments.studies import panels
from experiments.studies.beyond.grid import ATTACKERS
from experiments.studies.beyond.matrix import DEFENDED
from experiments.studies.beyond.privacy import NO_COUNTERMEASURE
from experiments.studies.beyond.runs import CUSTODY, FLOW, TRUSTMETER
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


_SCHEME_LABELS = {TRUSTMETER: "TrustMeter", DEFENDED: "with\ndefences", FLOW: "flow", CUSTODY: "custody"}
_SCHEME_COLOURS = {TRUSTMETER: style.VERMILION, FLOW: style.BLUE, CUSTODY: style.GREEN}
_SCHEME_MARKERS = {TRUSTMETER: "s", FLOW: "o", CUSTODY: "D"}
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
    drawn = {}
    if "tradeoff" in tables:
        drawn["tradeoff"] = _tradeoff(settings, rows_of(tables["tradeoff"]))
    if "privacy" in tables:
        drawn["privacy"] = _privacy(rows_of(tables["privacy"]))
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
        for scheme in (FLOW, TRUSTMETER):
            colour = _SCHEME_COLOURS[scheme]
            marker = _SCHEME_MARKERS[scheme]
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


def _tradeoff(settings: Settings, rows: list[Row]) -> Figure:
    """Draw each scheme's final MCC against the share of authors named, with a panel for each case."""
    figure = style.new_figure()
    cases = list(dict.fromkeys(row["case"] for row in rows))
    figure.set_size_inches(max(7.5, 3 * len(cases)), 3.3)
    (all_axes,) = figure.subplots(1, len(cases), sharey=True, squeeze=False)
    for axes, case in zip(all_axes, cases, strict=True):
        style.styled(axes, "Authors named by the server's best attack", "Final MCC" if case == cases[0] else "")
        axes.set_title(_attackers_in(case, settings), color=style.INK, fontsize=11)
        for row in rows:
            if row["case"] == case:
                _plot_scheme(axes, row)
        axes.set_xlim(-0.03, 1.03)
        axes.set_ylim(np.nanmin([0, *panels.column(rows, "mcc")]) - 0.1, 1.1)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    caveat = "" if settings.custody and settings.custody.privacy.learning else " Without the learned attack."
    _footnote(figure, rows, f"Top left is best.{caveat} Spam check: {style.label(settings.scenario.spam_check.name)}.")
    return figure


def _attackers_in(case: str, settings: Settings) -> str:
    """Describe a case that has only droppers or only spammers. Any other goes by its name."""
    scenario = settings.scenario_with(settings.cases[case])
    attackers = scenario.attackers
    if scenario.groups or bool(attackers.droppers) == bool(attackers.spammers):
        return style.label(case)
    if attackers.droppers:
        return f"{attackers.droppers} droppers at rate {attackers.drop_rate:g}"
    return f"{attackers.spammers} spammers at rate {attackers.spam_rate:g}"


def _plot_scheme(axes: Axes, row: Row) -> None:
    """Draw one scheme's point, and write its name and share on the side that faces the panel's middle."""
    scheme = row["scheme"]
    named, mcc = np.array([row["named_by_best"], row["mcc"]], dtype=float)
    if np.isnan(named + mcc):
        return
    axes.plot(named, mcc, marker=_SCHEME_MARKERS[scheme], color=_SCHEME_COLOURS[scheme], markersize=9)
    is_left = named < 0.5
    axes.annotate(
        f"{_SCHEME_LABELS[scheme]}\n{named:.0%} named",
        (named, mcc),
        xytext=(10 if is_left else -10, 0),
        textcoords="offset points",
        ha="left" if is_left else "right",
        va="center",
        color=style.INK,
        fontsize=9,
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
    )


def _matrix(rows: list[Row]) -> Figure:
    """Draw a heat map for each measure, with a row per case and a column per scheme."""
    cases = list(dict.fromkeys(row["case"] for row in rows))
    schemes = list(dict.fromkeys(row["scheme"] for row in rows))
    shape = (len(cases), len(schemes))
    is_lost = np.array([bool(row["lost"]) for row in rows]).reshape(shape)
    figure = style.new_figure()
    figure.set_size_inches(2.4 + 2.2 * len(schemes), 1.1 + 0.25 * len(cases))
    all_axes = figure.subplots(1, len(_MATRIX_PANELS), sharey=True)
    for axes, panel in zip(all_axes, _MATRIX_PANELS, strict=True):
        cells = panels.column(rows, panel.column).reshape(shape)
        shades = LinearSegmentedColormap.from_list(panel.column, ["white", panel.colour])
        axes.imshow(cells, cmap=shades, vmin=0, vmax=1, aspect="auto")
        for (y, x), cell in np.ndenumerate(cells):
            text = "" if np.isnan(cell) else panel.number_format.format(cell)
            axes.text(x, y, text, ha="center", va="center", fontsize=8.5, color=style.INK)
            if is_lost[y, x] and panel is _MATRIX_PANELS[0]:
                axes.add_patch(Rectangle((x - 0.47, y - 0.44), 0.94, 0.88, fill=False, edgecolor=style.INK))
        axes.set_title(panel.title, color=style.INK, fontsize=10)
        axes.set_xticks(range(len(schemes)), [_SCHEME_LABELS[scheme] for scheme in schemes])
        axes.tick_params(length=0, labelsize=8, labelcolor=style.INK, labeltop=True, labelbottom=False)
        axes.spines[:].set_color(style.RULE)
    all_axes[0].set_yticks(range(len(cases)), [style.label(case) for case in cases], fontsize=9)
    ours = " or ".join(scheme for scheme in schemes if scheme in (FLOW, CUSTODY))
    _footnote(figure, rows, f"Framed: {ours} loses the case.")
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
