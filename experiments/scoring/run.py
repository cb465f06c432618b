"""Take a table of readings through one scorer, epoch by epoch."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from experiments.engine.campaign import build_scorer, grid_for, scorer_label
from experiments.results.folder import FORMAT_VERSION
from experiments.results.score import ScoreResult
from experiments.results.tables import Table
from experiments.scenario.dump import to_toml
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.scoring.resolution import FEWEST, choose, company, epochs_of
from experiments.scoring.sheet import Sheet, read_sheet
from p2p.errors import LocalError
from server import scorers
from server.grid import Floats, Grid, Ints
from server.scorers.epochs import checked_scores
from server.scorers.estimates import weighted_means
from server.scorers.interface import Readings, Scorer

_FEW_EPOCHS = 5


def score_table(
    path: Path,
    name: str,
    scenario: Scenario,
    cell_m: float | None = None,
    epoch_s: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> ScoreResult:
    """A cell or an epoch that is None is chosen from the data."""
    uses_ratings = name not in scorers.BUILT_IN or (name == "dtsrs" and scenario.dtsrs.feedback_weight > 0)
    sheet = read_sheet(path, scenario.trace, uses_ratings)
    rows = sheet.rows
    chosen = [key for key, given in (("cell_m", cell_m or not sheet.positions), ("epoch_s", epoch_s)) if not given]
    # Cells meet at 0, 0 whatever their size, which would part a site that lies around it.
    shift = [
        min(0.0, np.floor(rows[axis].min())) if "cell_m" in chosen and not sheet.projection else 0 for axis in "xy"
    ]
    x, y = rows["x"] - shift[0], rows["y"] - shift[1]
    if not sheet.positions:
        cell_m = cell_m or scenario.scoring.cell_m
        x = y = x + cell_m / 2

    def grid_of(size: float) -> Grid:
        return grid_for(_with_scoring(scenario, cell_m=size), sheet.projection)

    if not (cell_m and epoch_s):
        cell_m, epoch_s = choose(rows["participant"], rows["time"], x, y, grid_of, cell_m, epoch_s)
    scenario, grid = _with_scoring(scenario, scorers=(name,), cell_m=cell_m, epoch_s=epoch_s), grid_of(cell_m)
    scorer = build_scorer(scenario, name, grid, authority=None)
    # Scorers see a clock that starts in epoch 0, as in a swarm.
    epoch = epochs_of(rows["time"], epoch_s)
    start = int(epoch.min()) * epoch_s
    time, extra = (rows["time"] - start).clip(0), {key: rows[key] for key in rows if key.startswith("rat")}
    readings = Readings(
        rows["participant"], time, x, y, rows["value"], grid.cells(x, y), epoch - epoch.min(), {}, extra
    )
    trust, weight, (epochs, people, reputations) = _score_epochs(name, scorer, readings, epoch_s, progress)
    ids = np.array(sheet.ids, dtype=object)
    final = _reputations(name, scorer, np.arange(len(ids)))
    sizes = company(readings.participant, readings.cell, readings.epoch)
    tables: dict[str, Table] = {
        "reputation": {"participant": sheet.ids, "reputation": final},
        "history": {"time_s": start + (epochs + 1) * epoch_s, "participant": ids[people], "reputation": reputations},
        "trust": {
            "line": rows["line"],
            "participant": ids[readings.participant],
            "time_s": rows["time"],
            "cell": _labels(sheet, grid, readings.cell),
            "value": readings.value,
            "trust": trust,
            "weight": weight,
        },
        "estimates": _estimates(
            sheet, grid, shift, readings, start + readings.epoch * np.float64(epoch_s), weight, sizes
        ),
    }
    summary: dict[str, Any] = _summary(sheet, readings, sizes) | {
        "scorer": scorer_label(name),
        "cell_m": cell_m if sheet.positions else None,
        "epoch_s": epoch_s,
        "chosen_from_data": chosen,
        "start_s": start,
        "suspect_below": float(scorer.suspect_below),
        "suspects": int((final < scorer.suspect_below).sum()),
    }
    if summary["suspects"] == len(ids) >= FEWEST:
        summary["warnings"].append(
            "Every participant ends below the scorer's threshold, so go by their order. The scorer may need more "
            "epochs, or settings that fit these values."
        )
    return ScoreResult(summary, tables, to_toml(scenario))


def _with_scoring(scenario: Scenario, **changes: Any) -> Scenario:
    return structs.replace(scenario, scoring=structs.replace(scenario.scoring, **changes))


def _score_epochs(
    name: str, scorer: Scorer, readings: Readings, epoch_s: float, progress: Callable[[float], None] | None
) -> tuple[Floats, Floats, list[Any]]:
    """Trust and weight per reading, and the history's columns: epoch, participant, reputation."""
    order = np.lexsort((readings.value, readings.cell, readings.participant, readings.time))
    trust, weight = np.empty((2, len(readings)))
    history, done = [], 0
    for rows in np.split(order, np.flatnonzero(np.diff(readings.epoch[order])) + 1):
        part = readings.take(rows)
        try:
            scores = checked_scores(name, scorer, part, float(part.epoch[0] + 1) * epoch_s)
        except LocalError as error:
            raise InputError(f"--scorer: {error}.") from error
        trust[rows], weight[rows] = scores.trust, scores.weight
        people = np.unique(part.participant)
        history.append((np.full(len(people), part.epoch[0]), people, _reputations(name, scorer, people)))
        done += len(rows)
        if progress:
            progress(done / len(readings))
    return trust, weight, [np.concatenate(column) for column in zip(*history, strict=True)]


def _reputations(name: str, scorer: Scorer, people: Ints) -> Floats:
    reputations = np.array(scorer.reputations(people.tolist()), dtype=np.float64)
    if reputations.shape != people.shape or not ((reputations >= 0) & (reputations <= 1)).all():
        raise InputError(f"--scorer: the scorer {name} must give each participant a reputation from 0 to 1.")
    return reputations


def _labels(sheet: Sheet, grid: Grid, cells: Ints) -> list[str]:
    distinct, index = np.unique(cells, return_inverse=True)
    names = grid.labels(distinct) if sheet.positions else ["all"]
    return [names[number] for number in index.tolist()]


def _estimates(
    sheet: Sheet, grid: Grid, shift: list[Any], readings: Readings, starts: Floats, weight: Floats, sizes: Ints
) -> Table:
    _, first, counts = np.unique(readings.group, return_index=True, return_counts=True)
    cells = readings.cell[first]
    table: Table = {"time_s": starts[first], "cell": _labels(sheet, grid, cells)}
    x, y = grid.centres(cells)
    if sheet.projection:
        table["lon"], table["lat"] = (angle.round(6) for angle in sheet.projection.to_degrees(x, y))
    elif sheet.positions:
        table["x_m"], table["y_m"] = x + shift[0], y + shift[1]
    return table | {
        "readings": counts,
        "participants": sizes[first],
        "mean": weighted_means(readings.group, readings.value, np.ones(len(readings))),
        "estimate": weighted_means(readings.group, readings.value, weight),
    }


def _summary(sheet: Sheet, readings: Readings, sizes: Ints) -> dict[str, Any]:
    warnings, epochs = list(sheet.warnings), len(np.unique(readings.epoch))
    dropped, compared = sheet.dropped.total(), float((sizes >= FEWEST).mean())
    if len(sheet.ids) < FEWEST:
        warnings.append(f"With fewer than {FEWEST} participants nobody can be outvoted, so reputations say little.")
    elif compared < 0.5:
        warnings.append(
            f"Only {compared:.0%} of the readings share a cell and epoch among {FEWEST} or more participants. "
            "Try a larger --cell or --epoch."
        )
    if epochs < _FEW_EPOCHS:
        warnings.append(f"Reputations had little time to form: the number of epochs with readings is {epochs}.")
    if dropped > len(readings):
        warnings.append(f"Most rows were dropped: {dropped:,} of {dropped + len(readings):,}. Check --columns.")
    if silent := len(sheet.ids) - len(np.unique(readings.participant)):
        warnings.append(f"Participants without a usable reading keep a newcomer's reputation: {silent:,}.")
    return {
        "format_version": FORMAT_VERSION,
        "kind": "score",
        "participants": len(sheet.ids),
        "readings": len(readings),
        "epochs": epochs,
        "cells": len(np.unique(readings.cell)),
        "compared_share": compared,
        "positions": sheet.positions,
        "columns": sheet.columns,
        "unused_columns": sheet.unused_columns,
        "dropped": dict(sorted(sheet.dropped.items())),
        "mended": dict(sorted(sheet.mended.items())),
        "warnings": warnings,
    }
