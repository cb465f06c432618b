"""Measure what goes beyond the TrustMeter paper. No paper states these claims: the bounds are this project's own.

The study has four parts, each a module with `requests`, the runs that it needs, and `findings`, what it makes of them:

- `targets.py`: whether the `flow` scheme finds attackers as well as we require, on real traces too.
- `grid.py`: whether it is anywhere worse than TrustMeter in the paper's own experiments.
- `matrix.py`: how each scheme fares under each attack, those that the paper only discusses included.
- `privacy.py`: what a curious server learns, and what hindering it costs.

All requests are run together (`runs.py`), so a run that several parts need is made once.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from experiments.results.tables import Table
from experiments.studies.beyond import grid, matrix, privacy, targets
from experiments.studies.beyond.runs import run_all
from experiments.studies.beyond.settings import Settings
from experiments.studies.context import Context
from experiments.studies.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Settings", "draw", "measure"]


def measure(settings: Settings, context: Context) -> Findings:
    all_targets = targets.list_targets(settings)
    requests = [
        *targets.requests(settings, all_targets),
        *grid.requests(settings),
        *matrix.requests(settings),
        *privacy.requests(settings),
    ]
    results = run_all(requests, context)
    parts = [
        targets.findings(settings, all_targets, results),
        grid.findings(settings, results),
        matrix.findings(settings, results),
        privacy.findings(settings, results),
    ]
    claims = [claim for part in parts for claim in part.claims]
    tables = {name: table for part in parts for name, table in part.tables.items()}
    notes = [
        "No paper states these claims: the paper column holds this project's own targets.",
        f"The spam check is {settings.scenario.spam_check.name}, unless a case names another.",
        *(note for part in parts for note in part.notes),
        f"{results.computed:,} runs were computed and {results.reused:,} reused.",
    ]
    return Findings(claims, tables, notes)


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.beyond.figures import figures

    return figures(settings, tables)
