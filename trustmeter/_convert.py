"""Write a trace, or a scenario's movement, in another format."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from experiments.scenario.errors import InputError
from experiments.scenario.flags import INSPECTION_FLAGS
from mobility.errors import MobilityError
from mobility.export.compare import difference
from mobility.export.render import render
from mobility.export.tables import id_lines
from mobility.export.targets import target_for
from mobility.movement import Movement
from mobility.traces.load import load_trace
from mobility.traces.settings import TraceSettings
from trustmeter._arguments import overrides_from
from trustmeter._errors import as_input_error
from trustmeter._output import check_free, staged, write_lines
from trustmeter._subject import Subject


def convert_trace(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    to: str | None = None,
    step: float | None = None,
    renumber: bool = False,
    overwrite: bool = False,
    settings: Mapping[str, Any] | None = None,
    **flags: Any,
) -> dict[str, Any]:
    """Write the trace at `path` to `out`. Returns counts, and under "warnings" what the format cannot hold.

    path: a trace, or a scenario (.toml) for the movement that it gives.
    to: one-conn, one-movement, csv, contacts-csv or graphml. By default the name of `out` decides.
    step: write positions every so many seconds, instead of the exact waypoints.
    renumber: number the nodes from 0, and list their own ids in a file beside `out`.
    settings, flags: as for `trace_info`.
    """
    subject = Subject(path, overrides_from(convert_trace, INSPECTION_FLAGS, flags, settings))
    target, key = Path(out), Path(f"{os.fspath(out)}.ids.csv")
    check_free(target, overwrite, subject.path)
    with as_input_error(subject.origins), ExitStack() as files:
        to = target_for(target, to)
        if subject.is_map():
            raise InputError(f"{path} is a street map, not a trace. Convert a scenario that has it as mobility.map.")
        movement = subject.movement()
        lines, ids, holds_positions, notes = render(movement, to, step, renumber)
        facts: dict[str, Any] = {
            "out": os.fspath(out),
            "format": to,
            "kind": "positions" if holds_positions else "contacts",
            "nodes": len(ids),
            "contacts": len(movement.contacts),
        }
        if ids != movement.ids:
            check_free(key, overwrite, subject.path)
            write_lines(files.enter_context(staged(key)), id_lines(movement.ids))
            facts["ids_file"] = str(key)
        staging = files.enter_context(staged(target))
        write_lines(staging, lines)
        if holds_positions or len(movement.contacts):
            notes += _read_back(staging, replace(movement, ids=ids), subject.scenario.mobility.range_m)
    return facts | {"mended": dict(movement.mended), "warnings": notes}


def _read_back(path: Path, written: Movement, range_m: float) -> list[str]:
    """Whatever a format loses shows here, even where nobody foresaw it."""
    try:
        change = difference(written, load_trace(TraceSettings(path=str(path)), range_m))
    except MobilityError as error:
        return [f"The file does not read back without flags: {str(error).replace(str(path), path.name)}"]
    return [f"Read back, the file gives {change}. one-conn and contacts-csv keep contacts exactly."] if change else []
