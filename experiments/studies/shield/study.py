"""The paper's statements are in words. Each gets a measure here, and a tolerance in study.toml."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from experiments.results.tables import Table
from experiments.studies import claims
from experiments.studies.comparison.attacks import NO_ATTACK, AttackSettings, Share
from experiments.studies.context import Context
from experiments.studies.findings import Findings, rows_of, table_from_rows
from experiments.studies.settings import Expected
from experiments.studies.shield.trial import trial
from server.grid import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Settings(AttackSettings, frozen=True, kw_only=True):
    claimed_share: Share
    added_error: Expected
    origin_mcc: Expected
    accuracy_gain: Expected

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.claimed_share not in self.shares:
            raise ValueError("claimed_share must be one of the shares")


def measure(settings: Settings, context: Context) -> Findings:
    outcomes = context.over_seeds(partial(trial, settings), settings.points())
    table = table_from_rows(row for point in outcomes for rows in point for row in rows)
    note = "The paper reports no experiment. The field is synthetic, and the measures and tolerances are ours."
    return Findings(judge(settings, table), {"runs": table}, [note])


def judge(settings: Settings, table: Table) -> list[claims.Claim]:
    def samples(column: str, attack: str, state: str = "on") -> Floats:
        share = 0 if attack == NO_ATTACK else settings.claimed_share
        return np.array([row[column] for row in rows_of(table, attack=attack, share=share, filter=state)])

    def overall(column: str, state: str) -> Floats:
        means: Floats = np.mean([samples(column, attack, state) for attack in settings.attacks], axis=0)
        return means

    def saving(claim: str, column: str, note: str) -> claims.Claim:
        ranked = {"no filter": overall(column, "off"), "filter": overall(column, "on")}
        return claims.ordering(f"{claim}, {faulty}", ranked, note=note)

    faulty, clean = f"{settings.claimed_share:.0%} faulty", samples("accepted_rmse", NO_ATTACK)
    return [
        *(
            claims.at_most(
                f"Accepted data stays accurate: added RMSE in dB, {faulty}, {attack}",
                settings.added_error,
                samples("accepted_rmse", attack) - clean,
            )
            for attack in settings.attacks
        ),
        *(
            claims.at_least(
                f"The origin is recognised: MCC, {faulty}, {attack}", settings.origin_mcc, samples("mcc", attack)
            )
            for attack in settings.attacks
        ),
        claims.at_least(
            f"The filter costs no accuracy: gain in right verdicts, {faulty}",
            settings.accuracy_gain,
            overall("accuracy", "on") - overall("accuracy", "off"),
            note="Without the filter, reputation still weights the training, so this is not the original SHIELD.",
        ),
        saving(
            "The filter relieves the classifier: share of reports that pass",
            "passed_filter",
            "Filtered reports are still looked up to rate their authors.",
        ),
        saving("The filter saves computing time: CPU seconds", "cpu_s", "Times vary from run to run."),
        claims.not_measured(
            "Drift alerts are steadier than SHIELD's", "steadier", "The paper does not define SHIELD's own alert."
        ),
    ]


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.shield.figures import figures

    return figures(settings, tables["runs"])
