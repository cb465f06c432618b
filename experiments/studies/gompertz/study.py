"""Both scenarios and Tables 2-3, on synthetic recordings."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

from experiments.results.tables import Table
from experiments.studies.context import Context
from experiments.studies.findings import Findings
from experiments.studies.gompertz.settings import Settings
from experiments.studies.gompertz.statements import statements
from experiments.studies.gompertz.trial import trial
from experiments.studies.readings import compared

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Settings", "draw", "measure"]


def measure(settings: Settings, context: Context) -> Findings:
    trials = context.over_seeds(partial(trial, settings.expected), list(settings.readings.values()), "Replaying")
    findings = compared(dict(zip(settings.readings, trials, strict=True)), partial(statements, settings))
    for table in findings.tables.values():
        table["recordings"] = ["synthetic"] * len(table["reading"])
    findings.notes += [
        "The recordings are synthetic: the paper's are not available.",
        "ε = 1/n and the ageing of Beta's prior were chosen with the paper's figures in view, so agreement that rests "
        "on them is no independent evidence.",
    ]
    return findings


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.gompertz.figures import figures

    return figures(settings, tables)
