"""Each run feeds all scorers at once, so they see the very same readings."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from msgspec import Meta

from experiments.engine.campaign import setup_for
from experiments.engine.swarm import Swarm
from experiments.results.run import RunResult
from experiments.results.tables import Table
from experiments.studies import claims
from experiments.studies.comparison.attacks import Attack, AttackSettings, attacked_swarm
from experiments.studies.context import Context
from experiments.studies.findings import Findings, rows_of, table_from_rows
from experiments.studies.settings import Expected
from server.grid import Ints
from server.scorers import BUILT_IN
from server.scorers.interface import Readings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEASURES = {
    "rmse": "RMSE in dB where a cell has a good reading",
    "mcc": "MCC",
    "mcc_without_path_hiding": "MCC without path hiding",
}


class Settings(AttackSettings, frozen=True, kw_only=True):
    compared: Annotated[tuple[str, ...], Meta(min_length=1)]

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(BUILT_IN.keys() & self.compared) < len(self.compared):
            raise ValueError(f"compared must name some of {', '.join(BUILT_IN)}, each once")


def trial(settings: Settings, attack: Attack, seed: int) -> list[dict[str, Any]]:
    """A row per scorer."""
    from sklearn.metrics import roc_auc_score

    swarm, result = attacked_swarm(settings, settings.compared, attack, seed)
    estimates, scoring = result.tables["estimates"], result.summary["scoring"]
    # No weighting can mend a cell and epoch that has only false readings.
    mendable = _good_readings(swarm, result) > 0
    falsifier = np.bincount(swarm.truth.samples.authors(), swarm.truth.falsified(), settings.swarm_size) > 0
    rows = []
    for name, found in scoring["scorers"].items():
        error = np.subtract(estimates[f"{name}_estimate"], estimates["true_value"])[mendable]
        named, accuses = found["without_path_hiding"] or {}, bool(falsifier.any())
        reputation = np.asarray(result.nodes[f"{name}_reputation"])
        rows.append(
            {
                "attack": attack.behaviour,
                "share": attack.share,
                "seed": seed,
                "scorer": name,
                "rmse": float(np.sqrt(np.mean(error**2))),
                "mcc": found["final_mcc"] if accuses else None,
                "auc": float(roc_auc_score(~falsifier, reputation)) if accuses else None,
                "honest_accused": float(np.mean(reputation[~falsifier] < found["suspect_below"])),
                "rmse_all_cells": found["rmse"],
                "rmse_all_cells_without_path_hiding": named.get("rmse"),
                "mcc_without_path_hiding": named.get("final_mcc") if accuses else None,
            }
        )
    return rows


def _good_readings(swarm: Swarm, result: RunResult) -> Ints:
    """How many there are for each row of the estimates."""
    uploads = {name: np.asarray(column) for name, column in result.tables["uploads"].items()}
    setup = setup_for(swarm.scenario, "desk", swarm.grid, None)
    readings = Readings.of(setup, *(uploads[name] for name in ("uploader", "time_s", "x_m", "y_m", "value")))
    return np.bincount(readings.group, ~uploads["falsified"]).astype(np.int64)


def measure(settings: Settings, context: Context) -> Findings:
    outcomes = context.over_seeds(partial(trial, settings), settings.points())
    table = table_from_rows(row for point in outcomes for rows in point for row in rows)
    shares = [share for share in settings.shares if share < 0.5] or list(settings.shares)
    found = []
    for column, title in _MEASURES.items():
        for name in settings.compared:
            by_seed = [
                [row[column] for row in rows_of(table, scorer=name, seed=seed) if row["share"] in shares]
                for seed in context.seeds
            ]
            # `raw` keeps no reputations, and path hiding is all one to a scorer that knows authors.
            if (column == "rmse" or name != "raw") and not all(None in values for values in by_seed):
                found.append(_unclaimed(f"{name}: {title}", np.array(by_seed, dtype=float).mean(axis=1)))
    listed = ", ".join(f"{share:.0%}" for share in shares)
    notes = [f"The claims are means over all attacks, by {listed} of the nodes. The field is synthetic."]
    return Findings(found, {"scorers": table}, notes)


def _unclaimed(claim: str, samples: Any) -> claims.Claim:
    measured = claims.value(claim, Expected(0, 0), samples, unless="No paper makes this comparison.")
    return replace(measured, paper="", tolerance="")


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.comparison.figures import figures

    return figures(settings, tables["scorers"])
