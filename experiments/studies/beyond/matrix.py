"""Run each attack against each scheme, and name the cases that `flow` loses.

The schemes are TrustMeter, TrustMeter with the defences of the paper's Section V, and `flow`. This part gives a table
and a note, and judges no claim.
"""

from collections.abc import Iterator

from experiments.studies.beyond.runs import (
    FLOW,
    TRUSTMETER,
    Measure,
    Request,
    Results,
    attackers_ever_untrusted,
    final_mcc,
    honest_ever_untrusted,
)
from experiments.studies.beyond.settings import Settings
from experiments.studies.claims import Samples
from experiments.studies.findings import Findings, Row, interval_columns, table_from_rows

DEFENDED = "trustmeter+defences"


def requests(settings: Settings) -> Iterator[Request]:
    for case in settings.matrix.cases:
        yield from _requests_by_scheme(settings, case).values()


def findings(settings: Settings, results: Results) -> Findings:
    """Return the table `matrix` with a row per case and scheme, and a note if flow loses a case."""
    rows = []
    lost_cases = []
    for case in dict.fromkeys(settings.matrix.cases):
        cells = {scheme: _cell(request, results) for scheme, request in _requests_by_scheme(settings, case).items()}
        reasons = ", ".join(_reasons_flow_loses(settings, cells))
        if reasons:
            lost_cases.append(f"{case} ({reasons})")
        for scheme, cell in cells.items():
            rows.append({"case": case, "scheme": scheme, "lost": reasons if scheme == FLOW else "", **cell})
    notes = [f"In the matrix, flow loses: {'; '.join(lost_cases)}."] if lost_cases else []
    return Findings([], {"matrix": table_from_rows(rows)} if rows else {}, notes)


def _requests_by_scheme(settings: Settings, case: str) -> dict[str, Request]:
    changes = settings.cases[case]
    undefended = Request(case, settings.scenario_with(changes), settings.matrix.seeds)
    defended = Request(case, settings.scenario_with(changes, settings.matrix.defences), settings.matrix.seeds)
    return {
        TRUSTMETER: undefended.with_scheme(TRUSTMETER),
        DEFENDED: defended.with_scheme(TRUSTMETER),
        FLOW: undefended.with_scheme(FLOW),
    }


def _cell(request: Request, results: Results) -> Row:
    """Measure one case under one scheme. Seeds beyond the matrix's own are left out, so that all cells compare."""

    def samples(measure: Measure) -> Samples:
        return results.samples(request, measure)[: request.seeds]

    mcc = samples(final_mcc)
    return {
        "seeds": len(mcc),
        **interval_columns("mcc", mcc),
        "attackers_ever_untrusted": samples(attackers_ever_untrusted).mean(),
        "honest_ever_untrusted": samples(honest_ever_untrusted).mean(),
    }


def _reasons_flow_loses(settings: Settings, cells: dict[str, Row]) -> Iterator[str]:
    """Name each way in which flow loses a case, given the case's cells by scheme."""
    flow = cells[FLOW]
    if flow["mcc"] < settings.matrix.lost_below:
        yield "low MCC"
    if any(cell["mcc"] - flow["mcc"] > settings.grid.worse_by for cell in cells.values()):
        yield "behind TrustMeter"
    if round(flow["honest_ever_untrusted"], 12) >= settings.targets.untrusted_under:
        yield "accuses the honest"
