"""Gather the runs of all four parts, make them, and let each part judge its own."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from experiments.results.tables import Table
from experiments.studies.beyond import grid, matrix, privacy, targets
from experiments.studies.beyond.runs import Request, run_all
from experiments.studies.beyond.settings import Settings as Settings
from experiments.studies.context import Context
from experiments.studies.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def requests(settings: Settings, wanted: list[targets.Target]) -> list[Request]:
    return [
        *targets.requests(settings, wanted),
        *grid.requests(settings),
        *matrix.requests(settings),
        *privacy.requests(settings),
    ]


def measure(settings: Settings, context: Context) -> Findings:
    wanted = targets.targets(settings)
    results = run_all(requests(settings, wanted), context)
    parts = [
        targets.findings(settings, wanted, results),
        grid.findings(settings, results),
        matrix.findings(settings, results),
        privacy.findings(settings, results),
    ]
    notes = [
        "No paper states these claims: the paper column holds this project's own targets.",
        f"The spam check is {settings.scenario.spam_check.name}, unless a case names another.",
        *(note for part in parts for note in part.notes),
        f"{results.computed:,} runs were computed and {results.reused:,} reused.",
    ]
    tables = {name: table for part in parts for name, table in part.tables.items()}
    return Findings([claim for part in parts for claim in part.claims], tables, notes)


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.beyond.figures import figures

    return figures(settings, tables)
