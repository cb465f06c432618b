"""Find a trace's format, read it, and cut it to the window and the nodes that the settings name."""

import pkgutil
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from mobility.errors import MobilityError
from mobility.files import limits
from mobility.files.names import parse_mapping
from mobility.movement import Movement
from mobility.traces import select
from mobility.traces.formats import BUILT_IN
from mobility.traces.reader import Reader
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_MAP = re.compile(
    r'^\s*(?:MULTI)?LINESTRING\s*[ZM]*\s*\(|<(?:graphml|osm)[\s>]|"type"\s*:\s*"(?:Multi)?LineString"',
    re.IGNORECASE | re.MULTILINE,
)


def load_trace(settings: TraceSettings, range_m: float = 10.0, reader: type[Reader] | None = None) -> Movement:
    """The trace at `settings.path`. `reader` replaces the built-in format that the settings or the content select."""
    if not settings.path:
        raise MobilityError("no trace was named: give --trace PATH, or path in the scenario's [trace] section")
    parse_mapping(settings.columns)
    source = Source(Path(settings.path), settings)
    chosen = reader() if reader else _built_in(settings.format) if settings.format else _recognise(source)
    movement = chosen.read(source, settings, range_m)
    movement = select.counted(movement, source.skipped + source.bundle.notes())
    if len(movement.ids) > limits.MAX_NODES:
        raise source.error(None, f"has over {limits.MAX_NODES:,} nodes; check --columns, or give a part of it")
    alike = len(movement.ids) - len({unicodedata.normalize("NFKC", n).casefold().rstrip(".") for n in movement.ids})
    movement = select.counted(movement, {"id that looks like another (ANN, ann, ann.) kept as its own node": alike})
    if settings.ids is not None:
        movement = select.keep_nodes(movement, _indices(source, movement.ids, settings.ids))
    if settings.start_s or settings.end_s is not None:
        movement = select.window(movement, settings.start_s, settings.end_s)
    if movement.duration_s > limits.MAX_DURATION_S:
        lasts, limit = (seconds / (365.25 * 86_400) for seconds in (movement.duration_s, limits.MAX_DURATION_S))
        problem = f"lasts {lasts:.0f} years, over the limit of {limit:.0f}; look for a stray time, or give "
        raise source.error(None, problem + "--time-unit, or --start and --end")
    return movement


def _built_in(name: str) -> Reader:
    if name not in BUILT_IN:
        raise MobilityError(f"unknown trace format {name!r}: give --format one of {', '.join(BUILT_IN)}")
    reader: Reader = pkgutil.resolve_name(BUILT_IN[name])()
    return reader


def _recognise(source: Source) -> Reader:
    start = source.first.start(65_536)
    if not start.strip():
        raise source.error(None, "holds no rows; give a trace with at least one contact")
    if (graph := _built_in("contact-graph")).recognises(source):
        return graph
    if _MAP.search(start):
        raise source.error(None, "is a street map, not a trace; give it with --map")
    fitting, refusals = [], []
    for name in BUILT_IN:
        try:
            if _built_in(name).recognises(source):
                fitting.append(name)
        except MobilityError as refusal:
            # What is no table may still be another format.
            refusals.append(refusal)
    if len(fitting) == 1:
        return _built_in(fitting[0])
    if refusals and not fitting:
        raise refusals[-1]
    if not fitting and source.preview.width > 2 and not len(source.preview):
        raise source.error(None, "not in a known trace format: it has a header and no rows; give a trace with data")
    begins = f"it begins {start.strip().splitlines()[0][:60]!r}"
    if fitting:
        choices = " or ".join(f"--format {name}" for name in fitting)
        raise source.error(None, f"its columns fit more than one format ({begins}); give {choices}, or --columns")
    raise source.error(
        None,
        f"not in a known trace format ({begins}); say which column is which, as in --columns time=1,a=2,b=3 or "
        f"--columns id=1,time=2,lat=3,lon=4, or give --format one of {', '.join(BUILT_IN)}",
    )


def _indices(source: Source, ids: Sequence[str], wanted: Sequence[str | int]) -> list[int]:
    index = {name: number for number, name in enumerate(ids)}
    if unknown := [name for name in map(str, wanted) if name not in index]:
        raise source.error(None, f"has no node {unknown[0]!r}; give --ids from its own, such as {', '.join(ids[:5])}")
    if not wanted:
        raise source.error(None, "--ids names no node; name some, or leave it out")
    return [index[str(name)] for name in wanted]
