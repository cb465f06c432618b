"""Run a paper's experiments, and judge its claims."""

import os
from collections.abc import Mapping
from typing import Any

from experiments.scenario.errors import InputError
from experiments.scenario.origins import Origins
from experiments.studies.context import silent
from experiments.studies.findings import StudyResult
from experiments.studies.load import load_study
from experiments.studies.run import run_study
from trustmeter._input import as_input_error, out_folder
from trustmeter._progress import progress_bar


def reproduce(
    study: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str],
    quick: bool = False,
    seeds: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
    settings: Mapping[str, Any] | None = None,
) -> StudyResult:
    """Run a paper's experiments, draw its figures, and judge each of its claims. Bad input raises InputError.

    study: a shipped study's name, such as "trustmeter", or the path of an edited study file.
    out: the folder for claims.csv, the tables and the figures.
    quick: run at the small size of the file's [quick] table.
    seeds: how many seeds, in place of the file's number.
    jobs, scheduler: so many local processes, by default one per core, or the address of a Dask scheduler.
    overwrite: replace a result that is already in `out`.
    progress: show bars on standard error.
    settings: any keys of the study file, such as {"first_seed": 101}.
    """
    folder = out_folder(out)
    overrides = dict(settings or {})
    if seeds is not None:
        if "seeds" in overrides:
            raise InputError("seeds is given twice, as --seeds and as a setting. Keep one.")
        overrides["--seeds"] = seeds
    loaded = load_study(study, quick, overrides)
    stage = progress_bar if progress else silent
    with as_input_error(Origins()):
        return run_study(*loaded, folder, quick=quick, overwrite=overwrite, jobs=jobs, scheduler=scheduler, stage=stage)
