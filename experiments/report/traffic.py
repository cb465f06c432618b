"""The bytes sent, by class of message."""

from matplotlib.figure import Figure

from experiments.report import style
from experiments.report.section import Section
from experiments.report.wording import heading, percent, size
from experiments.results.run import RunResult


def traffic_section(result: RunResult) -> Section:
    total = sum(result.summary["traffic_bytes"].values())
    if not total:
        return Section("Traffic by class", "Nothing was sent.")
    text = f"{size(total)} in all, or {size(total / result.summary['nodes'])} per node. Each byte is in one class."
    return Section("Traffic by class", text, traffic_figure(result))


def traffic_figure(result: RunResult) -> Figure:
    traffic = dict(sorted(result.summary["traffic_bytes"].items(), key=lambda item: item[1]))
    total = sum(traffic.values())
    figure = style.new_figure(0.3 + 0.33 * len(traffic))
    axes = style.styled(figure.add_subplot())
    bars = axes.barh(range(len(traffic)), list(traffic.values()), height=0.66, color=style.BLUE, alpha=0.85)
    notes = [f"{size(octets)}  ({percent(octets, total)})" for octets in traffic.values()]
    axes.bar_label(bars, notes, padding=6, fontsize=9, color=style.INK)
    axes.set_yticks(range(len(traffic)), [heading(name) for name in traffic], color=style.INK)
    axes.set_xlim(0, 1.22 * max(traffic.values()))
    axes.set_xticks([])
    axes.grid(visible=False)
    axes.spines["bottom"].set_visible(False)
    return figure
