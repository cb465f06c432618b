"""Find out a trace's format from its content, never from a file's extension.

Every built-in reader is asked whether it recognises the start of the trace. One that goes by the columns' places alone
then checks a sample of the whole file for sense, and may object to itself (see `formats.evidence`). Exactly one reader
must be left. So the order in which they are asked does not pick the format: a reader whose test is broad must itself
say no to what a more specific one takes. If several are left, or none is, the trace is refused, and the message names
the flag that settles it.
"""

import pkgutil
from typing import Protocol, runtime_checkable

from mobility.errors import MobilityError
from mobility.traces import foreign
from mobility.traces.formats import BUILT_IN
from mobility.traces.reader import Reader
from mobility.traces.source import Source

# We write these, with a mark that says so. Unmarked, they would be taken for a map and for JSON positions.
_OUR_OWN = ("contact-graph", "movement")
_FILES_TRIED = 8  # a shapefile comes with as many companions
_GIVE_COLUMNS = "say which column is which, as in --columns time=1,a=2,b=3 or --columns id=1,time=2,lat=3,lon=4"


@runtime_checkable
class _ChecksItself(Protocol):
    def objection(self, source: Source) -> str | None:
        """Return why a trace that fits this format makes no sense in it, or None."""


def built_in(name: str) -> Reader:
    """Return the built-in reader of this name. Raises MobilityError if there is none."""
    if name not in BUILT_IN:
        raise MobilityError(f"unknown trace format {name!r}: give --format one of {', '.join(BUILT_IN)}")
    reader: Reader = pkgutil.resolve_name(BUILT_IN[name])()
    return reader


def recognise(source: Source) -> Reader:
    """Return the one built-in reader that recognises a trace, or raise MobilityError saying what to do."""
    start = _start_of_text(source)
    if not start.strip():
        raise source.error(None, "holds no rows; give a trace with at least one contact")
    for reader in map(built_in, _OUR_OWN):
        if reader.recognises(source):
            return reader
    if message := foreign.text_format(start):
        raise source.error(None, message)

    fitting = []
    objections = []
    refusals = []
    for name in BUILT_IN:
        reader = built_in(name)
        try:
            if not reader.recognises(source):
                continue
            if isinstance(reader, _ChecksItself) and (objection := reader.objection(source)):
                objections.append(f"as {name}, {objection}")
            else:
                fitting.append(name)
        except MobilityError as refusal:
            # What is no table may still be another format.
            refusals.append(refusal)
    if len(fitting) == 1:
        return built_in(fitting[0])

    begins = f"it begins {start.strip().splitlines()[0][:60]!r}"
    if foreign.has_geojson_lines(start):
        raise source.error(None, foreign.STREET_MAP)
    if fitting:
        choices = " or ".join(f"--format {name}" for name in fitting)
        raise source.error(None, f"its columns fit more than one format ({begins}); give {choices}, or --columns")
    if refusals:
        raise refusals[-1]
    if objections:
        problem = f"its columns make no sense in a known format ({'; '.join(objections)})"
        raise source.error(None, f"{problem}; {_GIVE_COLUMNS}, or insist with --format")
    if source.preview.width > 2 and not len(source.preview):
        raise source.error(None, "not in a known trace format: it has a header and no rows; give a trace with data")
    raise source.error(
        None, f"not in a known trace format ({begins}); {_GIVE_COLUMNS}, or give --format one of {', '.join(BUILT_IN)}"
    )


def _start_of_text(source: Source) -> str:
    """Return the start of the trace's text. Raises MobilityError for a binary file, naming its format if known."""
    try:
        start = source.first.start(65_536)
    except MobilityError:
        for member in source.members[:_FILES_TRIED]:
            if message := foreign.binary_format(member):
                raise member.error(None, message) from None
        raise
    # Some binary files pass for UTF-16.
    if message := foreign.binary_format(source.first):
        raise source.first.error(None, message)
    return start
