"""Score a table of readings."""

import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from experiments.results import folder
from experiments.results.run import RunResult
from experiments.results.score import PICTURE, TABLES, ScoreResult
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_with_origins
from experiments.scenario.plugins import resolve
from experiments.scenario.schema import Scenario
from experiments.scoring.run import score_table
from server import scorers
from server.scorers.interface import Scorer
from trustmeter._arguments import SCORE_FLAGS, overrides_from
from trustmeter._errors import as_input_error
from trustmeter._output import check_free, staged
from trustmeter._progress import progress_bar


def score(
    readings: str | os.PathLike[str],
    scorer: str = "gompertz",
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    plot: bool = True,
    cell: float | str | None = None,
    epoch: float | str | None = None,
    progress: bool | Callable[[float], None] = False,
    settings: Mapping[str, Any] | None = None,
    **flags: Any,
) -> ScoreResult:
    """Reputations, per-reading trust and estimates for a table of readings. Bad input raises InputError.

    readings: a table with a participant, a time, a value and optionally a position in each row.
    scorer: artsense, gompertz, beta, robust, raw, dtsrs, shield, or file.py:Class.
    out: a folder for the tables and, unless `plot` is false, the picture. Without it nothing is written.
    overwrite: replace a result that is already in `out`.
    cell, epoch: readings are compared within so many metres and seconds. By default the data decides.
    progress: true for a bar on standard error, or a function to call with the fraction done.
    settings: any settings by key, such as {"dtsrs.trusted_share": 0.5}.
    flags: the flags of `trustmeter score`, such as columns="value=dB" or time_unit="ms".
    """
    overrides = overrides_from(score, SCORE_FLAGS, flags, settings)
    for flag, key, value in (("--cell", "scoring.cell_m", cell), ("--epoch", "scoring.epoch_s", epoch)):
        if value is not None:
            if key in overrides:
                raise InputError(f"{key} is given twice, as {flag} and as a setting. Keep one.")
            overrides[key] = value
    scenario, origins = load_with_origins(None, overrides, Scenario)
    cell_m, epoch_s = (
        getattr(scenario.scoring, key) if ("scoring", key) in origins.overrides else None
        for key in ("cell_m", "epoch_s")
    )
    if out is not None:
        folder.check_free(Path(out), overwrite, TABLES)
        for name in (PICTURE, *(f"{table}.csv" for table in TABLES)):
            check_free(Path(out, name), overwrite, Path(readings))
    with as_input_error(origins):
        # A misspelt name should not wait for a large file to be read.
        resolve(scorer, scorers.BUILT_IN, Scorer, "--scorer")
        with progress_bar("Scoring") if progress is True else nullcontext(progress or None) as advance:
            result = score_table(Path(readings), scorer, scenario, cell_m, epoch_s, advance)
    if out is not None:
        _save(result, Path(out), overwrite, plot)
    return result


def _save(result: ScoreResult, out: Path, overwrite: bool, plot: bool) -> None:
    folder.save(RunResult(result.summary, result.tables, result.scenario_toml), out, overwrite)
    result.folder = out
    with folder.writing_to(out):
        (out / PICTURE).unlink(missing_ok=True)
    if plot:
        from experiments.report.style import to_png
        from experiments.scoring.picture import figure_of

        with staged(out / PICTURE) as path:
            path.write_bytes(to_png(figure_of(result)))
