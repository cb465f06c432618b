"""Run a scenario, and read a stored run back."""

import difflib
import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from experiments import folder as run_folder
from experiments.errors import InputError
from experiments.results import RunResult
from experiments.scenario.flags import FLAGS, key_of
from experiments.scenario.load import Source, load_with_origins
from experiments.scenario.schema import Scenario
from trustmeter._errors import as_input_error
from trustmeter._progress import progress_bar


def run(
    scenario: Source = None,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool | Callable[[float], None] = False,
    settings: Mapping[str, Any] | None = None,
    **flags: Any,
) -> RunResult:
    """Run one swarm and return its summary and tables. Bad input raises InputError.

    scenario: a TOML file, a mapping of sections or a Scenario. Without one, the paper's setting with ten droppers.
    out: a folder for the tables and, unless `report` is false, the figures. Without it nothing is written.
    overwrite: replace a result that is already in `out`.
    progress: true for a bar on standard error, or a function to call with the fraction done.
    settings: any settings by key, such as {"attackers.drop_rate": 0.5}.
    flags: the flags of `trustmeter run`, such as nodes=50, trace="day.dat" or drop_rate=0.5. None means not given.
    """
    checked, origins = load_with_origins(scenario, _overrides(flags, settings or {}), Scenario)
    if out is not None:
        run_folder.check_free(Path(out), overwrite)
    with as_input_error(origins):
        with progress_bar("Running the swarm") if progress is True else nullcontext(progress or None) as advance:
            from experiments.run import run_scenario

            result = run_scenario(checked, advance)
        if out is not None:
            run_folder.save(result, Path(out), overwrite)
            if report:
                from experiments.report import write_report

                write_report(result, Path(out))
    return result


def load(folder: str | os.PathLike[str]) -> RunResult:
    """The result that a run wrote to `folder`."""
    return run_folder.load(Path(folder))


def _overrides(flags: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    for name in flags:
        if key_of(name) == name:
            known = [flag.replace("-", "_") for flag in FLAGS]
            nearest = difflib.get_close_matches(name, [*known, "out", "overwrite", "report", "progress", "settings"], 1)
            hint = f" Did you mean {nearest[0]}?" if nearest else ""
            raise InputError(
                f"run() has no argument {name}.{hint} Its flags are {', '.join(known)}. "
                'Any other setting goes in settings={"section.key": value}.'
            )
        if name in settings and flags[name] is not None:
            raise InputError(f"{name} is given twice, as an argument and in settings. Keep one.")
    return {name: value for name, value in flags.items() if value is not None} | dict(settings)
