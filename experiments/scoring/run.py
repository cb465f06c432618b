"""Take a user's table of readings through one scorer, epoch by epoch, as the campaign server would."""

from collections.abc import Callable
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from msgspec import structs

from experiments.engine.campaign import build_scorer, grid_for
from experiments.results.folder import FORMAT_VERSION
from experiments.results.score import ScoreResult
from experiments.results.tables import Table
from experiments.scenario.class_names import scorer_label
from experiments.scenario.dump import to_toml
from experiments.scenario.errors import InputError
from experiments.scenario.plugins import resolve
from experiments.scenario.readings.user_readings import UserReadings, read_user_readings
from experiments.scenario.schema import Scenario
from experiments.scoring.resolution import SMALLEST_GROUP, choose_resolution, epochs_of, group_sizes
from p2p.errors import LocalError
from server import scorers
from server.epochs import checked_scores
from server.grid import Floats, Grid, Ints, Mask
from server.scorers.errors import ErrorRecord
from server.scorers.estimates import weighted_means
from server.scorers.interface import Readings, Scorer
from server.scorers.verdicts import find_suspects, grounds_of

_FEW_EPOCHS = 5


class _Binned(NamedTuple):
    """The readings as a scorer sees them: in cells and epochs, and on a clock that starts in epoch 0."""

    readings: Readings
    grid: Grid
    cell_m: float
    epoch_s: float
    chosen: list[str]
    """Those of `cell_m` and `epoch_s` that were chosen from the data."""
    start_s: float
    """Where epoch 0 begins on the table's own clock."""
    origin_m: tuple[float, float]
    """Where the grid's 0, 0 lies in the table's own coordinates."""


class _Scored(NamedTuple):
    """What a scorer said of each reading, and after each epoch of each participant who had a reading in it."""

    trust: Floats
    weight: Floats
    history_epoch: Ints
    history_participant: Ints
    history_reputation: Floats


def score_table(
    path: Path,
    name: str,
    scenario: Scenario,
    cell_m: float | None = None,
    epoch_s: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> ScoreResult:
    """Score the readings in `path` with the scorer `name`. A cell or an epoch that is None is chosen from the data."""
    scorer_class = resolve(name, scorers.BUILT_IN, Scorer, "--scorer")
    table = read_user_readings(path, scenario.trace, _uses_ratings(scorer_class, scenario))
    binned = _bin(table, scenario, cell_m, epoch_s)
    readings = binned.readings
    scenario = _with_scoring(scenario, scorers=(name,), cell_m=binned.cell_m, epoch_s=binned.epoch_s)
    scorer = build_scorer(scenario, name, binned.grid, authority=None)
    scored = _score_epochs(name, scorer, readings, binned.epoch_s, progress)
    ids = np.array(table.ids, dtype=object)
    final = _reputations(name, scorer, np.arange(len(ids)))
    mean = _mean_reputations(scored, final)
    suspect = _suspects(name, scorer, readings, mean)
    sizes = group_sizes(readings.participant, readings.cell, readings.epoch)
    verdicts: Table = {"participant": table.ids, "reputation": final, "suspect": suspect, "mean_reputation": mean}
    tables: dict[str, Table] = {
        "reputation": verdicts | _details(name, scorer, len(ids)),
        "history": {
            "time_s": binned.start_s + (scored.history_epoch + 1) * binned.epoch_s,
            "participant": ids[scored.history_participant],
            "reputation": scored.history_reputation,
        },
        "trust": {
            "line": table.rows["line"],
            "participant": ids[readings.participant],
            "time_s": table.rows["time"],
            "cell": _cell_names(table, binned.grid, readings.cell),
            "value": readings.value,
            "trust": scored.trust,
            "weight": scored.weight,
        },
        "estimates": _estimates(table, binned, scored.weight, sizes),
    }
    summary: dict[str, Any] = _summary(table, readings, sizes) | {
        "scorer": scorer_label(name),
        "cell_m": binned.cell_m if table.positions else None,
        "epoch_s": binned.epoch_s,
        "chosen_from_data": binned.chosen,
        "start_s": binned.start_s,
        "suspect_below": float(scorer.suspect_below),
        "grounds": grounds_of(scorer).value,
        "suspects": int(suspect.sum()),
    }
    if len(ids) >= SMALLEST_GROUP and (final < scorer.suspect_below).all():
        summary["warnings"].append(
            "Every participant ends below the scorer's threshold, so go by their order. The scorer may need more "
            "epochs, or settings that fit these values."
        )
    return ScoreResult(summary, tables, to_toml(scenario))


def _uses_ratings(cls: type, scenario: Scenario) -> bool:
    """Tell whether a scorer wants a table's ratings. They are read, and so checked, only where they may count.

    The class says so in `uses_ratings`: True, False, or the key of a setting that turns them off when it is 0. A
    subclass may read what its base does not, so it does not inherit the answer. A user's silent class gets them.
    """
    declared = vars(cls).get("uses_ratings", True)
    if not isinstance(declared, str):
        return bool(declared)
    try:
        return bool(attrgetter(declared)(scenario))
    except AttributeError:
        raise InputError(
            f"--scorer: {cls.__name__}.uses_ratings names {declared!r}, which is not a setting. "
            "`trustmeter settings` lists them all."
        ) from None


def _bin(table: UserReadings, scenario: Scenario, cell_m: float | None, epoch_s: float | None) -> _Binned:
    """Put each reading into its cell and epoch, choosing the size of either if it is None."""
    rows = table.rows
    chosen = ["cell_m"] if table.positions and not cell_m else []
    chosen += [] if epoch_s else ["epoch_s"]
    origin_m = (0.0, 0.0)
    if "cell_m" in chosen and not table.projection:
        # Cells meet at 0, 0 whatever their size, which would part a site that lies around it.
        origin_m = (min(0.0, np.floor(rows["x"].min())), min(0.0, np.floor(rows["y"].min())))
    x = rows["x"] - origin_m[0]
    y = rows["y"] - origin_m[1]
    if not table.positions:
        # All readings stand in the middle of one cell.
        cell_m = cell_m or scenario.scoring.cell_m
        x = x + cell_m / 2
        y = y + cell_m / 2

    def grid_of(side: float) -> Grid:
        return grid_for(_with_scoring(scenario, cell_m=side), table.projection)

    if not (cell_m and epoch_s):
        cell_m, epoch_s = choose_resolution(rows["participant"], rows["time"], x, y, grid_of, cell_m, epoch_s)
    grid = grid_of(cell_m)
    epoch = epochs_of(rows["time"], epoch_s)
    start_s = int(epoch.min()) * epoch_s
    time = (rows["time"] - start_s).clip(0)
    feedback = {role: column for role, column in rows.items() if role.startswith(("rating", "rater"))}
    cell = grid.cells(x, y)
    readings = Readings(rows["participant"], time, x, y, rows["value"], cell, epoch - epoch.min(), {}, feedback)
    return _Binned(readings, grid, cell_m, epoch_s, chosen, start_s, origin_m)


def _with_scoring(scenario: Scenario, **changes: Any) -> Scenario:
    return structs.replace(scenario, scoring=structs.replace(scenario.scoring, **changes))


def _score_epochs(
    name: str, scorer: Scorer, readings: Readings, epoch_s: float, progress: Callable[[float], None] | None
) -> _Scored:
    """Hand the scorer one epoch at a time, in an order that does not depend on the order of the table's rows."""
    order = np.lexsort((readings.value, readings.cell, readings.participant, readings.time))
    trust = np.empty(len(readings))
    weight = np.empty(len(readings))
    history = []
    done = 0
    for rows in np.split(order, np.flatnonzero(np.diff(readings.epoch[order])) + 1):
        batch = readings.take(rows)
        epoch = batch.epoch[0]
        try:
            scores = checked_scores(name, scorer, batch, float(epoch + 1) * epoch_s)
        except LocalError as error:
            raise InputError(f"--scorer: {error}.") from error
        trust[rows] = scores.trust
        weight[rows] = scores.weight
        participants = np.unique(batch.participant)
        history.append((np.full(len(participants), epoch), participants, _reputations(name, scorer, participants)))
        done += len(rows)
        if progress:
            progress(done / len(readings))
    return _Scored(trust, weight, *(np.concatenate(column) for column in zip(*history, strict=True)))


def _reputations(name: str, scorer: Scorer, participants: Ints) -> Floats:
    """Ask the scorer for reputations. Raises InputError unless it gives each participant one from 0 to 1."""
    reputations = np.array(scorer.reputations(participants.tolist()), dtype=np.float64)
    if reputations.shape != participants.shape or not ((reputations >= 0) & (reputations <= 1)).all():
        raise InputError(f"--scorer: the scorer {name} must give each participant a reputation from 0 to 1.")
    return reputations


def _mean_reputations(scored: _Scored, final: Floats) -> Floats:
    """Return each participant's mean reputation over the epochs in which it has readings, or else its final one."""
    epochs = np.bincount(scored.history_participant, minlength=len(final))
    sums = np.bincount(scored.history_participant, scored.history_reputation, len(final))
    return np.where(epochs > 0, sums / epochs.clip(1), final)


def _suspects(name: str, scorer: Scorer, readings: Readings, mean_reputations: Floats) -> Mask:
    """Return whether each participant is a suspect on the whole table."""
    errors = ErrorRecord()
    errors.add(readings)
    try:
        return find_suspects(name, scorer, list(range(len(mean_reputations))), mean_reputations, errors)
    except LocalError as error:
        raise InputError(f"--scorer: {error}.") from error


def _details(name: str, scorer: Scorer, participants: int) -> Table:
    """Return the columns that the scorer's optional method `details` adds to reputation.csv."""
    details = getattr(scorer, "details", None)
    columns: Table = dict(details(list(range(participants)))) if callable(details) else {}
    taken = columns.keys() & {"participant", "reputation", "suspect", "mean_reputation"}
    if taken or any(len(column) != participants for column in columns.values()):
        raise InputError(
            f"--scorer: `details` of the scorer {name} must give new columns, with a cell per participant."
        )
    return columns


def _cell_names(table: UserReadings, grid: Grid, cells: Ints) -> list[str]:
    """Return each cell's name on the grid, or `all` for a table without positions."""
    distinct, index = np.unique(cells, return_inverse=True)
    names = grid.labels(distinct) if table.positions else ["all"]
    return [names[number] for number in index.tolist()]


def _estimates(table: UserReadings, binned: _Binned, weight: Floats, sizes: Ints) -> Table:
    """Return a row per cell and epoch with readings: where and when it is, their plain mean and their weighted one."""
    readings = binned.readings
    _, first, counts = np.unique(readings.group, return_index=True, return_counts=True)
    cells = readings.cell[first]
    estimates: Table = {
        "time_s": binned.start_s + readings.epoch[first] * np.float64(binned.epoch_s),
        "cell": _cell_names(table, binned.grid, cells),
    }
    x, y = binned.grid.centres(cells)
    if table.projection:
        lon, lat = table.projection.to_degrees(x, y)
        estimates |= {"lon": lon.round(6), "lat": lat.round(6)}
    elif table.positions:
        estimates |= {"x_m": x + binned.origin_m[0], "y_m": y + binned.origin_m[1]}
    return estimates | {
        "readings": counts,
        "participants": sizes[first],
        "mean": weighted_means(readings.group, readings.value, np.ones(len(readings))),
        "estimate": weighted_means(readings.group, readings.value, weight),
    }


def _summary(table: UserReadings, readings: Readings, sizes: Ints) -> dict[str, Any]:
    """Return the counts of what was read, with warnings where they leave the scorer little to go on."""
    warnings = list(table.warnings)
    epochs = len(np.unique(readings.epoch))
    dropped = table.dropped.total()
    compared = float((sizes >= SMALLEST_GROUP).mean())
    if len(table.ids) < SMALLEST_GROUP:
        warnings.append(
            f"With fewer than {SMALLEST_GROUP} participants nobody can be outvoted, so reputations say little."
        )
    elif compared < 0.5:
        warnings.append(
            f"Only {compared:.0%} of the readings share a cell and epoch among {SMALLEST_GROUP} or more participants. "
            "Try a larger --cell or --epoch."
        )
    if epochs < _FEW_EPOCHS:
        warnings.append(f"Reputations had little time to form: the number of epochs with readings is {epochs}.")
    if dropped > len(readings):
        warnings.append(f"Most rows were dropped: {dropped:,} of {dropped + len(readings):,}. Check --columns.")
    if silent := len(table.ids) - len(np.unique(readings.participant)):
        warnings.append(f"Participants without a usable reading keep a newcomer's reputation: {silent:,}.")
    return {
        "format_version": FORMAT_VERSION,
        "kind": "score",
        "participants": len(table.ids),
        "readings": len(readings),
        "epochs": epochs,
        "cells": len(np.unique(readings.cell)),
        "compared_share": compared,
        "positions": table.positions,
        "columns": table.columns,
        "unused_columns": table.unused_columns,
        "dropped": dict(sorted(table.dropped.items())),
        "mended": dict(sorted(table.mended.items())),
        "warnings": warnings,
    }
