"""What became of the readings, and how long they took to reach the server."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from experiments.report import style
from experiments.report.section import Facts, Section
from experiments.report.wording import duration, heading
from experiments.results.run import RunResult

_BIN_S = 60
_MOST_BARS = 120


def latency_section(result: RunResult) -> Section:
    readings, latency = result.summary["readings"], result.summary["latency_s"]
    facts = [Facts(["Readings", "Count"], [[heading(name), f"{count:,}"] for name, count in readings.items()])]
    if not len(result.table("latency")["readings"]):
        return Section("Delivery latency", "No reading reached the server, so there is no latency.", facts=facts)
    names = {"mean": "Mean", "median": "Median", "p95": "95th percentile"}
    facts.append(Facts(["Latency", "Time"], [[name, duration(latency[key])] for key, name in names.items()]))
    text = "The time from sensing a reading to its first arrival at the server. Pending readings are not in the figure."
    return Section("Delivery latency", text, latency_figure(result), facts)


def latency_figure(result: RunResult) -> Figure:
    table = result.table("latency")
    upper_edges = np.asarray(table["latency_s"], dtype=float)
    longest = max(float(upper_edges.max()), _BIN_S)
    # A bar spans whole bins of the table; otherwise the bars would catch unequal numbers of them.
    width = _BIN_S * math.ceil(longest / _BIN_S / _MOST_BARS)
    bars = np.maximum(np.ceil(upper_edges / width) - 1, 0).astype(int)
    heights = np.bincount(bars, weights=np.asarray(table["readings"], dtype=float))

    figure = style.new_figure(3)
    axes = style.styled(figure.add_subplot(), ylabel=f"Readings per {duration(width)}")
    scale = style.time_axis(axes, len(heights) * width, "Latency")
    axes.stairs(heights, np.arange(len(heights) + 1) * width / scale, fill=True, color=style.BLUE, alpha=0.85)
    axes.yaxis.set_major_locator(MaxNLocator(nbins=5, integer=True))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    marks = []
    for key, name, dashes in (("median", "median", "--"), ("p95", "95th percentile", ":")):
        line = axes.axvline(result.summary["latency_s"][key] / scale, color=style.INK, linewidth=1.2, linestyle=dashes)
        marks.append((line, name))
    style.legend(figure, marks)
    return figure
