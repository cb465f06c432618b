"""Each attack against each scheme, and the cases that flow loses."""

from collections.abc import Iterator
from typing import Any

from experiments.studies.beyond.runs import (
    FLOW,
    TRUSTMETER,
    Request,
    Results,
    attackers_caught,
    final_mcc,
    honest_untrusted,
    with_interval,
)
from experiments.studies.beyond.settings import Settings
from experiments.studies.findings import Findings, table_from_rows

DEFENDED = "trustmeter+defences"


def requests(settings: Settings) -> Iterator[Request]:
    for name in settings.matrix.cases:
        yield from by_scheme(settings, name).values()


def by_scheme(settings: Settings, name: str) -> dict[str, Request]:
    changes, seeds = settings.cases[name], settings.matrix.seeds
    bare = Request(name, settings.scenario_with(changes), seeds)
    defended = Request(name, settings.scenario_with(changes, settings.matrix.defences), seeds)
    return {TRUSTMETER: bare.under(TRUSTMETER), DEFENDED: defended.under(TRUSTMETER), FLOW: bare.under(FLOW)}


def findings(settings: Settings, results: Results) -> Findings:
    rows, lost = [], []
    for name in dict.fromkeys(settings.matrix.cases):
        cells = {scheme: _cell(request, results) for scheme, request in by_scheme(settings, name).items()}
        reasons = cells[FLOW]["lost"] = ", ".join(_losses(settings, cells))
        lost += [f"{name} ({reasons})"] if reasons else []
        rows += [{"case": name, "scheme": scheme, "lost": ""} | cell for scheme, cell in cells.items()]
    notes = [f"In the matrix, flow loses: {'; '.join(lost)}."] if lost else []
    return Findings([], {"matrix": table_from_rows(rows)} if rows else {}, notes)


def _cell(request: Request, results: Results) -> dict[str, Any]:
    """Of the matrix's own seeds alone, so that all cells compare like with like."""
    mcc, caught, accused = (
        results.samples(request, measure)[: request.seeds]
        for measure in (final_mcc, attackers_caught, honest_untrusted)
    )
    shares = {"attackers_ever_untrusted": caught.mean(), "honest_ever_untrusted": accused.mean()}
    return {"seeds": len(mcc)} | with_interval("mcc", mcc) | shares


def _losses(settings: Settings, cells: dict[str, dict[str, Any]]) -> Iterator[str]:
    flow = cells[FLOW]
    if flow["mcc"] < settings.matrix.lost_below:
        yield "low MCC"
    if any(cell["mcc"] - flow["mcc"] > settings.grid.worse_by for cell in cells.values()):
        yield "behind TrustMeter"
    if round(flow["honest_ever_untrusted"], 12) >= settings.targets.untrusted_under:
        yield "accuses the honest"
