"""Test what the SHIELD+ paper (Yan and Papadimitratos) says of its reputation filter.

The paper reports no experiment. It quotes from SHIELD that accepted data stays accurate with 45% faulty reports
(Section II), and says in words what the filter should gain (Section V). So the setting, the measures and the tolerances
are ours. A swarm runs under each attack at several shares of faulty nodes, and `trial.py` scores its readings with the
filter and without. The claims are judged at one share, and the figures show all.
"""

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

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Settings(AttackSettings, frozen=True, kw_only=True):
    """The keys of the study's file."""

    claimed_share: Share  # the share of faulty nodes at which the claims are judged
    added_error: Expected  # the accepted readings' RMSE, less that with no attack
    origin_mcc: Expected  # how well the faulty nodes are recognised
    accuracy_gain: Expected  # the share of right verdicts with the filter, less that without

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.claimed_share not in self.shares:
            raise ValueError("claimed_share must be one of the shares")


def measure(settings: Settings, context: Context) -> Findings:
    outcomes = context.over_seeds(partial(trial, settings), settings.points())
    table = table_from_rows(row for by_seed in outcomes for rows in by_seed for row in rows)
    note = "The paper reports no experiment. The field is synthetic, and the measures and tolerances are ours."
    return Findings(judge(settings, table), {"runs": table}, [note])


def judge(settings: Settings, table: Table) -> list[claims.Claim]:
    """Judge the paper's statements by the rows of runs.csv at the claimed share."""
    faulty = f"{settings.claimed_share:.0%} faulty"

    def samples(column: str, attack: str, filter_state: str = "on") -> claims.Samples:
        share = 0 if attack == NO_ATTACK else settings.claimed_share
        return np.array([row[column] for row in rows_of(table, attack=attack, share=share, filter=filter_state)])

    def mean_over_attacks(column: str, filter_state: str) -> claims.Samples:
        means: claims.Samples = np.mean([samples(column, attack, filter_state) for attack in settings.attacks], axis=0)
        return means

    def lower_with_filter(claim: str, column: str, note: str) -> claims.Claim:
        ranked = {"no filter": mean_over_attacks(column, "off"), "filter": mean_over_attacks(column, "on")}
        return claims.ordering(f"{claim}, {faulty}", ranked, note=note)

    judged = []
    for attack in settings.attacks:
        claim = f"Accepted data stays accurate: added RMSE in dB, {faulty}, {attack}"
        added_error = samples("accepted_rmse", attack) - samples("accepted_rmse", NO_ATTACK)
        judged.append(claims.at_most(claim, settings.added_error, added_error))
    for attack in settings.attacks:
        claim = f"The origin is recognised: MCC, {faulty}, {attack}"
        judged.append(claims.at_least(claim, settings.origin_mcc, samples("mcc", attack)))
    return [
        *judged,
        claims.at_least(
            f"The filter costs no accuracy: gain in right verdicts, {faulty}",
            settings.accuracy_gain,
            mean_over_attacks("accuracy", "on") - mean_over_attacks("accuracy", "off"),
            note="Without the filter, reputation still weights the training, so this is not the original SHIELD.",
        ),
        lower_with_filter(
            "The filter relieves the classifier: share of reports classified",
            "classified",
            "Counted where the classifiers give a verdict. Authors are rated by density, which asks no classifier.",
        ),
        lower_with_filter("The filter saves computing time: CPU seconds", "cpu_s", "Times vary from run to run."),
        claims.not_measured(
            "Drift alerts are steadier than SHIELD's", "steadier", "The paper does not define SHIELD's own alert."
        ),
    ]


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.shield.figures import figures

    return figures(settings, tables["runs"])
