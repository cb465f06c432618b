"""Add faults to tables of readings, and count whom each scorer finds and whom it accuses wrongly.

No paper makes this comparison. The verdicts are on our own targets for the residual scorer, and need the recorded
tables, which the user gives. A synthetic table is always measured, and judges nothing.
"""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from experiments.results.tables import Table
from experiments.studies import claims
from experiments.studies.beyond.runs import marked_as_ours
from experiments.studies.claims import Claim
from experiments.studies.context import Context
from experiments.studies.faults import tables
from experiments.studies.faults.settings import Settings as Settings
from experiments.studies.faults.trial import AMSTERDAM, BEIJING, FAULTS, SYNTHETIC, Case, judge, trial
from experiments.studies.findings import Findings, Row, rows_of, table_from_rows
from experiments.studies.settings import Expected

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def measure(settings: Settings, context: Context) -> Findings:
    """Add each fault to each table that is at hand, and judge the residual scorer against our targets."""
    files = settings.files
    absent = {SYNTHETIC: "", AMSTERDAM: "" if files.amsterdam else "files.amsterdam=FILE"}
    absent |= {BEIJING + name: "" if files.beijing else "files.beijing=FOLDER" for name in settings.beijing_quantities}
    cases = [Case(table, fault) for table, key in absent.items() if not key for fault in FAULTS]
    outcomes = context.over_seeds(partial(trial, settings), cases)
    trials = table_from_rows(row for by_seed in outcomes for rows in by_seed for row in rows)
    judged = [claim for table, key in absent.items() for claim in _claims(settings, context, trials, table, key)]
    found = {"trials": trials}
    if files.amsterdam:
        found["documented"] = table_from_rows(_documented(files.amsterdam, settings))
    return Findings(judged, found)


def _claims(settings: Settings, context: Context, trials: Table, table: str, absent_key: str) -> list[Claim]:
    """Judge both targets on one table, over all faults. `absent_key` names the setting that it lacks, if any."""

    def shares(part: str, whole: str) -> list[float]:
        by_seed = [rows_of(trials, readings=table, scorer="residual", seed=seed) for seed in context.seeds]
        return [sum(row[part] for row in rows) / sum(row[whole] for row in rows) for rows in by_seed if rows]

    unless = ""
    if absent_key:
        unless = f"The table is not shipped. Add --set {absent_key}."
    elif table == SYNTHETIC:
        unless = "The target is for recorded tables."
    least = Expected(settings.least_found, 0)
    most = Expected(settings.most_accused, 0)
    found = claims.at_least(f"{table}: residual finds the faulty", least, shares("found", "faulty"), unless=unless)
    accused = claims.at_most(
        f"{table}: residual accuses the untouched", most, shares("accused", "untouched"), unless=unless
    )
    return [marked_as_ours(found), marked_as_ours(accused)]


def _documented(path: str, settings: Settings) -> list[Row]:
    """Score Amsterdam's low-cost sensors as recorded, and count the documented faults that each scorer finds."""
    recording = tables.amsterdam_low_cost(path)
    documented = np.isin(recording.names, tables.DOCUMENTED_FAULTS)
    return [
        {
            "scorer": name,
            "documented_found": int(verdicts.suspect[documented].sum()),
            "sound_accused": int(verdicts.suspect[~documented].sum()),
            "documented_among_worst_five": int(documented[np.argsort(verdicts.standing, kind="stable")[:5]].sum())
            if np.ptp(verdicts.standing)
            else None,
            "suspects": " ".join(np.array(recording.names)[verdicts.suspect]),
        }
        for name, verdicts in judge(recording, settings.on_documented, None).items()
    ]


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.faults.figures import figure

    return {"verdicts": figure(tables["trials"])}
