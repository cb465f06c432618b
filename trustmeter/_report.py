"""Draw a folder's figures again from what it stores."""

import os
from pathlib import Path

from experiments import studies
from experiments.results import folder as run_folder
from experiments.results.whole_run import load_whole
from experiments.scenario.errors import InputError
from experiments.sweep.store import replacing


def report(folder: str | os.PathLike[str]) -> list[Path]:
    """Redraw the figures of a run, a sweep, a score or a study, and return their paths.

    Nothing is run, and nothing outside `folder` is read. Bad input raises InputError.
    """
    folder = Path(folder)
    if not os.path.isdir(folder):  # noqa: PTH112
        raise InputError(f"{folder} is not a folder. Name the --out folder of a run, a sweep, a score or a study.")
    if not os.path.lexists(folder / run_folder.SUMMARY):
        raise InputError(
            f"{folder} holds no finished result: {run_folder.SUMMARY} is missing. Name the --out folder of a run, "
            "a sweep, a score or a study. If that was interrupted, run the same command again."
        )
    kind = str(run_folder.read_summary(folder).get("kind"))
    try:
        return {"sweep": _sweep, "score": _score, "study": studies.redraw}.get(kind, _run)(folder)
    except InputError:
        raise
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        # Each file is checked as it is read, but only drawing shows that one has lost rows which another needs.
        raise InputError(
            f"The files in {folder} do not fit together: drawing them failed with {error!r:.80}. "
            "Restore any that was edited or cut short, or run again."
        ) from error


def _run(folder: Path) -> list[Path]:
    from experiments.report import write_report

    return [folder / run_folder.MCC_PICTURE, write_report(load_whole(folder), folder)]


def _sweep(folder: Path) -> list[Path]:
    from experiments.sweep.figure import write_figures
    from experiments.sweep.summary import Summary

    if not (written := write_figures(folder, Summary.read(folder))):
        raise InputError(f"{folder} holds nothing to draw: every run failed. {run_folder.SUMMARY} says why.")
    return written


def _score(folder: Path) -> list[Path]:
    from experiments.report.style import to_png
    from experiments.results.score import PICTURE
    from experiments.scoring.picture import figure_of

    picture = to_png(figure_of(run_folder.load_score(folder)))
    with replacing(folder / PICTURE) as path:
        path.write_bytes(picture)
    return [folder / PICTURE]
