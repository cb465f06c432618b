"""The report and the animation of a run, and the folder that they need, whichever driver ran it."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.results.folder import ANIMATION, check_free
from experiments.results.run import RunResult
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from mobility.movement import Movement
from trustmeter._output import staged

if TYPE_CHECKING:
    from experiments.engine.crypto_worker.drawing import Drawing


def check_destination(out: str | os.PathLike[str] | None, overwrite: bool, animate: bool) -> None:
    """Before the run, so that none is wasted."""
    if animate and out is None:
        raise InputError("animate=True writes swarm.gif, so it needs a folder: give out=.")
    if out is not None:
        check_free(Path(out), overwrite)


def write_pictures(
    result: RunResult,
    scenario: Scenario,
    movement: Movement,
    out: Path,
    report: bool,
    animate: bool,
    drawing: "Drawing | None" = None,
) -> None:
    if report:
        from experiments.report import write_report

        write_report(result, out, drawing.ready if drawing else None)
    if animate:
        from experiments.report.animation import swarm_gif
        from trustmeter._subject import streets_of

        with staged(out / ANIMATION) as path:
            path.write_bytes(swarm_gif(result, movement, streets_of(scenario)))
