"""The two things that a worker does: move a population, and run a swarm on that movement."""

import functools
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from experiments.engine.movement import movement_for
from experiments.engine.run import build_swarm, simulate
from experiments.metrics.tables import result_of
from experiments.results.tables import plain_values
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.scenario.values import plain
from experiments.sweep.code_version import code_version
from experiments.sweep.inputs import Inputs, renamed
from experiments.sweep.store import Record
from mobility.movement import Movement

# Taken on import: a worker that lives long runs the code that it loaded, whatever the disk holds by now.
_LOADED_CODE = code_version()


class Failed(NamedTuple):
    """The answer to a task that raised an error, or whose worker died."""

    message: str
    worker_died: bool = False


class OtherCode(NamedTuple):
    """The worker's answer when its code is not the sweep's."""

    version: str


Task = Callable[[], Any]


def loaded_code() -> str:
    """Return the version of the code that this process has loaded."""
    return _LOADED_CODE


def task(code: str, function: Callable[..., Any], *arguments: Any) -> Task:
    """Return a call of `function` for a worker. It answers `Failed` instead of raising, and `OtherCode` if need be."""
    return functools.partial(_attempt, code, function, *arguments)


def move(scenario: Scenario, inputs: Inputs) -> Movement:
    """Compute the scenario's movement."""
    with inputs.placed(scenario) as (here, _):
        return movement_for(here)


def run(scenario: Scenario, inputs: Inputs, movement: Movement, point_key: str, kept: tuple[str, ...]) -> Record:
    """Run the scenario on `movement`, and return its summary and the tables named in `kept`."""
    with inputs.placed(scenario) as (here, original_paths):
        result = result_of(simulate(build_swarm(here, movement), plain=True))
    tables = {
        name: {key: plain_values(column) for key, column in table.items()}
        for name, table in result.tables.items()
        if name in kept
    }
    summary = renamed(plain(result.summary), original_paths)
    return Record(point_key=point_key, seed=scenario.run.seed, summary=summary, tables=tables)


def _attempt(code: str, function: Callable[..., Any], *arguments: Any) -> Any:
    if code != _LOADED_CODE:
        return OtherCode(_LOADED_CODE)
    try:
        return function(*arguments)
    except InputError as error:
        return Failed(str(error))
    except (Exception, SystemExit) as error:  # A plug-in may raise anything, and only its own run may suffer.
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return Failed(f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})")
