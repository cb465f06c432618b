"""Run a grid of settings × seeds."""

import itertools
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import msgspec

from experiments.scenario.errors import InputError
from experiments.scenario.flags import FLAGS
from experiments.scenario.load import Source
from experiments.sweep import folder
from experiments.sweep.engine import Backlog, Progress, check_workers
from experiments.sweep.grid import Grid, load_grid, mistake_at, points_of
from experiments.sweep.plan import Plan, PointError
from experiments.sweep.result import SweepResult
from experiments.sweep.store import Store
from trustmeter._arguments import overrides_from
from trustmeter._errors import as_input_error
from trustmeter._sweep_progress import runs_bar


def sweep(
    scenario: Source = None,
    *,
    out: str | os.PathLike[str],
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | Iterable[int] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool | Callable[[float], None] = False,
    settings: Mapping[str, Any] | None = None,
    **flags: Any,
) -> SweepResult:
    """Run every combination of the varied values with every seed. Only what `out` lacks is computed.

    Bad input raises InputError. A run that fails does not: see `failures` in the result.

    scenario: a TOML file, a mapping of sections or a Scenario. The first two may hold a sweep table.
        Crypto is modelled and scorers are off, unless the scenario or a flag names them. A Scenario names everything.
    out: the folder for the stored runs, the tables and, unless `report` is false, the figures.
    vary: values by flag or key, such as {"droppers": [10, 20], "trust.alpha": [0.1, 0.25]}.
    seeds: how many, counted up from `seed`, or a list of them. Ten by default.
    jobs: worker processes on this machine. One per core by default.
    scheduler: the address of a Dask scheduler, to use its workers instead.
    overwrite: replace the tables of a different sweep in `out`, instead of moving them to earlier/.
    progress: true for a bar on standard error, or a function to call with the fraction done.
    settings, flags: as for `run`.
    """
    check_workers(jobs, scheduler)
    if not isinstance(vary, Mapping | None) or not all(isinstance(name, str) for name in vary or ()):
        raise InputError('vary maps names to values, as in vary={"droppers": [10, 20]}.')
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError("--out is empty. Name a folder for the results.")
    out = Path(out)
    grid = load_grid(scenario, overrides_from(sweep, FLAGS, flags, settings), vary or {}, seeds)
    folder.check_usable(out, overwrite)
    with runs_bar("Sweep") if progress is True else nullcontext(_as_fraction(progress or None)) as advance:
        plan, backlog = _checked(grid, Store(out / folder.STORE))
        with folder.claimed(out):
            runs = backlog.work_off(jobs, scheduler, advance)
            summary, earlier = folder.save(out, grid, runs, plan.code, overwrite)
            if report:
                from experiments.sweep.figure import write_figures

                write_figures(out, summary)
    facts = msgspec.to_builtins(summary)
    return SweepResult(out, facts, runs.computed, runs.reused, facts["failures"], earlier)


def _checked(grid: Grid, store: Store) -> tuple[Plan, Backlog]:
    try:
        with as_input_error(grid.origins):
            plan = Plan(grid.scenarios, grid.seeds)
            return plan, Backlog(plan, store)
    except InputError as error:
        if not isinstance(cause := error.__cause__, PointError):
            raise
        raise mistake_at(next(itertools.islice(points_of(grid.varied), cause.point, None)), str(error)) from None


def _as_fraction(progress: Callable[[float], None] | None) -> Progress | None:
    return (lambda done, total: progress(done / total if total else 1.0)) if progress else None
