"""Run each attack against each scheme, and name the cases that `flow` or `custody` loses.

The schemes are TrustMeter, TrustMeter with the defences of the paper's Section V, `flow` and `custody`. This part gives
a table and notes, and judges no claim.
"""

from collections.abc import Iterator

from experiments.studies.beyond.runs import (
    CUSTODY,
    FLOW,
    TRUSTMETER,
    Measure,
    Request,
    Results,
    attackers_ever_untrusted,
    final_mcc,
    honest_ever_untrusted,
    judgeable_mcc,
)
from experiments.studies.beyond.settings import Settings
from experiments.studies.claims import Samples, interval
from experiments.studies.findings import Findings, Row, interval_columns, table_from_rows

DEFENDED = "trustmeter+defences"


def requests(settings: Settings) -> Iterator[Request]:
    for case in settings.matrix.cases:
        yield from _requests_by_scheme(settings, case).values()


def findings(settings: Settings, results: Results) -> Findings:
    """Return the table `matrix` with a row per case and scheme, and a note for each of ours that loses a case."""
    rows = []
    lost_cases: dict[str, list[str]] = {FLOW: [], CUSTODY: []}
    for case in dict.fromkeys(settings.matrix.cases):
        cells = {scheme: _cell(request, results) for scheme, request in _requests_by_scheme(settings, case).items()}
        for scheme, cell in cells.items():
            reasons = ", ".join(_reasons_for_losing(scheme, settings, cells)) if scheme in lost_cases else ""
            if reasons:
                lost_cases[scheme].append(f"{case} ({reasons})")
            rows.append({"case": case, "scheme": scheme, "lost": reasons, **cell})
    notes = [f"In the matrix, {scheme} loses: {'; '.join(lost)}." for scheme, lost in lost_cases.items() if lost]
    return Findings([], {"matrix": table_from_rows(rows)} if rows else {}, notes)


def _requests_by_scheme(settings: Settings, case: str) -> dict[str, Request]:
    changes = settings.cases[case]
    undefended = Request(case, settings.scenario_with(changes), settings.matrix.seeds)
    defended = Request(case, settings.scenario_with(changes, settings.matrix.defences), settings.matrix.seeds)
    by_scheme = {
        TRUSTMETER: undefended.with_scheme(TRUSTMETER),
        DEFENDED: defended.with_scheme(TRUSTMETER),
        FLOW: undefended.with_scheme(FLOW),
    }
    if settings.custody:
        by_scheme[CUSTODY] = undefended.with_scheme(CUSTODY)
    return by_scheme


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
        "judgeable_mcc": interval(samples(judgeable_mcc)).mean,
    }


def _reasons_for_losing(scheme: str, settings: Settings, cells: dict[str, Row]) -> Iterator[str]:
    """Name each way in which flow or custody loses a case, given the case's cells by scheme."""
    own = cells[scheme]
    if own["mcc"] < settings.matrix.lost_below:
        yield "low MCC"
    if any(cells[rival]["mcc"] - own["mcc"] > settings.grid.worse_by for rival in (TRUSTMETER, DEFENDED)):
        yield "behind TrustMeter"
    accused = round(own["honest_ever_untrusted"], 12)
    # Custody promises that there is none at all.
    if accused >= settings.targets.untrusted_under or (scheme == CUSTODY and accused > 0):
        yield "accuses the honest"
