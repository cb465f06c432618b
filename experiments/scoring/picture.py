"""Draw a scored table: reputations over time, the suspects and the lowest, and the busiest cell's estimate."""

import math
from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.report.style import BLUE, INK, MUTED, VERMILION, label, new_figure, styled, time_axis
from experiments.results.score import ScoreResult

_MOST_BARS = 20
_MOST_LINES = 100
_MOST_DOTS = 4000


def figure_of(result: ScoreResult) -> Figure:
    """Return the picture, with its three panels."""
    figure = new_figure(6.4)
    axes = figure.subplot_mosaic([["history", "ranking"], ["estimate", "ranking"]], width_ratios=[2.4, 1])
    suspects = set(result.suspects)
    ranked = sorted(result.reputations.items(), key=lambda entry: (entry[0] not in suspects, entry[1]))
    summary = result.summary
    span = float(np.max(result.tables["history"]["time_s"])) - summary["start_s"]
    _history(axes["history"], result, ranked, span)
    _estimate(axes["estimate"], result, span)
    _ranking(axes["ranking"], ranked, suspects)
    return figure


def _title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", color=INK, fontsize=10)


def _history(axes: Axes, result: ScoreResult, ranked: list[tuple[str, float]], span: float) -> None:
    """Draw a line of reputation for each participant, or for an even sample of the ranking if there are many."""
    history = result.tables["history"]
    threshold = result.summary["suspect_below"]
    suspects = set(result.suspects)
    scale = time_axis(styled(axes, ylabel="Reputation"), span, "Time from the start")
    time = (np.asarray(history["time_s"]) - result.summary["start_s"]) / scale
    shown = ranked[:: math.ceil(len(ranked) / _MOST_LINES)]
    numbers = {name: number for number, (name, _) in enumerate(shown)}
    line = np.array([numbers.get(name, -1) for name in history["participant"]])
    for number, (name, _) in enumerate(shown):
        rows = line == number
        axes.plot(
            time[rows],
            np.asarray(history["reputation"])[rows],
            color=VERMILION if name in suspects else BLUE,
            zorder=3 if name in suspects else 2,
            linewidth=1,
            alpha=0.7 if len(shown) <= _MOST_BARS else 0.35,
            marker="." if rows.sum() < 3 else "",
            clip_on=False,
        )
    axes.axhline(threshold, color=MUTED, linestyle="--", linewidth=0.8)
    axes.set_ylim(-0.03, 1.03)
    part = f", {len(shown)} of {len(ranked):,} participants" if len(shown) < len(ranked) else ""
    _title(axes, f"Reputation by {label(result.summary['scorer'])}{part}. Suspects are red; below the dashes is low")


def _ranking(axes: Axes, ranked: list[tuple[str, float]], suspects: set[str]) -> None:
    """Draw a bar for the final reputation of the first in the ranking: suspects, then the lowest."""
    names, values = zip(*ranked[:_MOST_BARS], strict=True)
    styled(axes, "Reputation at the end").grid(False)
    bars = axes.barh(range(len(names)), values, color=[VERMILION if name in suspects else BLUE for name in names])
    axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=8, color=MUTED)
    axes.set_yticks(range(len(names)), list(map(label, names)))
    # A bar of no length shows no colour.
    for name, tick in zip(names, axes.get_yticklabels(), strict=True):
        if name in suspects:
            tick.set_color(VERMILION)
    axes.set(xlim=(0, 1.25), xticks=[0, 0.5, 1], ylim=(max(len(names), 10) - 0.4, -0.6))
    order = "Suspects, then lowest" if suspects else "Lowest first"
    _title(axes, f"{order}: {len(names)} of {len(ranked):,}" if len(names) < len(ranked) else order)


def _estimate(axes: Axes, result: ScoreResult, span: float) -> None:
    """Draw the readings of the cell that has most, with their plain mean and the scorer's estimate."""
    readings = result.tables["trust"]
    estimates = result.tables["estimates"]
    summary = result.summary
    cell = Counter(readings["cell"]).most_common(1)[0][0]
    scale = time_axis(styled(axes, ylabel=label(summary["columns"]["value"])), span, "Time from the start")
    rows = np.flatnonzero(np.asarray(readings["cell"]) == cell)
    # At random, since a stride could pick the same participants from every epoch.
    rows = np.random.default_rng(0).permutation(rows)[:_MOST_DOTS]
    time = (np.asarray(readings["time_s"])[rows] - summary["start_s"]) / scale
    axes.scatter(time, np.asarray(readings["value"])[rows], 5, MUTED, alpha=0.35, linewidths=0, label="readings")
    rows = np.flatnonzero(np.asarray(estimates["cell"]) == cell)
    time = (np.asarray(estimates["time_s"])[rows] + summary["epoch_s"] / 2 - summary["start_s"]) / scale
    for column, name, colour in (("mean", "plain mean", INK), ("estimate", "estimate", BLUE)):
        values = np.asarray(estimates[column])[rows]
        axes.plot(time, values, color=colour, linewidth=1.2, marker="." if len(rows) < 30 else "", label=name)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize=8, borderaxespad=0)
    _title(axes, f"Busiest cell, {cell}" if summary["cells"] > 1 else "All readings")
