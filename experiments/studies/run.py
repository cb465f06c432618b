"""Run a study: measure with its settings, sum up the verdicts, and save the result."""

from importlib.metadata import version
from pathlib import Path

from experiments.studies import saving
from experiments.studies.claims import VERDICTS
from experiments.studies.context import Context, Stage, silent
from experiments.studies.findings import StudyResult
from experiments.studies.load import Study
from experiments.studies.settings import StudySettings
from experiments.sweep.engine import check_workers


def run_study(
    study: Study,
    settings: StudySettings,
    out: Path,
    *,
    quick: bool = False,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    stage: Stage = silent,
) -> StudyResult:
    """Measure the study and write its folder `out`.

    `quick` is only recorded in the summary, since `load_study` has already applied it to the settings. Raises
    InputError, before any measurement, if `out` holds a result and `overwrite` is false.
    """
    check_workers(jobs, scheduler)
    saving.check_free(out, overwrite)
    seeds = range(settings.first_seed, settings.first_seed + settings.seeds)
    context = Context(seeds, out / saving.STORE, jobs, scheduler, stage)
    findings = study.measure(settings, context)
    summary = {
        "kind": saving.KIND,
        "version": version("trustmeter"),
        "study": settings.study,
        "quick": quick,
        "seeds": list(seeds),
        "verdicts": {verdict: sum(claim.verdict == verdict for claim in findings.claims) for verdict in VERDICTS},
        "notes": findings.notes,
    }
    figures = saving.save(settings, findings, summary, out, overwrite)
    return StudyResult(summary, findings.claims, findings.tables, figures, out)
