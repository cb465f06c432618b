"""Find a trace's format and read it."""

import pkgutil
from pathlib import Path

from mobility.errors import MobilityError
from mobility.movement import Movement
from mobility.settings import TraceSettings
from mobility.traces.formats import BUILT_IN
from mobility.traces.reader import Reader
from mobility.traces.source import Source


def load_trace(settings: TraceSettings, range_m: float = 10.0, reader: type[Reader] | None = None) -> Movement:
    """The trace at `settings.path`. `reader` replaces the built-in format that the settings or the content select."""
    if not settings.path:
        raise MobilityError("no trace was named: give --trace PATH, or path in the scenario's [trace] section")
    source = Source(Path(settings.path))
    chosen = reader() if reader else _built_in(settings.format) if settings.format else _recognise(source)
    return chosen.read(source, settings, range_m)


def _built_in(name: str) -> Reader:
    if name not in BUILT_IN:
        raise MobilityError(f"unknown trace format {name!r}: choose one of {', '.join(BUILT_IN)}")
    reader: Reader = pkgutil.resolve_name(BUILT_IN[name])()
    return reader


def _recognise(source: Source) -> Reader:
    if not source.head:
        raise source.error(None, "holds no rows; give a trace with at least one contact")
    for reader in map(_built_in, BUILT_IN):
        if reader.recognises(source):
            return reader
    raise source.error(
        None,
        f"not in a known trace format (it begins {' '.join(source.head[0])[:60]!r}); "
        f"convert it to one of {', '.join(BUILT_IN)}, or name its format with --format (trace.format in a scenario)",
    )
