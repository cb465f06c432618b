"""Compare all data scorers under the same attacks. No paper does, so every verdict is `not comparable`.

Each attack runs as a whole swarm with path hiding, at several shares of faulty nodes. One run feeds all scorers at
once, so they see the very same readings. A scorer is measured by the error of its map (RMSE), and by how well its final
verdicts and reputations tell the faulty nodes from the honest (MCC and AUC).

The field is synthetic, or the table that `field.path` names. Each seed then takes another stretch of that table.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from msgspec import Meta, structs

from experiments.engine.campaign import scorer_label, setup_for
from experiments.engine.field_table import read_field_table
from experiments.engine.record import RunRecord
from experiments.results.run import RunResult
from experiments.results.tables import Table
from experiments.scenario.schema import FieldSettings
from experiments.scenario.streams import stream
from experiments.studies import claims
from experiments.studies.comparison.attacks import NO_ATTACK, Attack, AttackSettings, attacked_swarm
from experiments.studies.context import Context
from experiments.studies.findings import Findings, Row, rows_of, table_from_rows
from experiments.studies.settings import Expected
from server.grid import Ints
from server.scorers import BUILT_IN
from server.scorers.interface import Readings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The columns that claims.csv sums up, with their titles there.
_MEASURES = {
    "rmse": "RMSE where a cell has a good reading",
    "mcc": "MCC",
    "mcc_without_path_hiding": "MCC without path hiding",
}


class Settings(AttackSettings, frozen=True, kw_only=True):
    """The keys of the study's file. `compared` names the scorers, and `field` is as in a scenario."""

    compared: Annotated[tuple[str, ...], Meta(min_length=1)]
    field: FieldSettings = FieldSettings()

    def __post_init__(self) -> None:
        super().__post_init__()
        if "none" in self.compared or len(set(self.compared)) < len(self.compared):
            raise ValueError(f"compared must name some of {', '.join(BUILT_IN)} or plug-ins, each once")


def field_for(settings: Settings, seed: int) -> FieldSettings:
    """Return a run's field. Unless `start_s` is given, the seed draws where in a table's record the run begins."""
    field = settings.field
    if field.path is None or field.start_s is not None:
        return field
    times = np.unique(np.concatenate([station.time for station in read_field_table(field).stations]))
    # Drawn among the readings, so that no run begins in a gap. The run itself refuses a record that is too short.
    starts = times[: max(1, int(np.searchsorted(times, times[-1] - settings.duration_h * 3600, "right")))]
    return structs.replace(field, start_s=float(stream(seed, "stretch").choice(starts) - times[0]))


def trial(settings: Settings, attack: Attack, seed: int) -> list[Row]:
    """Run one attack with one seed, and return a row of scorers.csv for each scorer."""
    from sklearn.metrics import roc_auc_score

    # The curious server is costly, and has no bearing on the scorers.
    more = {"field": field_for(settings, seed), "privacy": {"curious_server": False}}
    record, result = attacked_swarm(settings, settings.compared, attack, seed, more)
    estimates = result.tables["estimates"]
    # No weighting can mend a cell and epoch that has only false readings.
    has_good_reading = _good_readings(record, result) > 0
    falsifier = np.bincount(record.truth.samples.authors(), record.truth.falsified(), settings.swarm_size) > 0
    # MCC and AUC need both faulty and honest nodes.
    attacked = bool(falsifier.any())
    rows = []
    for name, summary in result.summary["scoring"]["scorers"].items():
        error = np.subtract(estimates[f"{name}_estimate"], estimates["true_value"])[has_good_reading]
        without_path_hiding = summary["without_path_hiding"] or {}
        reputation = np.asarray(result.nodes[f"{name}_reputation"])
        rows.append(
            {
                "attack": attack.behaviour,
                "share": attack.share,
                "seed": seed,
                "scorer": name,
                "rmse": float(np.sqrt(np.mean(error**2))),
                "mcc": summary["final_mcc"] if attacked else None,
                "auc": float(roc_auc_score(~falsifier, reputation)) if attacked else None,
                "honest_accused": float(np.mean(record.history.suspects[name][-1][~falsifier])),
                "rmse_all_cells": summary["rmse"],
                "rmse_all_cells_without_path_hiding": without_path_hiding.get("rmse"),
                "mcc_without_path_hiding": without_path_hiding.get("final_mcc") if attacked else None,
                "field": result.summary["field"]["description"],
            }
        )
    return rows


def _good_readings(record: RunRecord, result: RunResult) -> Ints:
    """Count the readings that were not falsified in each cell and epoch, in the order of the estimates' rows."""
    uploads = {name: np.asarray(column) for name, column in result.tables["uploads"].items()}
    setup = setup_for(record.scenario, "desk", record.grid, None)
    readings = Readings.of(setup, *(uploads[name] for name in ("uploader", "time_s", "x_m", "y_m", "value")))
    return np.bincount(readings.group, ~uploads["falsified"]).astype(np.int64)


def measure(settings: Settings, context: Context) -> Findings:
    """Run every attack, and give each scorer's measures as means over the attacks by a minority, if there are any."""
    outcomes = context.over_seeds(partial(trial, settings), settings.points())
    table = table_from_rows(row for by_seed in outcomes for rows in by_seed for row in rows)
    shares = [share for share in settings.shares if share < 0.5] or list(settings.shares)
    names = list(map(scorer_label, settings.compared))
    means = []
    for column, title in _MEASURES.items():
        for name in names:
            if name == "raw" and column != "rmse":
                continue  # It keeps no reputations.
            by_seed = [
                [row[column] for row in rows_of(table, scorer=name, seed=seed) if row["share"] in shares]
                for seed in context.seeds
            ]
            if all(None in values for values in by_seed):
                continue  # A scorer that knows the authors has no separate result without path hiding.
            means.append(_without_verdict(f"{name}: {title}", np.array(by_seed, dtype=float).mean(axis=1)))
    for name in names:
        accused = [row["honest_accused"] for row in rows_of(table, scorer=name, attack=NO_ATTACK)]
        means.append(_without_verdict(f"{name}: share accused with no attack", np.array(accused)))
    path = settings.field.path
    field = f"recorded in {Path(path).name}, and RMSE is in its unit" if path else "synthetic, and RMSE is in dB"
    listed = ", ".join(f"{share:.0%}" for share in shares)
    notes = [f"The claims are means over all attacks, by {listed} of the nodes. The field is {field}."]
    return Findings(means, {"scorers": table}, notes)


def _without_verdict(claim: str, samples: claims.Samples) -> claims.Claim:
    """Make a row of claims.csv that shows a measurement and compares it with nothing."""
    measured = claims.value(claim, Expected(0, 0), samples, unless="No paper makes this comparison.")
    return replace(measured, paper="", tolerance="")


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.comparison.figures import figures

    return figures(
        settings, tables["scorers"], (settings.field.unit or "recorded units") if settings.field.path else "dB"
    )
