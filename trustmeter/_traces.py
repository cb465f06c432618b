"""Look at a trace without running a swarm on it."""

import os
from typing import Any

from experiments.plugins import resolve
from experiments.scenario.load import load_with_origins
from experiments.scenario.schema import Scenario
from mobility.traces.formats import BUILT_IN
from mobility.traces.info import describe
from mobility.traces.load import load_trace
from mobility.traces.reader import Reader
from trustmeter._errors import as_input_error


def trace_info(
    path: str | os.PathLike[str], *, format: str | None = None, range: float | None = None
) -> dict[str, Any]:
    """A trace's format, kind, nodes, contacts, pairs and duration, and what was dropped or mended, by reason.

    format: the reader's name, or your own as file.py:Class. By default it is recognised by content.
    range: the radio range in metres, for a trace of positions.
    """
    given = {"trace.path": path, "trace.format": format, "mobility.range_m": range}
    scenario, origins = load_with_origins(None, given, Scenario)
    with as_input_error(origins):
        name = scenario.trace.format
        reader = None if name is None else resolve(name, BUILT_IN, Reader, "trace.format")
        return describe(load_trace(scenario.trace, scenario.mobility.range_m, reader))
