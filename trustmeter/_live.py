"""Run a scenario as real processes."""

import logging
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from experiments.results import folder as run_folder
from experiments.results.run import RunResult
from experiments.scenario.errors import InputError
from experiments.scenario.flags import FLAGS
from experiments.scenario.load import Source, load_with_origins
from experiments.scenario.schema import Scenario
from trustmeter._arguments import overrides_from
from trustmeter._errors import as_input_error
from trustmeter._pictures import check_destination, write_pictures
from trustmeter._progress import progress_bar

_SLOWEST, _FASTEST = 1e-3, 1e9


def live(
    scenario: Source = None,
    *,
    speed: float = 600.0,
    processes: bool = False,
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    report: bool = True,
    animate: bool = False,
    progress: bool | Callable[[float], None] = False,
    settings: Mapping[str, Any] | None = None,
    **flags: Any,
) -> RunResult:
    """Like `run`, but the nodes and the server are processes that talk over sockets on loopback.

    speed: emulated seconds per real second. summary["live"] tells the speed that was held.
    processes: one process for each node.
    jobs: the number of processes that share the nodes, instead. A few by default.
    progress: as for `run`. True also prints the status page's address and any restart. Otherwise the logger
        "trustmeter" gets them, at level INFO.
    """
    check_live(speed)
    if not isinstance(processes, bool):
        raise InputError("processes is true for one process per node. Give a number of processes as jobs.")
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise InputError(f"--jobs must be a whole number from 1, not {jobs!r}.")
    if processes and jobs:
        raise InputError("--processes starts one process per node, and --jobs a given number. Keep one.")
    checked, origins = load_with_origins(scenario, overrides_from(live, FLAGS, flags, settings), Scenario)
    check_destination(out, overwrite, animate)
    from experiments.live.plan import plan_for
    from experiments.live.run import run_live

    say = _to_stderr if progress is True else logging.getLogger("trustmeter").info
    with as_input_error(origins):
        plan = plan_for(checked)
        with progress_bar("Running live") if progress is True else nullcontext(progress or _ignore) as advance:
            result = run_live(plan, float(speed), len(plan.movement.ids) if processes else jobs, say, advance)
        if out is not None:
            run_folder.save(result, Path(out), overwrite)
            write_pictures(result, checked, plan.movement, Path(out), report, animate)
    return result


def check_live(speed: object) -> None:
    if os.name != "posix":
        raise InputError("Live nodes need Linux, macOS or another POSIX system. Use `trustmeter run` here.")
    if isinstance(speed, bool) or not isinstance(speed, int | float) or not _SLOWEST <= speed <= _FASTEST:
        raise InputError(f"--speed must be a number from {_SLOWEST:g} to {_FASTEST:,.0f}, not {speed!r}.")


def _to_stderr(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _ignore(fraction: float) -> None:
    pass
