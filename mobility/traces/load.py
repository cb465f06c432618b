"""Find a trace's format, read it, and cut it to the window and the nodes that the settings name.

Unless the user names the format, the content decides, never a file's extension. Every built-in reader is asked whether
it recognises the start of the trace, and exactly one must say yes. So the order in which they are asked does not pick
the format: a reader whose test is broad must itself say no to what a more specific one takes. If several say yes, or
none does, the trace is refused, and the message names the flag that settles it.
"""

import pkgutil
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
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

_YEAR_S = 365.25 * 86_400
# The signs of WKT, GraphML, OpenStreetMap and GeoJSON.
_STREET_MAP = re.compile(
    r'^\s*(?:MULTI)?LINESTRING\s*[ZM]*\s*\(|<(?:graphml|osm)[\s>]|"type"\s*:\s*"(?:Multi)?LineString"',
    re.IGNORECASE | re.MULTILINE,
)


def load_trace(settings: TraceSettings, range_m: float = 10.0, reader: type[Reader] | None = None) -> Movement:
    """Read the trace at `settings.path`. Raises MobilityError if it cannot be used.

    `range_m` is the radio range, for traces that hold positions or distances. `reader` replaces the built-in format
    that the settings or the content select.
    """
    if not settings.path:
        raise MobilityError("no trace was named: give --trace PATH, or path in the scenario's [trace] section")
    roles = parse_mapping(settings.columns)  # to refuse a malformed --columns before any file is opened
    source = Source(Path(settings.path), settings)
    if reader:
        chosen = reader()
    elif settings.format:
        chosen = _built_in(settings.format)
    else:
        chosen = _recognise(source)

    movement = chosen.read(source, settings, range_m)
    movement = replace(movement, columns=source.columns | movement.columns, doubts=(*movement.doubts, *source.doubts))
    if "value" in roles and movement.values is None:
        raise source.error(None, f"gives no values as {movement.format}; leave value out of --columns, or give --field")
    movement = select.with_counts(movement, source.skipped + source.bundle.notes())
    if len(movement.ids) > limits.MAX_NODES:
        raise source.error(None, f"has over {limits.MAX_NODES:,} nodes; check --columns, or give a part of it")
    lookalikes = {"id that looks like another (ANN, ann, ann.) kept as its own node": _count_lookalikes(movement.ids)}
    movement = select.with_counts(movement, lookalikes)

    if settings.ids is not None:
        movement = select.keep_nodes(movement, _node_indices(source, movement.ids, settings.ids))
    if settings.start_s or settings.end_s is not None:
        movement = select.window(movement, settings.start_s, settings.end_s)
    if movement.duration_s > limits.MAX_DURATION_S:
        raise source.error(
            None,
            f"lasts {movement.duration_s / _YEAR_S:.0f} years, over the limit of {limits.MAX_DURATION_S / _YEAR_S:.0f}"
            "; look for a stray time, or give --time-unit, or --start and --end",
        )
    return movement


def _built_in(name: str) -> Reader:
    if name not in BUILT_IN:
        raise MobilityError(f"unknown trace format {name!r}: give --format one of {', '.join(BUILT_IN)}")
    reader: Reader = pkgutil.resolve_name(BUILT_IN[name])()
    return reader


def _recognise(source: Source) -> Reader:
    """Return the one built-in reader that recognises a trace, or raise MobilityError saying what to do."""
    start = source.first.start(65_536)
    if not start.strip():
        raise source.error(None, "holds no rows; give a trace with at least one contact")
    # A contact graph is GraphML, and would be taken for a map.
    if (graph := _built_in("contact-graph")).recognises(source):
        return graph
    if _STREET_MAP.search(start):
        raise source.error(None, "is a street map, not a trace; give it with --map")

    fitting = []
    refusals = []
    for name in BUILT_IN:
        try:
            if _built_in(name).recognises(source):
                fitting.append(name)
        except MobilityError as refusal:
            # What is no table may still be another format.
            refusals.append(refusal)
    if len(fitting) == 1:
        return _built_in(fitting[0])

    begins = f"it begins {start.strip().splitlines()[0][:60]!r}"
    if fitting:
        choices = " or ".join(f"--format {name}" for name in fitting)
        raise source.error(None, f"its columns fit more than one format ({begins}); give {choices}, or --columns")
    if refusals:
        raise refusals[-1]
    if source.preview.width > 2 and not len(source.preview):
        raise source.error(None, "not in a known trace format: it has a header and no rows; give a trace with data")
    raise source.error(
        None,
        f"not in a known trace format ({begins}); say which column is which, as in --columns time=1,a=2,b=3 or "
        f"--columns id=1,time=2,lat=3,lon=4, or give --format one of {', '.join(BUILT_IN)}",
    )


def _count_lookalikes(ids: Sequence[str]) -> int:
    """Return how many ids differ from another only in case, in Unicode form or by a closing point."""
    return len(ids) - len({unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in ids})


def _node_indices(source: Source, ids: Sequence[str], wanted: Sequence[str | int]) -> list[int]:
    """Return the indices of the nodes that --ids names."""
    index = {name: number for number, name in enumerate(ids)}
    if unknown := [name for name in map(str, wanted) if name not in index]:
        raise source.error(None, f"has no node {unknown[0]!r}; give --ids from its own, such as {', '.join(ids[:5])}")
    if not wanted:
        raise source.error(None, "--ids names no node; name some, or leave it out")
    return [index[str(name)] for name in wanted]
