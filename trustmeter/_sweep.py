"""Run a grid of settings × seeds."""

import itertools
import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
from msgspec import structs

from experiments.results.folder import SCENARIO, writing_to
from experiments.results.given_data import given_file, given_files_in
from experiments.scenario.errors import InputError
from experiments.scenario.flags import FLAGS, key_of
from experiments.scenario.load import Source
from experiments.sweep import folder
from experiments.sweep.engine import Backlog, Progress, check_workers
from experiments.sweep.grid import Grid, load_grid, mistake_at, points_of
from experiments.sweep.plan import Plan, PointError
from experiments.sweep.result import SweepResult
from experiments.sweep.store import Store, replacing
from experiments.sweep.summary import Summary
from trustmeter._data import with_trace_file
from trustmeter._input import as_input_error, out_folder, overrides_from
from trustmeter._progress import OnProgress, runs_bar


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
    progress: bool | OnProgress = False,
    settings: Mapping[str, Any] | None = None,
    **flags: Any,
) -> SweepResult:
    """Run every combination of the varied values with every seed. Only what `out` lacks is computed.

    Bad input raises InputError. A run that fails does not: see `failures` in the result.

    scenario: a TOML file, a mapping of sections or a Scenario. The first two may hold a sweep table.
        Crypto is modelled and scorers are off, unless the scenario or a flag names them. A Scenario names everything.
    out: the folder for the stored runs, the tables and, unless `report` is false, the figures.
        Figures that this sweep already has are never left out: they follow the tables.
    vary: values by flag or key, such as {"droppers": [10, 20], "trust.alpha": [0.1, 0.25]}.
    seeds: how many, counted up from `seed`, or a list of them. Ten by default.
    jobs: worker processes on this machine. One per core by default.
    scheduler: the address of a Dask scheduler, to use its workers instead.
    overwrite: replace the tables of a different sweep in `out`, instead of moving them to earlier/.
    progress: true for a bar on standard error, or a function to call with the fraction done.
    settings, flags: as for `run`.
    """
    check_workers(jobs, scheduler)
    vary = _checked_vary(vary)
    out = out_folder(out)
    with with_trace_file(overrides_from(sweep, FLAGS, flags, settings), vary) as overrides:
        grid = load_grid(scenario, overrides, vary, seeds)
        folder.check_usable(out, overwrite)
        with runs_bar("Sweep") if progress is True else nullcontext(_as_fraction(progress or None)) as advance:
            plan, backlog = _checked_plan(grid, Store(out / folder.STORE))
            with folder.claimed(out):
                runs = backlog.work_off(jobs, scheduler, advance)
                drawn = _drawn_sweep(out)
                summary, earlier = folder.save(out, _with_kept_trace(grid, out), runs, plan.code, overwrite)
                _tidy_given_files(out, earlier)
                if report or (drawn and summary.covers(drawn)):
                    from experiments.sweep.figure import write_figures

                    write_figures(out, summary)
    facts = msgspec.to_builtins(summary)
    return SweepResult(out, facts, runs.computed, runs.reused, facts["failures"], earlier)


def _checked_vary(vary: Mapping[str, Iterable[Any]] | None) -> dict[str, Iterable[Any]]:
    """Return `vary` as a dict. Raises InputError if it has another shape, or varies traces that are in memory."""
    if not isinstance(vary, Mapping | None) or not all(isinstance(name, str) for name in vary or ()):
        raise InputError('vary maps names to values, as in vary={"droppers": [10, 20]}.')
    checked = dict(vary or {})
    for name, values in checked.items():
        if key_of(name) == "trace.path" and isinstance(values, Iterable) and not isinstance(values, str | Mapping):
            checked[name] = list(values)
            if not all(isinstance(value, str | os.PathLike) for value in checked[name]):
                raise InputError(
                    f"vary takes each {name} as a path, which labels its rows. Write the data to files first, "
                    "for example with convert_trace."
                )
    return checked


def _checked_plan(grid: Grid, store: Store) -> tuple[Plan, Backlog]:
    """Plan the runs, and find those that `store` lacks. A mistake at one point of the grid names that point."""
    try:
        with as_input_error(grid.origins):
            plan = Plan(grid.scenarios, grid.seeds)
            return plan, Backlog(plan, store)
    except InputError as error:
        if not isinstance(cause := error.__cause__, PointError):
            raise
        raise mistake_at(next(itertools.islice(points_of(grid.varied), cause.point, None)), str(error)) from None


def _drawn_sweep(out: Path) -> Summary | None:
    """Return the summary of the sweep whose figures are in `out`, if there is one."""
    try:
        return Summary.read(out) if any(out.glob("mcc.p*")) else None
    except InputError:
        return None


def _with_kept_trace(grid: Grid, out: Path) -> Grid:
    """If the trace was given in memory, copy its file into `out`, and return a grid that names the copy."""
    first = grid.scenarios[0]
    given = given_file(first.trace.path)
    if given is None:
        return grid
    with replacing(out / given.name) as staging:
        shutil.copyfile(given, staging)
    # The saved scenario.toml is the first point's.
    first = structs.replace(first, trace=structs.replace(first.trace, path=given.name))
    return replace(grid, scenarios=[first, *grid.scenarios[1:]])


def _tidy_given_files(out: Path, earlier: Path | None) -> None:
    """Keep each file of given data beside the scenarios that name it: the new one, and one that was set aside."""

    def is_named(file: Path, place: Path) -> bool:
        return (place / SCENARIO).is_file() and file.name.encode() in (place / SCENARIO).read_bytes()

    with writing_to(out):
        for file in given_files_in(out):
            if earlier and is_named(file, earlier):
                shutil.copyfile(file, earlier / file.name)
            if not is_named(file, out):
                file.unlink()


def _as_fraction(progress: OnProgress | None) -> Progress | None:
    """Adapt a function that takes the fraction done to the sweep's counts of runs."""
    return (lambda done, total: progress(done / total if total else 1.0)) if progress else None
