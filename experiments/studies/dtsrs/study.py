"""Figs. 6-9, from a warm start and a cold one."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

from experiments.results.tables import Table
from experiments.studies.context import Context
from experiments.studies.dtsrs.settings import Settings
from experiments.studies.dtsrs.statements import statements
from experiments.studies.dtsrs.trial import trial
from experiments.studies.findings import Findings
from experiments.studies.readings import compared

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Settings", "draw", "measure"]


def measure(settings: Settings, context: Context) -> Findings:
    trials = context.over_seeds(partial(trial, settings), list(settings.readings.values()), "Simulating")
    findings = compared(dict(zip(settings.readings, trials, strict=True)), partial(statements, settings))
    findings.notes += [
        "Warm: the honest rank first. Tied: all have a reputation of 1. Cold: all are new.",
        "The paper only names Fig. 9's baselines. Gompertz is TrustMeter's scorer, and the Gaussian weights are ours.",
    ]
    return findings


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.dtsrs.figures import figures

    return figures(next(iter(settings.readings)), tables["curves"])
