"""Draw Figs. 2-5 in the paper's layout, the same under each other interpretation, and the traffic by class."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from experiments.report import style
from experiments.results.csv_tables import format_float
from experiments.results.tables import Table
from experiments.studies.findings import rows_of
from experiments.studies.panels import column
from experiments.studies.trustmeter.points import percent, points_of
from experiments.studies.trustmeter.settings import MAIN, Interpretation, Settings, Topic
from experiments.sweep.panels import Curve, draw_panels

_PAPER_FIGURES: dict[str, Topic] = {
    "fig2": "dropper-share",
    "fig3": "drop-rate",
    "fig4": "spammer-share",
    "fig5": "spam-rate",
}
# The topics that have a figure, and the title of its legend.
_LEGENDS: dict[Topic, str] = {
    "dropper-share": "Share of droppers",
    "drop-rate": "Drop rate",
    "half-drop-rate": "Drop rate",
    "spammer-share": "Share of spammers",
    "spam-rate": "Spam rate",
}
_COLOURS = (style.SKY, style.BLUE, style.GREEN, style.VERMILION, style.ORANGE, style.PURPLE, style.INK, style.MUTED)
_LEAST_LABELLED_SHARE = 0.04  # A narrower bar has no room for its number.


def figures(settings: Settings, tables: Mapping[str, Table]) -> dict[str, Figure]:
    curves = tables["curves"]
    drawn = {name: _mcc_over_time(settings, MAIN, topic, curves) for name, topic in _PAPER_FIGURES.items()}
    for number, interpretation in enumerate(settings.readings, 1):
        for topic in interpretation.topics:
            if topic in _LEGENDS:
                drawn[f"reading{number}-{topic}"] = _mcc_over_time(settings, interpretation, topic, curves)
    drawn["traffic"] = _traffic(tables["traffic"])
    return {name: figure for name, figure in drawn.items() if figure is not None}


def _mcc_over_time(settings: Settings, interpretation: Interpretation, topic: Topic, curves: Table) -> Figure | None:
    """Draw a panel per strategy with a curve per share or rate, or return None if the topic has no curves."""
    by_strategy: dict[str, dict[str, Curve]] = {}
    for point in points_of(topic, settings, interpretation):
        rows = rows_of(
            curves,
            reading=interpretation.name,
            attack=point.attack,
            strategy=point.strategy,
            # The table was read back from its file, so it holds these two rounded.
            share=float(format_float(point.share)),
            rate=float(format_float(point.rate)),
        )
        if rows:
            name = percent(point.share if topic.endswith("share") else point.rate)
            by_strategy.setdefault(point.strategy, {})[name] = Curve(
                time_s=column(rows, "time_s").tolist(),
                mean=column(rows, "mcc").tolist(),
                low=column(rows, "low").tolist(),
                high=column(rows, "high").tolist(),
            )
    if not by_strategy:
        return None
    note = "One seed." if settings.seeds == 1 else f"Mean of {settings.seeds} seeds, with 95% bands."
    note += f" Spam check: {style.label(settings.scenario_of(interpretation).spam_check.name)}."
    if interpretation is not MAIN:
        note += f" Reading: {style.label(interpretation.name)}."
    return draw_panels(by_strategy, _LEGENDS[topic], note)


def _traffic(table: Table) -> Figure | None:
    """Draw a bar for each size of sensor reading, divided by class of traffic. Returns None if no size was run."""
    rows = rows_of(table, reading=MAIN.name, attack="none")
    if not rows:
        return None
    sizes = list(dict.fromkeys(row["reading_bytes"] for row in rows))
    classes = dict.fromkeys(row["class"] for row in rows)
    figure = style.new_figure(1.5 + 0.45 * len(sizes))
    axes = style.styled(figure.add_subplot(), "Share of all bytes sent", "Reading (bytes)")
    left = np.zeros(len(sizes))
    entries = []
    for traffic_class, colour in zip(classes, _COLOURS, strict=False):
        shares = np.array([row["fraction"] or 0 for row in rows if row["class"] == traffic_class])
        if shares.any():
            bars = axes.barh([f"{size:,}" for size in sizes], shares, left=left, color=colour)
            labels = [f"{share:.0%}" if share >= _LEAST_LABELLED_SHARE else "" for share in shares]
            axes.bar_label(bars, labels, label_type="center", fontsize=9)
            entries.append((bars[0], traffic_class.replace("_", " ")))
            left += shares
    axes.grid(False)
    axes.invert_yaxis()
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    style.legend(figure, entries)
    return figure
