"""Figs. 2-5 in the paper's layout, the same under each other reading, and the traffic by class."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from experiments.report import style
from experiments.results.csv_tables import format_float
from experiments.results.tables import Table
from experiments.studies.findings import rows_of
from experiments.studies.trustmeter.points import percent, points_of
from experiments.studies.trustmeter.settings import MAIN, Reading, Settings, Topic
from experiments.sweep.panels import Curve, draw_panels

_PAPER_FIGURES: dict[str, Topic] = {
    "fig2": "dropper-share",
    "fig3": "drop-rate",
    "fig4": "spammer-share",
    "fig5": "spam-rate",
}
_LEGENDS: dict[Topic, str] = {
    "dropper-share": "Share of droppers",
    "drop-rate": "Drop rate",
    "half-drop-rate": "Drop rate",
    "spammer-share": "Share of spammers",
    "spam-rate": "Spam rate",
}
_COLOURS = (style.SKY, style.BLUE, style.GREEN, style.VERMILION, style.ORANGE, style.PURPLE, style.INK, style.MUTED)


def figures(settings: Settings, tables: Mapping[str, Table]) -> dict[str, Figure]:
    drawn = {name: _panels(settings, MAIN, topic, tables["curves"]) for name, topic in _PAPER_FIGURES.items()}
    for number, reading in enumerate(settings.readings, 1):
        for topic in reading.topics:
            if topic in _LEGENDS:
                drawn[f"reading{number}-{topic}"] = _panels(settings, reading, topic, tables["curves"])
    drawn["traffic"] = _traffic(tables["traffic"])
    return {name: figure for name, figure in drawn.items() if figure is not None}


def _panels(settings: Settings, reading: Reading, topic: Topic, curves: Table) -> Figure | None:
    panels: dict[str, dict[str, Curve]] = {}
    for point in points_of(topic, settings, reading):
        stored = {"share": float(format_float(point.share)), "rate": float(format_float(point.rate))}
        if rows := rows_of(curves, reading=reading.name, attack=point.attack, strategy=point.strategy, **stored):
            columns = np.array([[row[key] for row in rows] for key in ("time_s", "mcc", "low", "high")], dtype=float)
            name = percent(point.share if topic.endswith("share") else point.rate)
            panels.setdefault(point.strategy, {})[name] = Curve(*columns.tolist())
    note = "One seed." if settings.seeds == 1 else f"Mean of {settings.seeds} seeds, with 95% bands."
    note += f" Spam check: {style.label(settings.scenario_of(reading).spam_check.name)}."
    note += "" if reading is MAIN else f" Reading: {style.label(reading.name)}."
    return draw_panels(panels, _LEGENDS[topic], note) if panels else None


def _traffic(table: Table) -> Figure | None:
    rows = rows_of(table, reading=MAIN.name, attack="none")
    if not rows:
        return None
    sizes = list(dict.fromkeys(row["reading_bytes"] for row in rows))
    figure = style.new_figure(1.5 + 0.45 * len(sizes))
    axes = style.styled(figure.add_subplot(), "Share of all bytes sent", "Reading (bytes)")
    left, entries = np.zeros(len(sizes)), []
    for kind, colour in zip(dict.fromkeys(row["class"] for row in rows), _COLOURS, strict=False):
        shares = np.array([row["fraction"] or 0 for row in rows if row["class"] == kind])
        if shares.any():
            bars = axes.barh([f"{size:,}" for size in sizes], shares, left=left, color=colour)
            axes.bar_label(bars, [f"{x:.0%}" if x >= 0.04 else "" for x in shares], label_type="center", fontsize=9)
            entries.append((bars[0], kind.replace("_", " ")))
            left += shares
    axes.grid(False)
    axes.invert_yaxis()
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    style.legend(figure, entries)
    return figure
