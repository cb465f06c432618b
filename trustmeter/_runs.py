"""Run a scenario, and read a stored run back."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

from experiments.engine.crypto_worker import second_core
from experiments.results import folder as run_folder
from experiments.results.run import RunResult
from experiments.results.whole_run import load_whole
from experiments.scenario.flags import FLAGS
from experiments.scenario.load import Source, load_with_origins
from experiments.scenario.schema import Scenario
from trustmeter._arguments import overrides_from
from trustmeter._errors import as_input_error
from trustmeter._pictures import check_destination, write_pictures
from trustmeter._progress import progress_bar


def run(
    scenario: Source = None,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    report: bool = True,
    animate: bool = False,
    progress: bool | Callable[[float], None] = False,
    settings: Mapping[str, Any] | None = None,
    **flags: Any,
) -> RunResult:
    """Run one swarm and return its summary and tables. Bad input raises InputError.

    scenario: a TOML file, a mapping of sections or a Scenario. Without one, the paper's setting with ten droppers.
        A [sweep] table in it is for `sweep`, and plays no part here.
    out: a folder for the tables and, unless `report` is false, the figures. Without it nothing is written.
    overwrite: replace a result that is already in `out`.
    animate: also write swarm.gif into `out`.
    progress: true for a bar on standard error, or a function to call with the fraction done.
    settings: any settings by key, such as {"attackers.drop_rate": 0.5}.
    flags: the flags of `trustmeter run`, such as nodes=50, trace="day.dat" or drop_rate=0.5. None means not given.
    """
    checked, origins = load_with_origins(scenario, overrides_from(run, FLAGS, flags, settings), Scenario)
    check_destination(out, overwrite, animate)
    report = report and out is not None
    with as_input_error(origins), ExitStack() as stack:
        with progress_bar("Running the swarm") if progress is True else nullcontext(progress or None) as advance:
            from experiments.engine.movement import model_size, movement_for

            # A model's size is known beforehand, so the worker need not wait for its paths.
            trace = None if checked.trace.path is None else movement_for(checked)
            nodes, hours = (len(trace.ids), trace.duration_s / 3600) if trace else model_size(checked)
            readings = nodes * hours * 3600 / checked.sensing.interval_s
            worker = stack.enter_context(second_core(checked.run.crypto, readings, report))

            from experiments.engine.run import build_swarm, play
            from experiments.metrics.tables import result_of

            swarm = build_swarm(checked, advance, trace)
            play(swarm)
            drawing = None
            if worker and report:
                from experiments.engine.crypto_worker.drawing import Drawing

                drawing = Drawing(worker)
            result = result_of(swarm)
        if out is not None:
            if drawing:
                drawing.begin(result)
            run_folder.save(result, Path(out), overwrite)
            write_pictures(result, checked, swarm.movement, Path(out), report, animate, drawing)
    return result


def load(folder: str | os.PathLike[str]) -> RunResult:
    """The result that a run wrote to `folder`."""
    return load_whole(Path(folder))
