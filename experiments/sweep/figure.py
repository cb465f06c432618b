"""Draws a sweep's picture from its table of means alone."""

from pathlib import Path
from typing import Any

import numpy as np

from experiments.results.csv_tables import read_table
from experiments.scenario.errors import InputError
from experiments.scenario.flags import key_of
from experiments.sweep.axes import shown
from experiments.sweep.grid import points_of
from experiments.sweep.panels import Curve, as_png_and_pdf, draw_panels
from experiments.sweep.store import replacing
from experiments.sweep.summary import Summary

MOST_PANELS = 24
MOST_LINES = 20
_COLUMNS = ("time_s", "mcc", "mcc_low", "mcc_high")


def write_figures(folder: Path, summary: Summary) -> list[Path]:
    """Write mcc.png and mcc.pdf and return their paths, or write nothing if no run has finished."""
    table = read_table(
        folder / "means.csv", {"point": "integer", "runs": "integer"} | dict.fromkeys(_COLUMNS, "number")
    )
    if len(set(table["point"])) < len(summary.point_keys) - len(summary.failures) // len(summary.seeds):
        raise InputError(f"{folder / 'means.csv'} lacks rows. Restore the file, or run the sweep again.")
    if not len(table["point"]):
        return []
    if any(None in table[name] for name in ("point", "runs", "time_s", "mcc")):
        raise InputError(f"{folder / 'means.csv'} has empty cells. Restore the file, or run the sweep again.")
    numbers = np.array([table[name] for name in _COLUMNS], dtype=float)
    points = np.asarray(table["point"])
    line_axis, panel_axes = layout(summary.varied)
    lines = [shown(value) for value in summary.varied.get(line_axis, [""])]
    titles = [_title(panel) for panel in points_of({name: summary.varied[name] for name in panel_axes})]
    panels: dict[str, dict[str, Curve]] = {title: {} for title in titles[:MOST_PANELS]}
    for index, point in enumerate(points_of(summary.varied)):
        title = _title({name: point[name] for name in panel_axes})
        line = shown(point.get(line_axis, ""))
        if title in panels and line in lines[:MOST_LINES] and (rows := points == index).any():
            panels[title][line] = Curve(*numbers[:, rows].tolist())
    note = _note(min(table["runs"]), max(table["runs"]), summary)
    if len(titles) > MOST_PANELS or len(lines) > MOST_LINES:
        note += f" At most {MOST_PANELS} panels and {MOST_LINES} lines are drawn: means.csv has all points."
    across = len(summary.varied[panel_axes[-1]]) if panel_axes else 1
    figure = draw_panels(panels, line_axis, note, columns=2 if across in (2, 4) else 3)
    written = []
    for extension, content in as_png_and_pdf(figure).items():
        written.append(folder / f"mcc.{extension}")
        with replacing(written[-1]) as path:
            path.write_bytes(content)
    return written


def layout(varied: dict[str, list[Any]]) -> tuple[str, list[str]]:
    """Return the setting that gets a line per value, and those that get a panel per value.

    The lines go to the last setting that has several values. Strategies go across the panels, as in the paper.
    """
    is_strategy = {name: key_of(name) == "exchange.strategy" for name in varied}
    line = max(reversed(varied), key=lambda name: (len(varied[name]) > 1, not is_strategy[name]), default="")
    return line, sorted((name for name in varied if name != line), key=is_strategy.__getitem__)


def _title(panel: dict[str, Any]) -> str:
    return "\n".join(
        shown(value) if key_of(name) == "exchange.strategy" else f"{name} = {shown(value)}"
        for name, value in panel.items()
    )


def _note(fewest: int, most: int, summary: Summary) -> str:
    """Return the caption. `fewest` and `most` are the numbers of runs behind a mean."""
    seeds = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    note = "One seed, so no bands." if most == 1 else f"Mean of {seeds} seeds, with 95% bands."
    note += f" Crypto: {' and '.join(summary.crypto)}. Scorers: {'on' if summary.scorers else 'off'}."
    note += " The oracle spam check knows the ground truth." * summary.oracle_used
    return note + f" Failed runs, left out: {len(summary.failures):,}." * bool(summary.failures)
