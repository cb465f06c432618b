"""Read a trace, check it for sense, and cut it to the window and the nodes that the settings name."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mobility.errors import MobilityError
from mobility.files import limits
from mobility.files.names import parse_mapping
from mobility.movement import Movement
from mobility.traces import select, sense
from mobility.traces.reader import Reader
from mobility.traces.recognise import built_in, recognise
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_YEAR_S = 365.25 * 86_400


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
        chosen = built_in(settings.format)
    else:
        chosen = recognise(source)

    movement = chosen.read(source, settings, range_m)
    sense.refuse_stray_time(source, movement)
    sense.doubt_if_much_dropped(source, movement)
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
