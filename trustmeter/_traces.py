"""Look at a trace or a map without running a swarm on it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.scenario.errors import InputError
from experiments.scenario.flags import INSPECTION_FLAGS
from mobility.maps.streets import StreetMap
from mobility.movement import Movement
from mobility.traces.info import describe
from trustmeter._arguments import overrides_from
from trustmeter._errors import as_input_error
from trustmeter._output import check_free, staged
from trustmeter._subject import Subject


def trace_info(
    path: str | os.PathLike[str],
    *,
    plot: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    settings: Mapping[str, Any] | None = None,
    **flags: Any,
) -> dict[str, Any]:
    """A trace's counts and times, what was dropped or mended, and warnings. Bad input raises InputError.

    path: a trace, a street map, or a scenario (.toml) for the movement that it gives.
    plot: a .png, .svg or .pdf file for its picture. `overwrite` replaces one that exists.
    settings: any settings by key, such as {"trace.slot_s": 60}.
    flags: the flags of `trustmeter trace info`, such as format="gpx", range=20 or time_unit="ms".
    """
    subject = Subject(path, overrides_from(trace_info, INSPECTION_FLAGS, flags, settings))
    if plot is not None:
        if Path(plot).suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"--plot {plot}: the picture's name must end in .png, .svg or .pdf.")
        check_free(Path(plot), overwrite, subject.path)
    shown: Movement | StreetMap
    with as_input_error(subject.origins):
        if subject.is_map():
            shown, facts = subject.map()
        else:
            movement = subject.movement()
            shown, facts = movement, describe(movement, subject.scenario.mobility.range_m)
    if plot is None:
        return facts
    from experiments.report.style import to_picture
    from experiments.report.trace_picture import figure_of

    with staged(Path(plot)) as staging:
        staging.write_bytes(to_picture(figure_of(shown, subject.path.absolute().name), staging.suffix.lower()[1:]))
    return facts | {"plot": os.fspath(plot)}
