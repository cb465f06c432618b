"""Measure what goes beyond the TrustMeter paper. No paper states these claims: the bounds are this project's own.

The study's parts are modules with `requests`, the runs that they need, and `findings`, what they make of them:

- `targets.py`: whether the `flow` scheme finds attackers as well as we require, on real traces too.
- `grid.py`: whether it is anywhere worse than TrustMeter in the paper's own experiments.
- `matrix.py`: how each scheme fares under each attack, those that the paper only discusses included.
- `privacy.py`: what a curious server learns, and what hindering it costs.
- `custody.py`: whether the `custody` scheme meets our targets for detection, traces, traffic and privacy.
- `safety.py`: whether it ever accuses an honest node.
- `tradeoff.py`: detection against authors named, for the three schemes.

All requests are run together (`runs.py`), so a run that several parts need is made once.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from experiments.results.tables import Table
from experiments.studies.beyond import custody, grid, matrix, privacy, safety, targets, tradeoff
from experiments.studies.beyond.runs import Request, Results, run_all
from experiments.studies.beyond.settings import Settings
from experiments.studies.context import Context
from experiments.studies.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Settings", "draw", "measure"]


class _Plan(NamedTuple):
    """The runs that a part needs, and what it makes of them."""

    requests: Iterable[Request]
    findings: Callable[[Results], Findings]


def measure(settings: Settings, context: Context) -> Findings:
    plans = list(_plans(settings))
    results = run_all([request for plan in plans for request in plan.requests], context)
    parts = [plan.findings(results) for plan in plans]
    claims = [claim for part in parts for claim in part.claims]
    tables = {name: table for part in parts for name, table in part.tables.items()}
    notes = [
        "No paper states these claims: the paper column holds this project's own targets.",
        f"The spam check is {settings.scenario.spam_check.name}, unless a case names another.",
        *(note for part in parts for note in part.notes),
        f"{results.computed:,} runs were computed and {results.reused:,} reused.",
    ]
    return Findings(claims, tables, notes)


def _plans(settings: Settings) -> Iterator[_Plan]:
    """Yield the plans of the parts that the settings choose."""
    if "targets" in settings.parts:
        of_flow = targets.list_targets(settings)
        yield _Plan(targets.requests(settings, of_flow), partial(targets.findings, settings, of_flow))
    for name, part in {"grid": grid, "matrix": matrix, "privacy": privacy}.items():
        if name in settings.parts:
            yield _Plan(part.requests(settings), partial(part.findings, settings))
    of_custody = custody.list_targets(settings)
    yield _Plan(custody.requests(of_custody), partial(custody.findings, settings, of_custody))
    for name, part in {"custody-safety": safety, "tradeoff": tradeoff}.items():
        if name in settings.parts:
            yield _Plan(part.requests(settings), partial(part.findings, settings))


def draw(settings: Settings, tables: Mapping[str, Table]) -> "dict[str, Figure]":
    from experiments.studies.beyond.figures import figures

    return figures(settings, tables)
