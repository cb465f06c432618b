"""Describe a trace or a street map, and convert a trace, without running a swarm."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from experiments.engine.movement import movement_for
from experiments.scenario.errors import InputError
from experiments.scenario.flags import INSPECTION_FLAGS
from experiments.scenario.load import load_with_origins
from experiments.scenario.schema import Scenario
from mobility.errors import MobilityError
from mobility.export.compare import difference
from mobility.export.render import render
from mobility.export.tables import id_lines
from mobility.export.targets import target_for
from mobility.maps.load import describe_map, load_map, looks_like_map
from mobility.maps.streets import StreetMap
from mobility.movement import Movement
from mobility.traces.info import describe
from mobility.traces.load import load_trace
from mobility.traces.settings import TraceSettings
from trustmeter._data import TraceSource, with_trace_file
from trustmeter._input import as_input_error, overrides_from
from trustmeter._output import check_free, staged, write_lines

_MAP_FORMATS = ("osm", "sumo-net", "wkt", "graphml", "geojson")


def trace_info(
    path: TraceSource,
    *,
    plot: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    settings: Mapping[str, Any] | None = None,
    **flags: Any,
) -> dict[str, Any]:
    """Return a trace's counts and times, what was dropped or mended, and warnings. Bad input raises InputError.

    path: a trace, a street map, or a scenario (.toml) for the movement that it gives.
        A Movement, a mapping of columns or a data frame will do as well.
    plot: a .png, .svg or .pdf file for its picture. `overwrite` replaces one that exists.
    settings: any settings by key, such as {"trace.slot_s": 60}.
    flags: the flags of `trustmeter trace info`, such as format="gpx", range=20 or time_unit="ms".
    """
    if plot is not None and Path(plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {plot}: the picture's name must end in .png, .svg or .pdf.")
    shown: Movement | StreetMap
    with _opened(path, overrides_from(trace_info, INSPECTION_FLAGS, flags, settings)) as (file, scenario):
        if plot is not None:
            check_free(Path(plot), overwrite, file)
        if _is_map(file, scenario):
            loaded = load_map(file, scenario.mobility.map_crs or scenario.trace.coordinates)
            shown = loaded.streets
            facts = describe_map(loaded)
        else:
            shown = movement_for(scenario)
            facts = describe(shown, scenario.mobility.range_m)
    if plot is None:
        return facts
    from experiments.report.style import to_picture
    from experiments.report.trace_picture import figure_of

    title = file.absolute().name if isinstance(path, str | os.PathLike) else "The given trace"
    with staged(Path(plot)) as staging:
        staging.write_bytes(to_picture(figure_of(shown, title), staging.suffix.lower()[1:]))
    return facts | {"plot": os.fspath(plot)}


def convert_trace(
    path: TraceSource,
    out: str | os.PathLike[str],
    *,
    to: str | None = None,
    step: float | None = None,
    renumber: bool = False,
    overwrite: bool = False,
    settings: Mapping[str, Any] | None = None,
    **flags: Any,
) -> dict[str, Any]:
    """Write the trace at `path` to `out`. Return counts, and under "warnings" what the format cannot hold.

    path: a trace, or a scenario (.toml) for the movement that it gives.
        A Movement, a mapping of columns or a data frame will do as well.
    to: one-conn, one-movement, csv, contacts-csv or graphml. By default the name of `out` decides.
    step: write positions every so many seconds, instead of the exact waypoints.
    renumber: number the nodes from 0, and list their own ids in a file beside `out`.
    settings, flags: as for `trace_info`.
    """
    target = Path(out)
    ids_file = Path(f"{os.fspath(out)}.ids.csv")
    overrides = overrides_from(convert_trace, INSPECTION_FLAGS, flags, settings)
    with _opened(path, overrides) as (file, scenario), ExitStack() as staged_files:
        check_free(target, overwrite, file)
        to = target_for(target, to)
        if _is_map(file, scenario):
            raise InputError(f"{file} is a street map, not a trace. Convert a scenario that has it as mobility.map.")
        movement = movement_for(scenario)
        lines, ids, holds_positions, notes = render(movement, to, step, renumber)
        facts: dict[str, Any] = {
            "out": os.fspath(out),
            "format": to,
            "kind": "positions" if holds_positions else "contacts",
            "nodes": len(ids),
            "contacts": len(movement.contacts),
        }
        if ids != movement.ids:
            check_free(ids_file, overwrite, file)
            write_lines(staged_files.enter_context(staged(ids_file)), id_lines(movement.ids))
            facts["ids_file"] = str(ids_file)
        staging = staged_files.enter_context(staged(target))
        write_lines(staging, lines)
        if holds_positions or len(movement.contacts):
            notes += _read_back(staging, replace(movement, ids=ids), scenario.mobility.range_m)
    return facts | {"mended": dict(movement.mended), "warnings": [*movement.doubts, *notes]}


def _read_back(path: Path, written: Movement, range_m: float) -> list[str]:
    """Read the written file again, and return a warning if it gives other contacts than `written` has."""
    try:
        change = difference(written, load_trace(TraceSettings(path=str(path)), range_m))
    except MobilityError as error:
        return [f"The file does not read back without flags: {str(error).replace(str(path), path.name)}"]
    return [f"Read back, the file gives {change}. one-conn and contacts-csv keep contacts exactly."] if change else []


@contextmanager
def _opened(source: TraceSource, overrides: Mapping[str, Any]) -> Iterator[tuple[Path, Scenario]]:
    """Give the file behind `source`, and the scenario that it is or that has it as its trace."""
    if source is None:
        raise InputError("The trace is None. Give a path, a Movement, a mapping of columns or a data frame.")
    scenario_file = Path(source) if isinstance(source, str | os.PathLike) and _is_scenario(Path(source)) else None
    with with_trace_file(overrides if scenario_file else {**overrides, "trace.path": source}) as with_paths:
        scenario, origins = load_with_origins(scenario_file, with_paths, Scenario)
        with as_input_error(origins):
            yield scenario_file or Path(with_paths["trace.path"]), scenario


def _is_scenario(file: Path) -> bool:
    return file.suffix.lower() == ".toml"


def _is_map(file: Path, scenario: Scenario) -> bool:
    return not _is_scenario(file) and scenario.trace.format in (None, *_MAP_FORMATS) and looks_like_map(file)
