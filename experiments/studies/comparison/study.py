"""Compare all data scorers under the same attacks. No paper does, so every verdict is `not comparable`.

Each attack runs as a whole swarm with path hiding, at several shares of faulty nodes. One run feeds all scorers at
once, so they see the very same readings. A scorer is measured by the error of its map (RMSE), and by how well its final
reputations tell the faulty nodes from the honest (MCC and AUC).
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

import numpy as np
from msgspec import Meta

from experiments.engine.campaign import setup_for
from experiments.engine.record import RunRecord
from experiments.results.run import RunResult
from experiments.results.tables import Table
from experiments.studies import claims
from experiments.studies.comparison.attacks import Attack, AttackSettings, attacked_swarm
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
    "rmse": "RMSE in dB where a cell has a good reading",
    "mcc": "MCC",
    "mcc_without_path_hiding": "MCC without path hiding",
}


class Settings(AttackSettings, frozen=True, kw_only=True):
    """The keys of the study's file. `compared` names the scorers."""

    compared: Annotated[tuple[str, ...], Meta(min_length=1)]

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(BUILT_IN.keys() & self.compared) < len(self.compared):
            raise ValueError(f"compared must name some of {', '.join(BUILT_IN)}, each once")


def trial(settings: Settings, attack: Attack, seed: int) -> list[Row]:
    """Run one attack with one seed, and return a row of scorers.csv for each scorer."""
    from sklearn.metrics import roc_auc_score

    record, result = attacked_swarm(settings, settings.compared, attack, seed)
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
                "honest_accused": float(np.mean(reputation[~falsifier] < summary["suspect_below"])),
                "rmse_all_cells": summary["rmse"],
                "rmse_all_cells_without_path_hiding": without_path_hiding.get("rmse"),
                "mcc_without_path_hiding": without_path_hiding.get("final_mcc") if attacked else None,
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
    means = []
    for column, title in _MEASURES.items():
        for name in settings.compared:
            if name == "raw" and column != "rmse":
                continue  # It keeps no reputations.
            by_seed = [
                [row[column] for row in rows_of(table, scorer=name, seed=seed) if row["share"] in shares]
                for seed in context.seeds
            ]
            if all(None in values for values in by_seed):
                continue  # A scorer that knows the authors has no separate result without path hiding.
            means.append(_without_verdict(f"{name}: {title}", np.array(by_seed, dtype=float).mean(axis=1)))
    listed = ", ".join(f"{share:.0%}" for share in shares)
    notes = [f"The claims are means over all attacks, by {listed} of the nodes. The field is synthetic."]
    return Findings(means, {"scorers": table}, notes)


def _without_verdict(claim: str, samples: claims.Samples) -> claims.Claim:
    """Make a row of claims.csv that shows a measurement and compares it with nothing."""
    measured = claims.value(claim, Expected(0, 0), samples, unless="No paper makes this comparison.")
    return replace(measured, paper="", tolerance="")


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.comparison.figures import figures

    return figures(settings, tables["scorers"])
